"""Which device a chain that names none is linked to."""
import time

import pytest

from harness import chain, click, peak, tone, wait_for
from test_audio import LOWPASS, PITCHES, assert_lowpass, listen


def wait_for_peers(pipewire, node, *peers):
    wait_for(lambda: pipewire.peers(node) == set(peers), f"{node} to be linked with {peers}")


def move(pipewire, stream, device):
    """As a mixer does it."""
    serial = pipewire.node(device)["props"]["object.serial"] if device else -1
    pipewire.run(
        "pw-metadata", "--", pipewire.node(stream)["id"], "target.object", serial, "Spa:Id"
    )


def test_other_chains_play_past_the_default_one_unless_they_name_it(pipewire, sweepd):
    sweepd(
        """chains = { main = { level = -20; }; other = { effects = { %s }; };
                      into = { output = "sweepd.main"; effects = { %s }; level = 20; }; };"""
        % (LOWPASS, LOWPASS)
    )
    sweepd("chains = { second = {}; };")
    pipewire.wait_for_node("sweepd.main")
    pipewire.set_default_sink("sweepd.main")
    for name in "other", "into":
        with pipewire.play(tone(PITCHES, 60, -18), f"sweepd.{name}"):
            listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    for name in "main", "other", "second":
        assert pipewire.peers(f"sweepd.{name}.out") == {"speakers"}


def test_the_device_that_was_chosen_last_stays_behind_a_default_chain(pipewire, sweepd):
    sweepd(chain())
    pipewire.set_default_sink("headphones")
    wait_for_peers(pipewire, "sweepd.main.out", "headphones")
    pipewire.set_default_sink("sweepd.main")
    time.sleep(0.2)
    assert pipewire.peers("sweepd.main.out") == {"headphones"}
    pipewire.remove_device("headphones")
    wait_for_peers(pipewire, "sweepd.main.out", "speakers")


def test_it_follows_the_default_and_a_mixer_without_a_click(pipewire, sweepd):
    sweepd(chain())
    pipewire.play(tone(200, 90), "sweepd.main")

    def take():
        with pipewire.record("speakers") as speakers, pipewire.record("headphones") as headphones:
            speakers.wait_for_sound()
            for action, device in [
                (lambda: pipewire.set_default_sink("headphones"), "headphones"),
                (lambda: move(pipewire, "sweepd.main.out", "speakers"), "speakers"),
                (lambda: move(pipewire, "sweepd.main.out", None), "headphones"),
                (lambda: pipewire.set_default_sink("speakers"), "speakers"),
            ]:
                action()
                wait_for_peers(pipewire, "sweepd.main.out", device)
                speakers.wait(0.2)
        for recorder in speakers, headphones:
            assert peak(recorder.samples) == pytest.approx(-6, abs=0.01)
            assert click(recorder.samples, 200) < -66

    pipewire.repeat_on_overrun(take)


def test_a_chain_never_plays_into_what_feeds_it(pipewire, sweepd):
    sweepd('chains = { main = {}; into = { output = "sweepd.main"; }; };')
    pipewire.wait_for_link("sweepd.into.out", "sweepd.main")
    pipewire.spawn(
        "pw-loopback",
        "--capture-props={ node.name = virtual media.class = Audio/Sink }",
        "--playback-props={ node.name = virtual.out target.object = sweepd.main }",
    )
    pipewire.wait_for_link("virtual.out", "sweepd.main")
    pipewire.set_default_sink("virtual")
    for device in None, "sweepd.main", "sweepd.into":
        move(pipewire, "sweepd.main.out", device)
        time.sleep(0.2)
        assert pipewire.peers("sweepd.main.out") == {"speakers"}


def test_a_source_waits_for_a_microphone_and_never_records_the_speakers(pipewire, sweepd):
    source = '{ node = "source"; effects = { %s }; }' % LOWPASS
    daemon = sweepd(f"chains = {{ main = {source}; other = {source}; }};")
    pipewire.wait_for_link("sweepd.main.in", "microphone")
    pipewire.play(tone(700, 90), "speakers")
    pipewire.remove_device("microphone")
    for default in None, "sweepd.other":
        if default:
            pipewire.set_default_source(default)
        with pipewire.record("sweepd.main") as recorder:
            assert peak(recorder.wait(0.4)) < -200
        assert pipewire.peers("sweepd.main.in") == pipewire.peers("sweepd.other.in") == set()
        assert "main has no input device" in daemon.problems()
    pipewire.add_device("usb", "Audio/Source/Virtual")
    pipewire.play(tone(PITCHES, 60, -18), "usb")
    listen(pipewire, "sweepd.main", lambda recorder: assert_lowpass(recorder, 500))


def test_with_no_device_at_all_the_nodes_stay(pipewire, sweepd):
    for device in "speakers", "headphones", "microphone":
        pipewire.remove_device(device)
    daemon = sweepd(
        'chains = { main = { effects = { %s }; }; mic = { node = "source"; }; };' % LOWPASS
    )

    def serials():
        names = "sweepd.main", "sweepd.main.out", "sweepd.mic", "sweepd.mic.in"
        return [pipewire.wait_for_node(name)["props"]["object.serial"] for name in names]

    before = serials()
    pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
    time.sleep(2.5)
    assert serials() == before and "PipeWire says" not in daemon.log
    assert "main has no output device" in daemon.problems() and "blocks" not in daemon.problems()
    pipewire.add_device("usb")
    listen(pipewire, "usb", lambda recorder: assert_lowpass(recorder, 500))
    assert serials() == before
