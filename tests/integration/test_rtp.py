"""The recipe of docs/network-audio.md, between two network namespaces of the test's own."""
import os
import subprocess
from contextlib import ExitStack

import pytest

from harness import ROOT, PipeWire, amplitude, chain, lowpass_db, tone, wait_for
from harness.system import end, spawn

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can join two namespaces")


def namespace(stack):
    """The process that holds a new one."""
    holder = spawn(["unshare", "--net", "sleep", "300"])
    stack.callback(end, holder)
    wait_for(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
    return str(holder.pid)


def recipe(name):
    return (ROOT / f"config/examples/rtp/{name}.conf").read_text()


def start_pipewire(stack, folder, holder, drop_in):
    drop_ins = folder / "config/private.conf.d"
    drop_ins.mkdir(parents=True)
    (drop_ins / "rtp.conf").write_text(drop_in)
    return stack.enter_context(PipeWire(folder, prefix=["nsenter", "-t", holder, "--net"]))


def machine(stack, folder, holder, name, address):
    script = f"ip link set lo up && ip link set {name} up && ip address add {address}/24 dev {name}"
    subprocess.run(["nsenter", "-t", holder, "--net", "sh", "-c", script], check=True)
    return start_pipewire(stack, folder, holder, recipe(name))


def hear_it_filtered(laptop, hz):
    laptop.play(tone(hz, 90), "to-sweepd")
    with laptop.record("speakers") as recorder:
        # The receivers take a while to lock to the senders' clocks.
        wait_for(
            lambda: amplitude(recorder.wait(0.05), hz)
            == pytest.approx(-6 + lowpass_db(hz, 500), abs=0.1),
            f"the filtered tone of {hz} Hz",
            60,
        )


def test_audio_goes_to_the_box_and_comes_back_filtered(sweepd, runtime_dir):
    with ExitStack() as stack:
        near, far = namespace(stack), namespace(stack)
        subprocess.run(
            [
                "nsenter",
                "-t",
                near,
                "--net",
                "ip",
                "link",
                "add",
                "laptop",
                "type",
                "veth",
                "peer",
                "name",
                "box",
                "netns",
                far,
            ],
            check=True,
        )
        box = machine(stack, runtime_dir, far, "box", "192.168.77.1")
        stack.callback(
            sweepd(chain('lp = { type = "svf"; cutoff = 500; };', 'output = "to-laptop";')).stop
        )
        box.wait_for_link("sweepd.main.out", "to-laptop")
        laptop = machine(stack, runtime_dir / "laptop", near, "laptop", "192.168.77.2")
        hear_it_filtered(laptop, 1000)

        laptop.stop()
        hear_it_filtered(laptop.start(), 1500)


@pytest.mark.parametrize("name", ["box", "laptop"])
@pytest.mark.parametrize("network", ["192.168.77.", "192.168.777."], ids=["no-route", "mistyped"])
def test_pipewire_plays_on_when_the_recipe_cannot_work(runtime_dir, name, network):
    with ExitStack() as stack:
        drop_in = recipe(name).replace("192.168.77.", network)
        pipewire = start_pipewire(stack, runtime_dir, namespace(stack), drop_in)
        pipewire.play(tone(1000, 30), "headphones")
        with pipewire.record("headphones") as recorder:
            wait_for(
                lambda: amplitude(recorder.wait(0.05), 1000) == pytest.approx(-6, abs=0.1),
                "the tone",
            )
