"""Zeroconf, inside network and mount namespaces of the test's own, with their own bus and Avahi."""
import os
import subprocess
from contextlib import ExitStack

import pytest

from harness import chain, wait_for
from harness.system import end, spawn

SET_UP = """mount -t tmpfs tmpfs /run && ip link set lo up &&
    ip link add stage type veth peer name other && ip address add 192.168.77.1/24 dev stage &&
    ip link set stage up && ip link set other up &&
    exec dbus-daemon --nofork --config-file=$0/bus.conf"""
BUS = """<busconfig><listen>unix:path={}/system</listen><policy context="default">
    <allow user="*"/><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/>
    </policy></busconfig>"""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make the namespaces that Avahi needs")
def test_avahi_browse_finds_both_services_only_beyond_loopback(sweepd, runtime_dir):
    (runtime_dir / "bus.conf").write_text(BUS.format(runtime_dir))
    (runtime_dir / "avahi.conf").write_text("[server]\nuse-ipv6=no\nallow-interfaces=stage\n")
    bus = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={runtime_dir}/system"}
    with ExitStack() as stack:
        holder = spawn(["unshare", "--net", "--mount", "sh", "-c", SET_UP, runtime_dir])
        stack.callback(end, holder)
        wait_for((runtime_dir / "system").exists, "the bus")
        inside = ["nsenter", "-t", str(holder.pid), "--net", "--mount"]

        def services():
            lines = subprocess.run(
                [*inside, "avahi-browse", "-artpk"],
                env=os.environ | bus,
                text=True,
                capture_output=True,
                timeout=30,
                check=False,
            ).stdout.splitlines()
            return {
                (each[4], each[7], int(each[8]))
                for each in (line.split(";") for line in lines)
                if each[0] == "="
            }

        def daemon_on(address):
            daemon = sweepd(chain(), args=["--listen", address], env=bus, prefix=inside)
            stack.callback(daemon.stop)
            return daemon

        daemon_on("127.0.0.1")
        daemons = [daemon_on("0.0.0.0"), daemon_on("192.168.77.1")]  # both before Avahi runs
        stack.callback(
            end,
            spawn(
                [
                    *inside,
                    "avahi-daemon",
                    "--no-drop-root",
                    "--no-chroot",
                    "--no-rlimits",
                    "-f",
                    runtime_dir / "avahi.conf",
                ],
                env=os.environ | bus,
            ),
        )
        wanted = {
            (kind, "192.168.77.1", port)
            for each in daemons
            for kind, port in (("_osc._udp", each.port), ("_oscjson._tcp", each.web_port))
        }
        wait_for(lambda: services() == wanted)
        assert "announced by Zeroconf" in daemons[0].log
