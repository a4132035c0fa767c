"""MIDI's way in and out, through a real PipeWire."""
import pytest
from harness import Controller, chain, wait_for

LEVEL = '{ cc = 7; to = "/main/level"; min = -127; max = 0; }'.replace("-127", "-31.75")


@pytest.mark.parametrize("ump", [False, True])
def test_first(pipewire, sweepd, ump):
    daemon = sweepd(chain(top="midi = { map = (%s); };" % LEVEL))
    pedal = Controller(pipewire, ump=ump).plug()
    pedal.send([0xB0, 7, 27], [0xF8])
    wait_for(lambda: daemon.get("/main/level") == -25, timeout=3)
    pedal.send(*[[0xB0, 7, 1]] * 5000, [0xB0, 7, 47])
    wait_for(lambda: daemon.get("/main/level") == -20, timeout=3)
    assert pedal.received() == []
