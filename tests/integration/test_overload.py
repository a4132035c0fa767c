"""Configs that no processor can play, under the limit that rtkit sets."""
import resource

import pytest

from harness import noise, tone, wait_for
from test_audio import LOWPASS, PITCHES, assert_lowpass, listen

DIODE = 'type = "diode"; model = "full"; oversample = 8;'
RUNGS = "".join(f'y{i} = "integrate(tanh(y{i - 1}) - y{i})";' for i in range(1, 16))
CIRCUIT = (
    """type = "circuit"; oversample = 8;
    signals = { y0 = "tanh(in - y15)"; %s out = "y15"; };"""
    % RUNGS
)


def config(effect, count):
    heavy = "".join(f'e{i} = {{ type = "heavy"; }};' for i in range(count))
    return f"""types = {{ heavy = {{ {effect} }}; }};
        chains = {{
            light = {{ effects = {{ {LOWPASS} }}; }};
            big = {{ output = "headphones"; channels = 32; effects = {{ {heavy} }}; }};
        }};"""


@pytest.mark.parametrize(
    "effect, count", [(DIODE, 24), (DIODE, 256), (CIRCUIT, 16)], ids=["a little", "far", "circuits"]
)
def test_it_lives_and_names_the_chain(pipewire, sweepd, effect, count):
    daemon = sweepd(config(effect, count))
    resource.prlimit(daemon.pid, resource.RLIMIT_RTTIME, (200000, 200000))
    pipewire.play(tone(PITCHES, 90, -18), "sweepd.light")
    pipewire.play(noise(60), "sweepd.big")
    wait_for(lambda: "big is too heavy" in daemon.problems())
    daemon.wait_for_log("chain big is too heavy")
    with pipewire.record("headphones") as recorder:
        recorder.wait(3)  # it is given one more try
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    assert [each["too_heavy"] for each in daemon.status()["chains"]] == [False, True]

    daemon.set("/big/bypass", 1)
    wait_for(lambda: "too heavy" not in daemon.problems())
    assert daemon.chain_status("big")["meter_out"] > -30
    daemon.set("/big/bypass", 0)
    wait_for(lambda: "big is too heavy" in daemon.problems())
    daemon.reload(config(effect, 0))
    wait_for(lambda: "too heavy" not in daemon.problems())
    wait_for(lambda: daemon.chain_status("big")["meter_out"] > -30)
