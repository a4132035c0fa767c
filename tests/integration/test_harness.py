"""The measuring rig itself, with no daemon: the other tests' figures rest on it."""
import itertools
import signal

import numpy as np
import pytest

from harness import amplitude, click, db, difference, noise, tone, wait_for
from harness.pipewire import EXCUSED, MOST_REPEATS


def test_a_step_in_a_tone_is_a_click_of_its_size():
    wave = tone(200, 0.1)
    assert click(wave, 200) < -130
    wave[2000:] += np.float32(0.01)
    assert click(wave, 200) == pytest.approx(db(0.01), abs=0.1)


@pytest.mark.parametrize("device", ["speakers", "microphone"])
def test_a_tone_passes_a_null_device_unchanged(pipewire, device):
    pipewire.play(tone(200, 60), device)

    def take():
        with pipewire.record(device) as recorder:
            recorder.wait_for_sound()
            heard = recorder.wait(0.2)
        assert amplitude(heard, 200) == pytest.approx(-6, abs=0.01)
        assert click(heard, 200) < -120

    pipewire.repeat_on_overrun(take)


def test_a_failed_take_is_repeated_after_an_overrun_and_not_otherwise(pipewire):
    player, takes = pipewire.play(tone(200, 60), "speakers"), []

    def take():
        takes.append(pipewire.overruns())
        if len(takes) == 1:
            player.process.send_signal(signal.SIGSTOP)
            wait_for(lambda: pipewire.overruns() > takes[0], "PipeWire to report the overrun")
            player.process.send_signal(signal.SIGCONT)
        raise AssertionError("a click")

    with pytest.raises(AssertionError, match="a click"):
        pipewire.repeat_on_overrun(take)
    assert 2 <= len(takes) <= MOST_REPEATS
    del EXCUSED[1 - len(takes) :]


def test_repeats_are_capped_and_their_audio_is_counted(pipewire, monkeypatch):
    reports, before = itertools.count(1), len(EXCUSED)
    monkeypatch.setattr(pipewire, "overruns", lambda: next(reports))
    monkeypatch.setattr("harness.pipewire.OVERRUN_SILENCE", 0)

    def take():
        with pipewire.record("speakers") as recorder:
            recorder.wait(0.05)
        raise AssertionError("a click")

    with pytest.raises(AssertionError, match="a click"):
        pipewire.repeat_on_overrun(take)
    assert [seconds >= 0.05 for _, seconds in EXCUSED[before:]] == [True] * MOST_REPEATS
    del EXCUSED[before:]


def test_a_missing_first_block_is_a_difference():
    wave = noise(0.2)
    assert difference(np.pad(wave, ((777, 99), (0, 0))), wave) < -300
    assert difference(wave[64:], wave) > -21
