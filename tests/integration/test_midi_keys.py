"""A keyboard plays the `note` modulators, through a real PipeWire."""
import json

import numpy as np
import pytest

from harness import amplitude, chain, lowpass_db, tone
from harness.midi import Controller

PITCHES = np.array([250, 1000, 4000])
ON, OFF, CONTROL, BEND = 0x90, 0x80, 0xB0, 0xE0

MODULATORS = """modulators = {
  pitch = { type = "note"; };
  force = { type = "note"; follow = "velocity"; };
  held = { type = "note"; follow = "gate"; release = 20; };
};"""
LOWPASS = """lp = { type = "svf"; cutoff = 1000; level = -24;
  mod = { cutoff = { pitch = 1; }; level = { force = 6; held = 12; }; }; };"""


def test_the_keys_move_a_corner_and_a_level_and_are_no_settings(pipewire, sweepd):
    daemon = sweepd(chain(LOWPASS, MODULATORS))
    keyboard = Controller(pipewire, name="keyboard").plug()
    pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
    recorder = pipewire.record("speakers")
    recorder.wait_for_sound()
    values = daemon.ctl("get", "/main").stdout

    def expect(octaves, velocity, gate):
        level = -18 - 24 + 6 * velocity / 127 + 12 * gate
        wanted = level + lowpass_db(PITCHES, 1000 * 2**octaves)

        def take():
            heard = recorder.wait(0.3)[-4800:]
            assert [amplitude(heard, hz) for hz in PITCHES] == pytest.approx(wanted, abs=0.01)

        pipewire.repeat_on_overrun(take)

    expect(0, 0, 0)
    keyboard.send([ON, 36, 127], [ON + 9, 79, 32])
    expect(19 / 12, 32, 1)
    keyboard.send([ON + 9, 79, 0], [BEND, 0, 0])
    expect(-2 - 2 / 12, 127, 1)
    keyboard.send([BEND, 0, 64], [OFF, 36, 0])
    expect(-2, 127, 0)

    keyboard.send([CONTROL, 64, 127], [ON, 72, 64], [OFF, 72, 0])
    daemon.reload(chain(LOWPASS, MODULATORS).replace("held", "new"))
    expect(1, 64, 1)
    daemon.osc("/sweepd/panic")
    expect(1, 64, 0)

    assert daemon.ctl("get", "/main").stdout == values.replace("held", "new")
    daemon.stop()
    state = daemon.state_dir / "state.json"
    assert not state.exists() or not json.loads(state.read_text())["values"]
