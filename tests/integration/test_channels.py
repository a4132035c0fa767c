"""Chains and devices of different layouts. Each channel carries a pitch of its own."""
import subprocess

import numpy as np
import pytest

from harness import amplitude, chain, tone, wait_for

STEREO, SURROUND, INTERFACE = "FL FR", "FL FR FC LFE RL RR", "AUX0 AUX1 AUX2 AUX3"
LEVEL, HALF = -30, 0.5**0.5
FOLD_DOWN = [[1, 0, HALF, HALF / 2, HALF, 0], [0, 1, HALF, HALF / 2, 0, HALF]]
VERSION = subprocess.check_output(["pipewire", "--version"], text=True).split()[-1]
TO_MONO = [[HALF, HALF]] if VERSION == "0.3.65" else [[0.5, 0.5]]  # later ones take the mean


def listed(positions):
    return "[%s]" % ", ".join(f'"{each}"' for each in positions.split())


def pitches(positions):
    return [300 * (1 + i) for i in range(len(positions.split()))]


def play(pipewire, target, positions):
    wave = np.hstack([tone(hz, 20, LEVEL, 1) for hz in pitches(positions)])
    return pipewire.play(wave, target, positions=positions)


def gains(pipewire, target, positions, played):
    """By the channel heard, then the channel played."""
    with pipewire.record(target, positions=positions) as recorder:
        recorder.wait_for_sound()
        heard = recorder.wait(0.15).T
    levels = [[amplitude(channel, hz) for hz in pitches(played)] for channel in heard]
    return 10 ** ((np.array(levels) - LEVEL) / 20)


def assert_gains(pipewire, target, positions, played, expected):
    def take():
        np.testing.assert_allclose(gains(pipewire, target, positions, played), expected, atol=1e-3)

    pipewire.repeat_on_overrun(take)


@pytest.mark.parametrize(
    "own, device, picks, expected",
    [
        (SURROUND, STEREO, "", FOLD_DOWN),
        (STEREO, "MONO", "", TO_MONO),
        (STEREO, SURROUND, "", np.eye(6, 2)),
        (STEREO, INTERFACE, "", np.eye(4, 2)),
        (STEREO, INTERFACE, "AUX3 AUX2", [[0, 0], [0, 0], [0, 1], [1, 0]]),
        ("FL FR FC", STEREO, "FR", [[0, 0, 0], [1 / 3, 1 / 3, 1 / 3]]),
        ("MONO", INTERFACE, "AUX1 AUX2", [[0], [1], [1], [0]]),
    ],
)
def test_to_a_device(pipewire, sweepd, own, device, picks, expected):
    pipewire.add_device("card", positions=device)
    keys = f'output = "card"; channels = {listed(own)};'
    keys += f"output_channels = {listed(picks)};" if picks else ""
    sweepd(f'chains = {{ sink = {{ {keys} }}; filter = {{ node = "filter"; {keys} }}; }};')
    for name in "sweepd.sink", "sweepd.filter":
        with play(pipewire, name, own):
            assert_gains(pipewire, "card", device, own, expected)


@pytest.mark.parametrize(
    "own, device, picks, expected",
    [
        (STEREO, SURROUND, "", FOLD_DOWN),
        ("MONO", STEREO, "", TO_MONO),
        (STEREO, "MONO", "", [[1], [1]]),
        (STEREO, STEREO, "FR", [[0, 1], [0, 1]]),
        (STEREO, INTERFACE, "AUX2 AUX1", [[0, 0, 1, 0], [0, 1, 0, 0]]),
        ("MONO", INTERFACE, "AUX0 AUX2 AUX3", [[1 / 3, 0, 1 / 3, 1 / 3]]),
    ],
)
def test_from_a_device(pipewire, sweepd, own, device, picks, expected):
    pipewire.add_device("card", "Audio/Source/Virtual", device)
    keys = f'input = "card"; channels = {listed(own)};'
    keys += f"input_channels = {listed(picks)};" if picks else ""
    kinds = [f'{kind} = {{ node = "{kind}"; {keys} }};' for kind in ("source", "filter")]
    sweepd("chains = { %s };" % "".join(kinds))
    play(pipewire, "card", device)
    for name in "sweepd.source", "sweepd.filter":
        assert_gains(pipewire, name, own, device, expected)


@pytest.mark.parametrize(
    "own, device",
    [
        (SURROUND + " SL SR", SURROUND),
        (SURROUND + " SL SR", STEREO),
        ("FL FR FC LFE RC SL SR", "FL FR RL RR"),
        (SURROUND, "FL FR FC LFE SL SR"),
        (SURROUND, "MONO"),
    ],
)
def test_a_filter_mixes_down_as_pipewire_does_for_a_player(pipewire, sweepd, own, device):
    pipewire.add_device("card", positions=device)
    sweepd(chain(settings=f'node = "filter"; output = "card"; channels = {listed(own)};'))

    def take():
        with play(pipewire, "card", own):
            expected = gains(pipewire, "card", device, own)
        with play(pipewire, "sweepd.main", own):
            np.testing.assert_allclose(gains(pipewire, "card", device, own), expected, atol=1e-3)

    pipewire.repeat_on_overrun(take)


@pytest.mark.parametrize("kind", ["sink", "filter"])
def test_the_mix_follows_a_reload_and_a_new_card_while_it_plays(pipewire, sweepd, kind):
    keys = f'node = "{kind}"; output = "card";'
    daemon = sweepd(chain(settings=keys))
    play(pipewire, "sweepd.main", STEREO)
    pipewire.add_device("card", positions="MONO")
    assert_gains(pipewire, "card", "MONO", STEREO, TO_MONO)
    pipewire.remove_device("card")
    pipewire.add_device("card")
    assert_gains(pipewire, "card", STEREO, STEREO, np.eye(2))
    daemon.reload(chain(settings=keys + 'output_channels = "FL";'))
    wait_for(lambda: "card:playback_FR" not in {to for _, to in pipewire.links()})
    assert_gains(pipewire, "card", STEREO, STEREO, [[0.5, 0.5], [0, 0]])
    daemon.reload(chain(settings=keys + 'output_channels = "AUX5";'))
    wait_for(lambda: '"card" has no port AUX5' in daemon.problems())
    wait_for(lambda: daemon.chain_status()["outputs"] == [])


def test_the_default_devices_are_mixed_and_picked_too(pipewire, sweepd):
    sweepd(
        """chains = { film = { channels = 6; };
                      guitar = { node = "source"; input_channels = "FR"; }; };"""
    )
    play(pipewire, "sweepd.film", SURROUND)
    assert_gains(pipewire, "speakers", STEREO, SURROUND, FOLD_DOWN)
    play(pipewire, "microphone", STEREO)
    assert_gains(pipewire, "sweepd.guitar", STEREO, STEREO, [[0, 1], [0, 1]])
