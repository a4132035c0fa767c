"""Taps and resets put what is synced on the beat: in renders, and live in every chain."""
import time

import numpy as np
import pytest

from harness import RATE, OscClient, bundle, chain, click, db, message, render, tone, wait_for
from harness.marks import MARKER, mark, marked_frame, times_of, unmark

TAP, RESET, TEMPO = "/sweepd/tap", "/sweepd/beat/reset", "/sweepd/tempo"
LOW_RATE = 8000
STEADY = 0.25
EDGE = 0.0025  # a square's edge takes the 5 ms before the beat, so its middle is this early
GAIN = 'g = { type = "gain"; mod = { level = { l = 6; }; }; };'


def lfo(shape="square", sync=1):
    return f'modulators = {{ l = {{ type = "lfo"; shape = "{shape}"; sync = {sync}; }}; }};'


def wave_of(samples):
    """The modulator's value, from what became of a steady input."""
    return db(samples[:, 0].astype(float) / STEADY) / 6


def rising_edges(wave, times):
    """When the middle of each passes."""
    at = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    return times[at] + (times[1] - times[0]) * wave[at] / (wave[at] - wave[at + 1])


def assert_on_beat(edges, beat, period, within, count=2):
    assert len(edges) >= count
    assert np.diff(edges) == pytest.approx(period, abs=2 * within)
    errors = (edges + EDGE - beat + period / 2) % period - period / 2
    assert np.max(np.abs(errors)) < within
    return np.max(np.abs(errors))


def scripted(folder, config, cues, samples, *flags, rate=LOW_RATE):
    (folder / "script").write_text("\n".join(" ".join(map(str, cue)) for cue in cues))
    return render(folder, config, samples, "--script", folder / "script", *flags, rate=rate)


def rendered(folder, modulators, cues, seconds, *flags, top=""):
    """The modulator's value at each frame, and the frames' times."""
    steady = np.full((seconds * LOW_RATE, 1), STEADY, np.float32)
    out = scripted(folder, chain(GAIN, modulators, top), cues, steady, *flags)
    return wave_of(out), np.arange(len(out)) / LOW_RATE


def beats_at(folder, cues, moments, top=""):
    """The position in a render, read from a saw that takes 64 beats."""
    wave, times = rendered(folder, lfo("saw", 64), cues, int(max(moments)) + 1, top=top)
    return np.interp(moments, times, 32 * (wave + 1))


@pytest.mark.parametrize("first", [0, 1.23456])
def test_an_edge_is_on_the_tapped_beat_and_still_there_ten_minutes_later(tmp_path, first):
    period = 60 / 133.37  # 3599.01 frames, and no tap is on one
    taps = first + period * np.arange(4)
    edges = rising_edges(*rendered(tmp_path, lfo(), [(each, TAP) for each in taps], 605))
    assert_on_beat(edges[edges > taps[-1] + 0.1], taps[-1], period, 0.0002, count=1333)


@pytest.mark.parametrize(
    "cues, moment, beats",
    [
        pytest.param([(1.2, TAP)], 2.2, 2 + 2, id="a lone tap goes back to the nearest beat"),
        pytest.param([(1.3, TAP)], 2.3, 3 + 2, id="or on to it"),
        pytest.param([(0, TAP), (1.5, TAP)], 3, 1 + 1, id="slow taps are consecutive beats"),
        pytest.param([(1, TAP), (1.2, TAP)], 2.2, 3 + 5, id="and so are fast ones"),
        pytest.param([(1.2, TAP), (1.25, TAP)], 2.2, 2 + 2, id="a bounce is no tap"),
        pytest.param([(1, TAP), (5.1, TAP)], 6.1, 10 + 2, id="a pause ends the run"),
        pytest.param([(1.37, RESET)], 2.37, 2, id="a reset"),
        pytest.param([(1.37, RESET, 1), (1.6, RESET, 0)], 2.37, 2, id="a release does nothing"),
        pytest.param([(3, TAP), (3, RESET), (3.4, TAP)], 3.8, 2, id="taps go on from a reset"),
        pytest.param([(1.1, TEMPO, 60)], 2.1, 2.2 + 1, id="a new tempo keeps the position"),
        pytest.param([(1.1, TEMPO, 30), (5.1, TAP)], 7.1, 4 + 1, id="also for the next tap"),
        pytest.param(
            [(1, "/sweepd/preset/load", "slow"), (5, "/sweepd/reset"), (6.1, TAP)],
            7.1,
            2 + 2 + 2 + 2,
            id="as do a preset and a return to the config",
        ),
    ],
)
def test_the_position_in_a_render(tmp_path, cues, moment, beats):
    top = "presets = { slow = { tempo = 30; }; };"
    assert beats_at(tmp_path, cues, [moment], top) == pytest.approx([beats], abs=0.001)


def test_random_taps_resets_and_tempos_agree_with_a_plain_model(tmp_path):
    rng = np.random.default_rng(13)
    cues, moments, expected = [], [], []
    now, position, tempo = 0, 0, 120
    for kind in rng.choice([TAP, RESET, TEMPO], 40):
        wait = rng.uniform(3.1, 4)  # so that no taps make a run
        now, position = now + wait, position + wait * tempo / 60
        if kind == TEMPO:
            tempo = int(rng.integers(20, 400))
        position = {TAP: round(position), RESET: 0, TEMPO: position}[kind]
        cues.append((now, kind, tempo))
        moments.append(now + 0.2)
        expected.append((position + 0.2 * tempo / 60) % 64)
    assert beats_at(tmp_path, cues, moments) == pytest.approx(expected, abs=0.002)


def test_two_changes_on_one_frame_keep_their_order(tmp_path):
    cues = [(1.00002, TEMPO, 30), (0.99998, TEMPO, 60)]
    assert beats_at(tmp_path, cues, [2]) == pytest.approx([3], abs=0.001)


def test_a_tapped_render_does_not_depend_on_its_blocks(tmp_path):
    cues = [(0.3, TAP), (0.71, TAP), (1.9, RESET)]
    small, large = (rendered(tmp_path, lfo("sine"), cues, 3, "--block", n)[0] for n in (37, 4096))
    assert np.array_equal(small, large)


def test_taps_and_resets_make_no_click(tmp_path):
    cues = [(0.37, TAP), (0.81, TAP), (1.2, TAP), (1.5, RESET), (1.505, RESET), (2.1, RESET)]
    config = chain(GAIN, lfo("sine"))
    out = scripted(tmp_path, config, cues, tone(200, 3, -12), rate=RATE)
    assert click(out[:, 0], 200) < -70


# Live


def chains(extra="", top="", **outputs):
    groups = "".join(
        f'{name} = {{ output = "{output}"; {lfo()} effects = {{ {GAIN} {MARKER} {extra} }}; }};'
        for name, output in outputs.items()
    )
    return f"watch = false; {top} chains = {{ {groups} }};"


def feed(pipewire, name):
    return pipewire.play(np.full((60 * RATE, 2), STEADY, np.float32), f"sweepd.{name}")


def live_edges(pipewire, client, device, seconds=1.2):
    """The rising edges that a device plays from now on, as Unix times."""
    client.send(unmark())
    with pipewire.record(device) as recorder:
        recorder.wait_for_sound()
        marked = time.time() + 0.2
        client.send(mark(marked))
        recorder.wait(seconds)
    return marked + rising_edges(wave_of(recorder.samples), times_of(recorder.samples))


def tap_by_tags(client, period):
    taps = time.time() + 0.2 + period * np.arange(3)
    client.send(bundle(*(bundle(message(TAP), at=each) for each in taps)))
    time.sleep(taps[-1] + 0.05 - time.time())
    return taps[-1]


def test_chains_on_two_devices_agree_also_if_new_or_woken_later(pipewire, sweepd):
    period = 60 / 171.3
    daemon = sweepd(chains(a="speakers", idle="headphones"))
    client = OscClient(daemon.port)
    feed(pipewire, "a")
    beat = tap_by_tags(client, period)

    def check(device):
        def take():
            # The tags are known to some microseconds, and that error grows with each beat.
            return assert_on_beat(live_edges(pipewire, client, device), beat, period, 0.001)

        print(f"{device}: {1000 * pipewire.repeat_on_overrun(take):.3f} ms off")

    check("speakers")
    with feed(pipewire, "idle"):
        check("headphones")
    daemon.reload(chains('more = { type = "gain"; };', a="speakers", new="headphones"))
    feed(pipewire, "new")
    check("headphones")
    check("speakers")
    pipewire.set_clock(rate=44100, quantum=256)
    wait_for(lambda: daemon.chain_status("a")["rate"] == 44100)
    time.sleep(1)  # up to 10 ms are steered out, with a time constant of 0.25 s
    check("speakers")


@pytest.mark.parametrize("address", [TAP, RESET])
def test_a_press_with_no_time_tag_counts_at_its_arrival(pipewire, sweepd, address):
    client = OscClient(sweepd(chains(a="speakers")).port)
    feed(pipewire, "a")

    def take():
        time.sleep(3.1 if presses else 0)  # or two taps would set the tempo
        presses.append(time.time())
        client.send(address)
        client.sync()
        unsure = (time.time() - presses[-1]) / 2
        edges = live_edges(pipewire, client, "speakers")
        assert_on_beat(edges, presses[-1] + unsure, 0.5, 0.0005 + unsure)

    presses = []
    pipewire.repeat_on_overrun(take)


@pytest.mark.parametrize("reloads", [False, True])
def test_a_time_tagged_reset_lands_on_its_frame(pipewire, sweepd, reloads):
    daemon = sweepd(chains(a="speakers"))
    client = OscClient(daemon.port)
    feed(pipewire, "a")

    def take():
        daemon.reload(chains(a="speakers"))
        daemon.write_config(chains('more = { type = "gain"; };', a="speakers"))
        client.send(unmark())
        with pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            first = time.time() + 0.2
            second = first + 0.4  # the square is low then
            client.send(
                bundle(
                    bundle(message(RESET), at=first),
                    bundle(message(RESET), at=second),
                    mark(second),
                )
            )
            if reloads:  # by now the chain has the reset, and forgets it with its graph
                time.sleep(max(second - 0.25 - time.time(), 0))
                client.send("/sweepd/reload")
            recorder.wait(1.8)
        wave, frame = wave_of(recorder.samples), marked_frame(recorder.samples)
        assert wave[frame - 4800 : frame] == pytest.approx(-1, abs=1e-5)
        assert wave[frame + 100] > -1 + 1e-4
        edges = rising_edges(wave, times_of(recorder.samples))
        assert_on_beat(edges[edges > 0.1], 0, 0.5, 3 / RATE)

    pipewire.repeat_on_overrun(take)


def test_the_position_goes_on_through_every_kind_of_change_of_tempo(pipewire, sweepd):
    presets = "presets = { fast = { tempo = 200; }; };"
    daemon = sweepd(chains(top=presets, a="speakers"))
    client = OscClient(daemon.port)
    feed(pipewire, "a")
    start = time.time() + 0.2
    steps = [message(RESET), message(TEMPO, "f", 77), message("/sweepd/preset/load", "s", "fast")]
    client.send(bundle(*(bundle(each, at=start + 0.33 * i) for i, each in enumerate(steps))))
    time.sleep(start + 0.8 - time.time())
    then, position, tempo, unsure = start + 0.66, 0.33 * (120 + 77) / 60, 200, 0

    daemon.write_config(chains(top=presets + "tempo = 150;", a="speakers"))
    changes = (TEMPO, "f", 140), ("/sweepd/reset",), ("/sweepd/reload",)
    for change, new in zip(changes, (140, 120, 150)):
        sent = time.time()
        client.send(*change)
        client.sync()
        half = (time.time() - sent) / 2
        position += (sent + half - then) * tempo / 60
        then, tempo, unsure = sent + half, new, unsure + half * abs(new - tempo) / 150
        time.sleep(0.2)
    time.sleep(1)

    def take():
        edges = live_edges(pipewire, client, "speakers")
        assert_on_beat(edges, then - position * 0.4, 0.4, 0.0005 + unsure)

    pipewire.repeat_on_overrun(take)
