"""The measuring rig itself, with no daemon: the other tests' figures rest on it."""
import numpy as np
import pytest

from harness import amplitude, click, db, tone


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
