"""A fader's stream of values is followed smoothly, by whichever way it comes in."""
import os
import struct
import subprocess
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from harness import RATE, OscClient, amplitude, bundle, chain, db, lowpass_db, message, render, tone
from harness.marks import MARKER, mark, times_of, unmark
from harness.pipewire import EXCUSED
from harness.system import end, realtime_prefix, wait_for
from harness.web import WebSocket

HZ, LEVEL, Q = 1000, -20, 3
LOW, HIGH, SECONDS = 300, 3500, 2
CUTOFF = "/main/f/cutoff"
FILTER = chain(f'f = {{ type = "svf"; cutoff = {LOW}; q = {Q}; }}; {MARKER}')
LATE = 0.005  # seconds, from when a message was due until the daemon had it
MOST_LATE_TAKES = 4


def sweep(per_second):
    """Each message's time and cutoff."""
    times = np.arange(1, SECONDS * per_second + 1) / per_second
    return list(zip(times, LOW * (HIGH / LOW) ** (times / SECONDS)))


def judge(samples, times):
    """The highest sideband in dBc, and the lag in seconds. `times` is 0 where the sweep begins."""
    during = (times >= 0) & (times < SECONDS)
    wave = samples[during, 0].astype(float)
    spectrum = np.abs(np.fft.rfft(wave * np.blackman(len(wave))))
    beside = np.abs(np.fft.rfftfreq(len(wave), 1 / RATE) - HZ) >= 20

    # A lowpass is loudest at the tone when its cutoff is this much above it.
    loudest = HZ / np.sqrt(1 - 1 / (2 * Q * Q))
    power = sosfiltfilt(butter(4, 100, fs=RATE, output="sos"), wave**2)
    lag = times[during][np.argmax(power)] - SECONDS * np.log(loudest / LOW) / np.log(HIGH / LOW)

    after = samples[(times > SECONDS + 0.25) & (times < SECONDS + 0.45)]
    assert amplitude(after, HZ) == pytest.approx(LEVEL + lowpass_db(HZ, HIGH, Q), abs=0.001)
    return float(db(spectrum[beside].max() / spectrum.max())), lag


def scripted(folder, config, cues, samples):
    (folder / "script").write_text("\n".join(" ".join(map(str, cue)) for cue in cues))
    return render(folder, config, samples, "--script", folder / "script")


def render_sweep(folder, per_second, *glide):
    cues = [(0.5 + at, CUTOFF, hz, *glide) for at, hz in sweep(per_second)]
    out = scripted(folder, FILTER, cues, tone(HZ, SECONDS + 1, LEVEL))
    return judge(out, np.arange(len(out)) / RATE - 0.5)


@pytest.mark.parametrize("per_second", [25, 40, 60])
def test_a_scripted_sweep_has_no_sidebands(tmp_path, per_second):
    sidebands, lag = render_sweep(tmp_path, per_second)
    assert sidebands <= -70 and 0 < lag * per_second <= 3


def test_a_named_glide_is_as_named_even_if_it_is_the_smoothing(tmp_path):
    sidebands, lag = render_sweep(tmp_path, 25, 20)
    assert sidebands > -45 and lag < 0.06


@contextmanager
def priority():
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def pace(start, cues, send):
    """Calls send(value) at each time, and returns how late the latest call ended."""
    late = 0
    with priority():
        for at, value in cues:
            time.sleep(max(start + at - time.time(), 0))
            send(value)
            late = max(late, time.time() - start - at)
    return late


@pytest.mark.parametrize("quantum", [256, 1024])
@pytest.mark.parametrize("per_second", [25, 60])
def test_a_live_sweep_has_no_sidebands(pipewire, sweepd, request, quantum, per_second):
    pipewire.set_clock(quantum=quantum)
    client = OscClient(sweepd(FILTER, prefix=realtime_prefix()).port)
    pipewire.play(tone(HZ, 120, LEVEL), "sweepd.main")
    late_takes = []

    def send(hz):
        client.send(CUTOFF, "f", hz)
        client.sync()

    def take():
        client.send(bundle(unmark(), message(CUTOFF, "ff", LOW, 0)))
        with pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            start = time.time() + 0.2
            client.send(mark(start))
            late = pace(start, sweep(per_second), send)
            recorder.wait(0.6)
        sidebands, lag = judge(recorder.samples, times_of(recorder.samples))
        print(f"{sidebands:.1f} dBc, {lag * per_second:.2f} messages behind, {late:.4f} s late")
        passed = sidebands <= -70 and 0 < lag * per_second <= 3
        if not passed and late > LATE and len(late_takes) < MOST_LATE_TAKES:
            late_takes.append(late)
            why = f"{request.node.nodeid}, whose sender was {1000 * late:.0f} ms late"
            EXCUSED.append((why, recorder.frames / RATE))
            return take()
        assert passed, (sidebands, lag * per_second)

    pipewire.repeat_on_overrun(take)


# Each way in takes the level down by 1 dB 25 times a second. With this smoothing, changes that
# are not followed as a stream move it for a twentieth of the time.

STEPS = [(step / 25, step) for step in range(1, 31)]
FADER = chain(
    top="""smoothing = 2;
    osc = { map = ({ address = "/fader"; to = "/main/level"; min = -40; max = 0; }); };
    midi = { map = ({ cc = 7; to = "/main/level"; min = -63.5; max = 0; }); };
    presets = { %s };"""
    % "".join(f"p{step} = {{ main = {{ level = {-step}; }}; }};" for _, step in STEPS)
)
STEADY = np.full((30 * RATE, 2), 0.25, np.float32)


def share_moving(samples):
    level = db(samples[:, 0].astype(float) / 0.25)
    assert (level[0], level[-1]) == pytest.approx((0, -30), abs=1e-3)
    return np.mean(np.diff(level[(level < -5.5) & (level > -25.5)]) < 0)


@pytest.mark.parametrize(
    "words, followed",
    [
        pytest.param(lambda step: ("/main/level", -step), True, id="plain"),
        pytest.param(lambda step: ("/norm/main/level", (96 - step) / 120), True, id="norm"),
        pytest.param(lambda step: ("/fader", 1 - step / 40), True, id="mapping"),
        pytest.param(lambda step: ("/*/level", -step), True, id="pattern"),
        pytest.param(lambda step: ("/sweepd/preset/load", f"p{step}"), True, id="preset"),
        pytest.param(lambda step: ("/main/level", -step, 2), False, id="named"),
        pytest.param(lambda step: ("/sweepd/preset/load", f"p{step}", 2), False, id="named preset"),
    ],
)
def test_each_form_of_message_is_followed_unless_it_names_a_glide(tmp_path, words, followed):
    cues = [(at, *words(step)) for at, step in STEPS]
    share = share_moving(scripted(tmp_path, FADER, cues, STEADY[: 2 * RATE]))
    assert share > 0.99 if followed else share < 0.06


def level(step, *glide):
    return message("/main/level", "f" * (1 + len(glide)), -step, *glide)


def by_websocket(pipewire, daemon):
    socket = WebSocket(daemon.web_port)
    pace(time.time(), STEPS, lambda step: socket.send(level(step)))


def by_time_tags(pipewire, daemon, *glide):
    start = time.time() + 0.2
    timed = (bundle(level(step, *glide), at=start + at) for at, step in STEPS)
    OscClient(daemon.port).send(bundle(*timed))
    time.sleep(1.5)


def by_time_tags_with_glides(pipewire, daemon):
    by_time_tags(pipewire, daemon, 2)


def by_midi(pipewire, daemon):
    """At 25 ticks a beat and 120 beats a minute, two ticks are 40 ms."""
    moves = b"".join(bytes([2, 0xB0, 7, 127 - 2 * step]) for _, step in STEPS)
    track = b"\x19\xb0\x01\0" + moves + b"\x19\xb0\x01\0\0\xff\x2f\0"
    path = daemon.folder / "fader.mid"
    path.write_bytes(b"MThd" + struct.pack(">IHHH4sI", 6, 0, 1, 25, b"MTrk", len(track)) + track)
    pipewire.spawn("pw-midiplay", "--target", "sweepd-midi", path)
    wait_for(lambda: daemon.get("/main/level") == pytest.approx(-30), interval=0.5)


def by_pipewire_controls(pipewire, daemon):
    node = pipewire.node("sweepd.main")["id"]
    cli = subprocess.Popen(
        [*realtime_prefix(), "pw-cli"],
        env=pipewire.env,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
    )

    def send(step):
        print(
            f'set-param {node} Props {{ params = [ "level" {-step} ] }}', file=cli.stdin, flush=True
        )

    try:
        pace(time.time() + 0.5, STEPS, send)
        wait_for(lambda: daemon.get("/main/level") == -30)
    finally:
        end(cli)
        cli.stdin.close()


@pytest.mark.parametrize(
    "way", [by_websocket, by_time_tags, by_time_tags_with_glides, by_midi, by_pipewire_controls]
)
def test_each_way_in_is_followed(pipewire, sweepd, way):
    daemon = sweepd(FADER, prefix=realtime_prefix())
    pipewire.wait_for_node("sweepd-midi")

    def take():
        daemon.set("/main/level", 0, 0)
        with pipewire.play(STEADY, "sweepd.main"), pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            recorder.wait(0.1)
            way(pipewire, daemon)
            recorder.wait(0.4)
        share = share_moving(recorder.samples)
        print(f"moving for {share:.3f} of the time")
        assert share < 0.06 if way is by_time_tags_with_glides else share > 0.5

    pipewire.repeat_on_overrun(take)
