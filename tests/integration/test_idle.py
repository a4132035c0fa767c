"""Chains that nothing uses: they sleep, they wake in time, and there may be many."""
import numpy as np
import pytest

from harness import (
    RATE,
    PipeWire,
    amplitude,
    chain,
    click,
    difference,
    noise,
    render,
    tone,
    wait_for,
)
from harness.system import wait_for_sleep
from test_audio import LOWPASS, PITCHES, assert_lowpass, listen

IDLE_KINDS = {
    "sink": "",
    "named": 'output = "speakers";',
    "source": 'node = "source";',
    "to": 'node = "filter"; output = "speakers";',
    "from": 'node = "filter"; input = "microphone";',
}


def chains(settings):
    each = [f"{name} = {{ {keys} effects = {{ {LOWPASS} }}; }};" for name, keys in settings.items()]
    return "chains = { %s };" % "".join(each)


def running(daemon):
    return {each["name"] for each in daemon.status()["chains"] if each["running"]}


def test_idle_chains_sleep_beside_a_busy_device(pipewire, sweepd):
    daemon = sweepd(chains({"main": "", **IDLE_KINDS}))
    pipewire.play(tone(200, 60), "microphone")
    with pipewire.play(tone(200, 60), "sweepd.main"), pipewire.record("speakers") as recorder:
        recorder.wait_for_sound()
        assert running(daemon) == {"main"}
    pipewire.play(tone(200, 60), "speakers")
    wait_for(lambda: not running(daemon))
    wait_for_sleep(daemon.pid)
    assert all(each["inputs"] + each["outputs"] for each in daemon.status()["chains"])


@pytest.mark.parametrize("name, device", [("to", "speakers"), ("from", "microphone")])
def test_a_filter_with_one_device_lets_it_suspend(pipewire, sweepd, name, device):
    daemon = sweepd(chains({name: IDLE_KINDS[name]}))
    node = f"sweepd.{name}"
    with pipewire.play(tone(200, 60), node) if name == "to" else pipewire.record(node):
        wait_for(lambda: running(daemon) and pipewire.node(device)["state"] == "running")
    wait_for(lambda: pipewire.node(device)["state"] == "suspended", interval=0.2)
    wait_for_sleep(daemon.pid)


def test_a_chain_wakes_for_its_first_frame(pipewire, sweepd, tmp_path):
    daemon = sweepd(chains({"main": "", "into": 'output = "sweepd.main";'}))
    pipewire.play(noise(0.1), "sweepd.into").wait()  # the very first block is faded in
    wave = np.pad(noise(0.1), ((0, 9600), (0, 0)))
    once = render(tmp_path, chain(LOWPASS), wave)
    for name, expected in ("main", once), ("into", render(tmp_path, chain(LOWPASS), once)):

        def take():
            wait_for(lambda: not running(daemon))
            lost = daemon.chain_status(name)["lost_blocks"]
            with pipewire.record("speakers") as recorder:
                pipewire.play(wave, f"sweepd.{name}").wait()
                recorder.wait(0.1)
            assert difference(recorder.samples, expected) < -90
            assert daemon.chain_status(name)["lost_blocks"] == lost

        pipewire.repeat_on_overrun(take)


def test_chains_wake_and_sleep_with_no_click_in_another(pipewire, sweepd):
    daemon = sweepd(chains({"main": "", **IDLE_KINDS}))
    pipewire.play(tone(200, 90), "sweepd.main")

    def check(recorder):
        for name in "sink", "to", "named":
            pipewire.play(np.zeros((RATE // 3, 2)), f"sweepd.{name}").wait()
        wait_for(lambda: running(daemon) == {"main"})
        recorder.wait(0.1)
        assert click(recorder.samples, 200) < -66

    listen(pipewire, "speakers", check)


def test_tails_ring_out_and_then_all_sleeps(pipewire, sweepd):
    daemon = sweepd(chain('echo = { type = "delay"; time = 1200; };'))
    pipewire.wait_for_link("sweepd.main.out", "speakers")
    burst = tone(1000, 0.5) * np.hanning(RATE // 2)[:, None].astype(np.float32)
    pipewire.play(burst, "sweepd.main").wait()
    # Nothing but sweepd keeps the graph running here: a recorder would.
    wait_for(lambda: daemon.chain_status()["meter_out"] > -20, "the echo")
    wait_for(lambda: pipewire.node("speakers")["state"] == "suspended", interval=0.2)
    assert not running(daemon)
    wait_for_sleep(daemon.pid)
    pipewire.play(tone(200, 60), "sweepd.main")
    listen(
        pipewire,
        "speakers",
        lambda recorder: np.testing.assert_allclose(
            amplitude(recorder.wait(0.2), 200), -6, atol=0.01
        ),
    )


def test_one_of_a_hundred_chains_to_one_device_plays(pipewire, sweepd):
    daemon = sweepd(chains({f"c{i}": "" for i in range(100)}))
    wait_for(lambda: all(each["outputs"] for each in daemon.status()["chains"]), "links", 120, 0.5)
    for name in "c0", "c99":
        with pipewire.play(tone(PITCHES, 60, -18), f"sweepd.{name}"):
            listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    assert "link" not in daemon.problems()


def test_a_pipewire_with_too_few_descriptors_is_named(runtime_dir, sweepd):
    with PipeWire(runtime_dir, prefix=["prlimit", "--nofile=256:256"]):
        daemon = sweepd(chains({f"c{i}": "" for i in range(40)}))
        wait_for(lambda: "run out of file descriptors" in daemon.problems())
        daemon.stop()
