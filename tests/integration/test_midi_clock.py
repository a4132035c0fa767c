"""MIDI clock and transport through PipeWire set the tempo, and the beat that is heard."""
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from harness import RATE, Controller, OscClient, chain, db, wait_for
from harness.marks import MARKER, mark, times_of, unmark

CLOCK, START, CONTINUE, STOP = [0xF8], [0xFA], [0xFB], [0xFC]
TEMPO = "/sweepd/tempo"
FOLLOW = "watch = false; midi = { clock = true; };"
STEADY = 0.25


def song_position(sixteenths):
    return [0xF2, sixteenths & 0x7F, sixteenths >> 7]


def ticks(tempo, count, jitter):
    errors = np.random.default_rng(count).uniform(-jitter, jitter, count)
    return [(jitter + i * 2.5 / tempo + error, CLOCK) for i, error in enumerate(errors)]


@contextmanager
def playing(sequencer, score):
    """Plays in the background, and cuts the score short."""
    with ThreadPoolExecutor() as pool:
        played = pool.submit(sequencer.play, score)
        try:
            yield
            assert not played.done()
        finally:
            sequencer.unplug()


def test_six_jittery_beats_set_the_tempo_and_it_stays(pipewire, sweepd):
    daemon = sweepd(chain(top=FOLLOW))
    sequencer = Controller(pipewire, "sequencer").plug()
    client = OscClient(daemon.port)
    client.send("/sweepd/subscribe")
    assert daemon.status()["midi_clock"] == {"following": False, "running": False, "tempo": None}
    logged = daemon.log

    def take():
        client.sync()
        sequencer.play(ticks(100, 6 * 24, 0.002))
        tempos = [each[1] for each in client.sync() if each[0] == TEMPO]
        print(f"subscribers heard {tempos}")
        assert len(tempos) <= 3
        assert client.get(TEMPO) == 100

    pipewire.repeat_on_overrun(take)
    wait_for(lambda: not daemon.status()["midi_clock"]["following"], "the clock to end")
    sequencer.send(*[CLOCK] * 5000)
    assert client.get(TEMPO) == 100
    assert not daemon.status()["midi_clock"]["following"]
    assert daemon.log == logged


def test_the_clock_wins_until_a_reload_turns_it_off(pipewire, sweepd):
    presets = "presets = { slow = { tempo = 30; }; };"
    daemon = sweepd(chain(top=FOLLOW + presets))
    sequencer = Controller(pipewire, "sequencer").plug()
    client = OscClient(daemon.port)

    def wait_for_tempo(after):
        wait_for(lambda: abs(client.get(TEMPO) - 150) < 2, f"the clock's tempo after {after}")

    with playing(sequencer, [(0, START), *ticks(150, 60 * 24, 0)]):
        wait_for_tempo("a start")
        assert daemon.status()["midi_clock"] == {
            "following": True,
            "running": True,
            "tempo": pytest.approx(150, abs=2),
        }
        daemon.write_config(chain(top=FOLLOW + presets + "tempo = 77;"))
        for change in (
            (TEMPO, "f", 60),
            ("/sweepd/preset/load/slow",),
            ("/sweepd/reload",),
            ("/sweepd/reset",),
        ):
            client.send(*change)
            assert not client.sync()
            wait_for_tempo(change[0])

        daemon.reload(chain(top="watch = false; tempo = 77;"))
        wait_for_tempo("the reload")
        client.send(TEMPO, "f", 60)
        time.sleep(0.3)
        assert client.get(TEMPO) == 60
    assert daemon.status()["midi_clock"] is None


def test_a_synced_modulator_follows_the_transport(pipewire, sweepd):
    """A saw of 64 beats moves a level, so each frame tells the position."""
    gain = 'g = { type = "gain"; mod = { level = { l = 6; }; }; };'
    saw = 'modulators = { l = { type = "lfo"; shape = "saw"; sync = 64; }; };'
    daemon = sweepd(chain(gain + MARKER, 'output = "speakers";' + saw, FOLLOW))
    sequencer = Controller(pipewire, "sequencer").plug()
    client = OscClient(daemon.port)
    pipewire.play(np.full((60 * RATE, 2), STEADY, np.float32), "sweepd.main")

    tempo, end = 150, 204
    period = 2.5 / tempo
    # Before which tick, what is sent, and the beat's position at that tick, in ticks.
    cues = [
        (60, [START], 0),
        (89, [STOP], 29),
        (112, [CONTINUE], 29),
        (135, [song_position(130)], 780),
        (158, [STOP, song_position(21)], 803),
        (181, [CONTINUE], 126),
    ]
    score = [(at * period - 0.005, each) for at, messages, _ in cues for each in messages]
    score += ticks(tempo, end, 0.002)

    def take():
        client.send(unmark())
        with pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            marked = time.time() + 0.2
            client.send(mark(marked))
            zero = sequencer.play(score) + 0.002
            recorder.wait(0.1)
        in_ticks = (marked + times_of(recorder.samples) - zero) / period
        heard = 24 * 32 * (db(recorder.samples[:, 0].astype(float) / STEADY) / 6 + 1)
        for (at, _, position), until in zip(cues, [cue[0] for cue in cues[1:]] + [end]):
            settled = (in_ticks > at + 0.15 / period) & (in_ticks < until - 1)
            late = (position + in_ticks[settled] - at - heard[settled]) * period
            print(f"from tick {at}: {1000 * np.max(np.abs(late)):.2f} ms off")
            assert np.max(np.abs(late)) < 0.002  # the jitter of one tick

    pipewire.repeat_on_overrun(take)
