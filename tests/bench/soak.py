"""`make soak`: ten minutes of a tone, through 1,000 reloads under constant OSC."""
import os
import random
import threading
import time

import numpy as np

from harness import RATE, OscClient, chain, db, tone
from harness.pipewire import OVERRUN_SILENCE
from harness.signals import click_residual
from harness.system import resident_kib

SECONDS = float(os.environ.get("SOAK_SECONDS", 600))
RELOADS = round(SECONDS / 0.6)
MOST_OVERRUNS, MOST_LEFT_OUT = max(round(SECONDS / 30), 2), max(SECONDS / 10, 7)
EFFECTS = [
    'a = { type = "phaser"; feedback = 0.3; };',
    'b = { type = "flanger"; depth = 0.2; };',
    'c = { type = "ladder"; cutoff = 4000; resonance = 0.2; };',
    'd = { type = "eq"; bands = { low = { freq = 300; gain = -3; }; }; };',
    'e = { type = "delay"; time = 30; mix = 0.2; };',
    'f = { type = "cascade"; cutoff = 900; };',
]


def config(chance):
    effects = ['lp = { type = "svf"; };', *chance.sample(EFFECTS, chance.randrange(len(EFFECTS)))]
    chance.shuffle(effects)
    return chain("".join(effects), top="watch = false;")


def move_a_fader(port, stop):
    client = OscClient(port)
    while not stop.wait(0.002):
        client.send("/norm/main/lp/cutoff", "f", 0.7 + 0.2 * np.sin(time.monotonic() * 3))


def test_soak(pipewire, sweepd):
    chance, stop, usage, overruns = random.Random(1), threading.Event(), [], []
    daemon = sweepd(config(chance))
    fader = threading.Thread(target=move_a_fader, args=(daemon.port, stop), daemon=True)
    pipewire.play(tone(200, SECONDS + 30), "sweepd.main")
    with pipewire.record("speakers") as recorder:
        recorder.wait_for_sound()
        fader.start()
        start, reported = time.monotonic(), pipewire.overruns()
        for i in range(RELOADS):
            since = recorder.frames
            daemon.reload(config(chance))
            time.sleep(max(start + (i + 1) * SECONDS / RELOADS - time.monotonic(), 0))
            usage.append((resident_kib(daemon.pid), len(os.listdir(f"/proc/{daemon.pid}/fd"))))
            if reported != (reported := pipewire.overruns()):
                overruns.append(
                    (max(since - RATE // 2, 0), recorder.frames + int(OVERRUN_SILENCE * RATE))
                )
        stop.set()

    residual = np.abs(click_residual(recorder.samples[:, 0], 200))
    excused = np.zeros(len(residual), bool)
    for first, last in overruns:
        excused[first:last] = True
    residual[excused] = 0
    left_out = excused.sum() / RATE
    tenth = RELOADS // 10
    early, late = np.median(usage[tenth : 3 * tenth], axis=0), np.median(
        usage[-2 * tenth :], axis=0
    )
    print(
        f"\n{len(residual) / RATE:.0f} s of audio, {RELOADS} reloads, {len(overruns)} overruns "
        f"reported by PipeWire (at most {MOST_OVERRUNS})\n"
        f"{left_out:.1f} s left out around those (at most {MOST_LEFT_OUT:.0f})\n"
        f"click figure of the rest: {db(residual.max()):.1f} dBFS, "
        f"at {residual.argmax() / RATE:.2f} s\n"
        f"resident {early[0]:.0f} KiB early and {late[0]:.0f} late; "
        f"descriptors {early[1]:.0f} and {late[1]:.0f}"
    )
    assert len(overruns) <= MOST_OVERRUNS and left_out <= MOST_LEFT_OUT
    assert len(residual) > 0.99 * SECONDS * RATE and db(residual.max()) < -66
    assert late[0] - early[0] < 512 and late[1] == early[1]
