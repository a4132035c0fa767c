"""The recipe of docs/network-audio.md, between two network namespaces of the test's own."""
import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from harness import ROOT, PipeWire, amplitude, chain, lowpass_db, tone, wait_for
from harness.system import end, spawn


def namespace(stack):
    """The process that holds a new one."""
    holder = spawn(["unshare", "--net", "sleep", "300"])
    stack.callback(end, holder)
    wait_for(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
    return str(holder.pid)


def machine(stack, folder, holder, name, address):
    inside = ["nsenter", "-t", holder, "--net"]
    subprocess.run(
        [
            *inside,
            "sh",
            "-c",
            f"ip link set lo up && ip link set {name} up && "
            f"ip address add {address}/24 dev {name}",
        ],
        check=True,
    )
    drop_ins = folder / "config/private.conf.d"
    drop_ins.mkdir(parents=True)
    shutil.copy(ROOT / f"config/examples/rtp/{name}.conf", drop_ins)
    return stack.enter_context(PipeWire(folder, prefix=inside))


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can join two namespaces")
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
        laptop.play(tone(1000, 90), "to-sweepd")
        with laptop.record("speakers") as recorder:
            # The receivers take a while to lock to the senders' clocks.
            wait_for(
                lambda: amplitude(recorder.wait(0.05), 1000)
                == pytest.approx(-6 + lowpass_db(1000, 500), abs=0.1),
                "the filtered tone",
                60,
            )
