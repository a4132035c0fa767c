"""No shipped config passes full scale on a dense master that peaks at -1 dBFS."""
import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import sawtooth

from harness import RATE, ROOT, db, peak, read_wav, sweepctl, wait_for
from harness.streams import write_wav

DEFAULT = ROOT / "config/sweepd.conf"
EXAMPLES = ROOT / "config/examples"
CONFIGS = [DEFAULT, *sorted(EXAMPLES.glob("*.conf"))]
SECONDS = 15  # the slowest sweep, of 0.07 Hz, comes round once

# A seed, a rate, the level of the bass and of the chords against pink noise, and a crest factor.
MASTERS = [(1, RATE, 1.0, 0.7, 10), (2, 44100, 2.0, 0.7, 7), (3, RATE, 0.7, 1.5, 6)]


def mix(random, rate, bass, chords):
    time = np.arange(SECONDS * rate) / rate
    hz = np.fft.rfftfreq(len(time), 1 / rate)
    slope = (hz > 25) * (hz < 19000) / np.sqrt(hz + 1)
    pink = np.fft.irfft(np.fft.rfft(random.normal(size=(2, len(time)))) * slope)

    def line(lowest, seconds):
        notes = lowest * 2 ** (random.integers(0, 18, int(SECONDS / seconds) + 1) / 12)
        return 2 * np.pi * np.cumsum(notes[(time / seconds).astype(int)]) / rate

    beat = time % 0.5
    kick = 2 * np.sin(2 * np.pi * (50 * beat - 2 * np.exp(-40 * beat))) * np.exp(-12 * beat)
    low = np.sin(line(37, 0.5)) + kick
    tones = sawtooth(line(110, 1)) + sum(np.sin(line(lowest, 0.75)) for lowest in (220, 440, 880))
    return pink / pink.std() + bass * low / low.std() + chords * tones / tones.std()


@cache
def master(seed, rate, bass, chords, crest):
    """Driven into a fast limiter and a clipper until it has that crest factor."""
    wave = mix(np.random.default_rng(seed), rate, bass, chords)
    envelope = uniform_filter1d(maximum_filter1d(np.abs(wave).max(axis=0), 96), 96)
    ceiling = envelope.max()
    while True:
        ceiling *= 0.9
        loud = np.clip(wave / np.maximum(0.7 * envelope, ceiling), -1, 1)
        if -db(loud.std()) <= crest:
            return np.float32(loud.T * 10 ** (-1 / 20))


@pytest.fixture(scope="module")
def master_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("masters")

    @cache
    def files(channels):
        paths = [folder / f"{each[0]}-{channels}.wav" for each in MASTERS]
        for path, each in zip(paths, MASTERS):
            write_wav(path, np.tile(master(*each), channels)[:, :channels], each[1])
        return paths

    yield files
    for path in folder.iterdir():
        path.unlink()


def widgets(layout):
    if isinstance(layout, dict) and str(layout.get("address")).startswith("/"):
        yield layout
    if isinstance(layout, (dict, list)):
        for each in layout.values() if isinstance(layout, dict) else layout:
            yield from widgets(each)


def survey(daemon, folder, config):
    """Yields a chain's name and channel count, a preset or None, and the bypasses to set."""
    sweepctl("layout", "-c", config, "--format", "open-stage-control", "-o", folder / "layout.json")
    found = list(widgets(json.loads((folder / "layout.json").read_text())))
    presets = [each["on"] for each in found if each["address"] == "/sweepd/preset/load"]
    assert bool(presets) == ("\npresets" in config.read_text())
    for chain in daemon.status()["chains"]:
        name = chain["name"]
        addresses = (each["address"] for each in found)
        switches = [each for each in addresses if re.fullmatch(rf"/{name}/.+/bypass", each)]
        assert switches
        for preset in None, *presets:
            daemon.ctl("reset")
            if preset:
                daemon.ctl("preset", "load", preset)
            off = [each for each in switches if daemon.get(each)]
            heard = [each for each in switches if each not in off and "/limiter/" not in each]
            # As shipped; with all switched in; with each in; and with each as the only one.
            settings = [{}, dict.fromkeys(off, 0)]
            settings += [{each: 0} for each in off]
            settings += [{each: 0, **dict.fromkeys(heard, 1)} for each in off]
            for bypasses in {str(each): each for each in settings}.values():
                yield name, chain["channels"], preset, bypasses


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_no_chain_or_preset_passes_full_scale(sweepd, tmp_path, master_files, config):
    daemon = sweepd(None, args=["-c", config])
    script, out = tmp_path / "script", tmp_path / "out.wav"
    peaks = {}
    for name, channels, preset, bypasses in survey(daemon, tmp_path, config):
        script.write_text("".join(f"0 {each} {value} 0\n" for each, value in bypasses.items()))
        flags = ["--chain", name, "--script", script, *(["--preset", preset] if preset else [])]
        # The densest master alone tries the bypassed effects.
        for source in master_files(channels)[-1 if bypasses else 0 :]:
            warnings = sweepctl("render", "-c", config, *flags, source, out).stderr
            label = f"{name}, preset {preset}, {bypasses}, master {source.stem}"
            peaks[label] = peak(read_wav(out))
            assert not warnings, label
    out.unlink()
    print(f"{config.name}: {len(peaks)} renders, peaks up to {max(peaks.values()):.2f} dBFS")
    assert {label: level for label, level in peaks.items() if not -30 < level < 0} == {}


@pytest.mark.parametrize("recipe", MASTERS)
def test_the_masters_are_dense_and_peak_at_minus_one(recipe):
    wave = master(*recipe)
    assert peak(wave) == pytest.approx(-1, abs=1e-4)
    assert recipe[-1] - 1 < peak(wave) - db(wave.std()) <= recipe[-1]


def test_every_other_shipped_file_is_heard_through_one_of_those():
    """A circuit is a type, with no chain. The rtp pair is for PipeWire, and only carries sound."""
    texts = "".join(path.read_text() for path in CONFIGS)
    for path in {*(ROOT / "config").rglob("*.conf")} - {*CONFIGS}:
        if path.parent.name == "rtp":
            assert not re.search("volume|gain|filter", path.read_text())
            for name in re.findall(r"target.object = sweepd\.(\w+)", path.read_text()):
                assert f"\n  {name} = {{" in DEFAULT.read_text()
        else:
            assert f'@include "{path.relative_to(EXAMPLES)}"' in texts
            assert f'type = "{path.stem}"' in texts


def test_the_built_in_config_leaves_its_ceiling_idle(pipewire, sweepd):
    if Path("/etc/sweepd/sweepd.conf").exists():
        pytest.skip("this machine has a system config")
    daemon = sweepd(None)
    daemon.ctl("preset", "load", "underwater")
    with pipewire.record("speakers") as recorder:
        pipewire.play(master(*MASTERS[2]), "sweepd.main")
        wait_for(lambda: peak(recorder.wait(0.2)) > -6, "the master")
        assert peak(recorder.wait(1)) < 0
    assert daemon.chain_status()["clipped"] == 0
