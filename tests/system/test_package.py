"""The Debian package on a real systemd, in a throwaway root with no network. It needs root."""
import json
import platform
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import BUILD, amplitude, chain, lowpass_db, tone, wait_for
from harness.streams import write_wav
from harness.system import end, spawn

(PACKAGE,) = (BUILD / "deb").glob("sweepd_*.deb")
SUITE = platform.freedesktop_os_release()["VERSION_CODENAME"]
BARE_ROOT = BUILD / f"bare-{SUITE}"
DOCUMENTED = "systemctl enable --now sweepd-pipewire sweepd"
LOWPASS = 'lp = { type = "svf"; cutoff = 500; };'
SOUND_CARD = """context.objects = [ { factory = adapter args = {
    factory.name = support.null-audio-sink
    node.name = card media.class = Audio/Sink audio.position = [ FL FR ] } } ]"""
# As WirePlumber 0.4 and 0.5 take it.
BLUETOOTH_OFF = {
    "bluetooth.lua.d/60-off.lua": "bluez_monitor.enabled = false",
    "wireplumber.conf.d/off.conf": "wireplumber.profiles = { main = { "
    "hardware.bluetooth = disabled } }",
}


def run(*command, check=True):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def make_bare_root():
    """This machine's Debian release with the package's dependencies, kept between runs."""
    if not (BARE_ROOT / "etc/machine-id").exists():
        run("debootstrap", "--variant=minbase", "--include=systemd,dbus", SUITE, BARE_ROOT)
    run(
        "chroot",
        BARE_ROOT,
        "apt-get",
        "satisfy",
        "-y",
        "--no-install-recommends",
        run("dpkg-deb", "-f", PACKAGE, "Depends").strip(),
        "liblo-tools",
        "libspa-0.2-bluetooth",
    )


class Box:
    def __init__(self, root):
        self.root = root
        self.nspawn = spawn(
            [
                "systemd-nspawn",
                "-q",
                "-D",
                root,
                "--boot",
                "--register=no",
                "--keep-unit",
                "--private-network",
                "--console=passive",
                "--rlimit=RLIMIT_RTPRIO=95",
            ],
            stdout=subprocess.DEVNULL,
        )
        self.init = wait_for(
            lambda: run("pgrep", "-x", "-P", self.nspawn.pid, "systemd", check=False).strip(),
            "systemd to start",
        )
        wait_for(
            lambda: self.sh("systemctl is-system-running", check=False).strip()
            in ("running", "degraded"),
            "the boot",
        )

    def sh(self, script, check=True):
        return run(
            "nsenter",
            "-t",
            self.init,
            "-a",
            "env",
            "-i",
            "PATH=/usr/sbin:/usr/bin:/sbin:/bin",
            "sh",
            "-c",
            script,
            check=check,
        )

    def show(self, name, unit="sweepd"):
        return self.sh(f"systemctl show --value -p {name} {unit}").strip()

    def status(self):
        return json.loads(self.sh("sweepctl status --json", check=False) or "{}")

    def configure(self, text, name="sweepd"):
        (self.root / f"etc/sweepd/{name}.conf").write_text("watch = false;" + text)

    def gain_at_2_khz(self):
        wait_for(
            lambda: self.status().get("chains", [{}])[0].get("outputs") == ["card"], "the link"
        )
        write_wav(self.root / "root/in.wav", tone(2000, 2), 48000)
        self.sh(
            "pw-record --target card -P '{ stream.capture.sink=true }' --format f32 "
            "/root/out.wav & pw-play --target sweepd.main /root/in.wav; kill $!; wait"
        )
        data = (self.root / "root/out.wav").read_bytes()
        start = data.index(b"data") + 8
        heard = np.frombuffer(data, "<f4", (len(data) - start) // 8 * 2, start).reshape(-1, 2)
        return amplitude(heard[len(heard) // 2 :][:4800], 2000) + 6


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    make_bare_root()
    root = tmp_path_factory.mktemp("box") / "root"
    run("cp", "-a", BARE_ROOT, root)
    run("cp", PACKAGE, root / "root/sweepd.deb")
    made = Box(root)
    try:
        made.sh("dpkg -i /root/sweepd.deb")
        yield made
    finally:
        print(made.sh("journalctl -n 40 -u 'sweepd*'", check=False))
        end(made.nspawn, signal.SIGTERM)
        run("rm", "-rf", "--one-file-system", root)


def test_lintian_finds_no_error():
    run("lintian", "--allow-root", "--fail-on", "error", PACKAGE)


def test_installing_starts_nothing_and_the_unit_is_hardened(box):
    for unit in "sweepd", "sweepd-pipewire":
        assert (box.show("ActiveState", unit), box.show("UnitFileState", unit)) == (
            "inactive",
            "disabled",
        )
    assert not list(Path(box.root, "etc/systemd/user").rglob("sweepd*"))
    print(box.sh("systemd-analyze security --threshold=20 sweepd.service").splitlines()[-1])


def test_the_service_plays_reloads_and_recovers(box):
    card = box.root / "etc/sweepd/pipewire/pipewire.conf.d/card.conf"
    card.parent.mkdir(parents=True)
    card.write_text(SOUND_CARD)
    box.configure(chain(LOWPASS))
    box.sh(DOCUMENTED)
    assert box.gain_at_2_khz() == pytest.approx(lowpass_db(2000, 500), abs=0.05)
    print(box.sh("sweepctl status"))

    box.sh("oscsend 127.0.0.1 9900 /main/lp/cutoff f 1500")
    box.configure(chain(LOWPASS, "level = -3;"))
    box.sh("systemctl reload sweepd")
    wanted = pytest.approx(lowpass_db(2000, 1500) - 3, abs=0.05)
    assert box.gain_at_2_khz() == wanted
    # A kernel with realtime group scheduling refuses every service; the sandbox itself must not.
    plain_unit = "systemd-run -qP -p User=sweepd -p LimitRTPRIO=95 chrt -f 88 echo granted"
    granted = "granted" in box.sh(plain_unit, check=False)
    print("A plain unit gets realtime priority here:", granted)
    assert (box.status()["pipewire"]["priority"] > 0) == granted
    assert ("chains playing" if granted else "no realtime priority") in box.show("StatusText")

    first = box.show("MainPID")
    box.sh(f"kill -STOP {first}")
    wait_for(lambda: box.show("MainPID") not in (first, "0"), "the watchdog", interval=0.3)
    assert "Watchdog timeout" in box.sh("journalctl -u sweepd")
    assert box.gain_at_2_khz() == wanted

    second = box.show("MainPID")
    box.sh("systemctl kill -s KILL sweepd-pipewire")
    wait_for(lambda: "PipeWire has gone" in box.sh("journalctl -u sweepd -p warning"))
    assert box.gain_at_2_khz() == wanted
    assert box.show("MainPID") == second


def test_bluetooth_runs_with_no_seat_unless_the_owner_turns_it_off(box):
    def monitor_runs():
        """WirePlumber loads this plugin only for its Bluetooth monitor."""
        return "libspa-bluez5.so" in box.sh("cat /proc/$(pidof wireplumber)/maps", check=False)

    assert box.sh("loginctl --no-legend list-sessions") == ""
    wait_for(monitor_runs, "the Bluetooth monitor", interval=0.2)

    for name, text in BLUETOOTH_OFF.items():
        path = box.root / "etc/sweepd/wireplumber" / name
        path.parent.mkdir(parents=True)
        path.write_text(text)
    box.configure(chain())
    box.sh("systemctl restart sweepd-pipewire sweepd")
    assert box.gain_at_2_khz() == pytest.approx(0, abs=0.05)
    assert not monitor_runs()


def test_an_instance_has_its_own_config_and_state(box):
    box.configure("osc = { port = 9910; }; web = { port = 9911; }; chains = { two = {}; };", "two")
    box.sh("systemctl start sweepd@two && sweepctl --port 9910 preset save p")
    assert (box.root / "var/lib/sweepd@two/presets/p.json").exists()


def test_a_bad_config_fails_a_reload_and_is_not_restarted(box):
    box.configure(chain())
    box.sh("systemctl restart sweepd")
    box.configure("chains = 1;")
    box.sh("! systemctl reload sweepd && systemctl is-active sweepd && ! systemctl restart sweepd")
    assert (box.show("ExecMainStatus"), box.show("SubState")) == ("78", "failed")
    assert "sweepd.conf:1: chains must be a group" in box.sh("journalctl -u sweepd -p err")


def test_removing_it_stops_every_unit(box):
    box.sh("dpkg -r sweepd")
    assert "running" not in box.sh("systemctl list-units --plain --no-legend 'sweepd*'")
