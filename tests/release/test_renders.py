"""Configs sound as they did in the last release. Run by `make test-release`.

A take that fails leaves its input, script and both outputs in the test's folder.
"""
import numpy as np
import pytest
from scipy.signal import chirp


import release
import scripts
from harness import ROOT, chain, noise, peak, read_wav, render

LIMIT = -100  # dBFS
SOUND, SILENCE = 4, 1  # seconds
FORMATS = [(2, 48000), (5, 44100)]  # channels and rate
TREES = {"release": release.SOURCE, "today": ROOT}

REQUIRED_KEYS = {
    "eq": "bands = { a = { gain = 6; }; b = { freq = 200; gain = -4; }; c = { freq = 5000; }; };",
    "iir": "sos = ([0.1, 0.2, 0.1, 1, -1.2, 0.6], [1, 0, -1, 1, 0.3, 0.8]);",
    "circuit": 'signals = { out = "integrate(tanh(in) - out)"; };',
    "steps": "values = [0, 1, -0.5];",
}


def in_both_trees(*patterns):
    return [
        pytest.param(path, id=f"{name}-{path.stem}")
        for name, tree in TREES.items()
        for pattern in patterns
        for path in sorted((tree / "config").glob(pattern))
    ]


def signal(channels, rate):
    """Noise, a sweep, and silence for the tails."""
    time = np.arange(SOUND * rate // 2) / rate
    sweep = 0.25 * chirp(time, 20, SOUND / 2, 20000, "logarithmic", phi=-90)
    parts = [
        noise(SOUND / 2, -12, channels, rate),
        np.outer(sweep, np.linspace(1, 0.5, channels)),
        np.zeros((SILENCE * rate, channels)),
    ]
    return np.concatenate(parts)


@pytest.fixture
def compare(tmp_path, record_property):
    """compare(config) renders each chain with both programs: plain, and under a script."""

    def take(name, config, flags, channels, rate):
        now = render(tmp_path, config, signal(channels, rate), *flags, rate=rate)
        release.sweepctl("render", "-c", config, *flags, tmp_path / "in.wav", tmp_path / "old.wav")
        then = read_wav(tmp_path / "old.wav")
        assert now.shape == then.shape, name
        assert peak(then) > -40, f"{name} is too quiet to show a difference"
        difference = peak(now - then)
        record_property("difference", (difference, name))
        assert difference < LIMIT, name
        return then

    def run(config):
        presets, chains = release.survey(tmp_path, config)
        assert chains
        script = tmp_path / "script.txt"
        for name, widgets in chains.items():
            for channels, rate in FORMATS:
                label = f"{name} on {channels} channels"
                script.write_text(scripts.seeded(label, widgets, presets, SOUND + SILENCE / 2))
                flags = ["--chain", name]
                plain = take(label, config, flags, channels, rate)
                flags += ["--script", script]
                scripted = take(f"{label}, scripted", config, flags, channels, rate)
                assert peak(scripted - plain) > -40, f"the script did little to {label}"
        for sound in tmp_path.glob("*.wav"):  # a whole run's would pass a gigabyte
            sound.unlink()

    return run


def skip_if_newer(example, config):
    """Only today's examples may use what the release lacks."""
    if not example.is_relative_to(release.SOURCE):
        result = release.sweepctl("check", config, check=False)
        if result.returncode:
            pytest.skip(f"the release cannot load it: {result.stderr}")


@pytest.mark.parametrize("example", in_both_trees("sweepd.conf", "examples/*.conf"))
def test_an_example(compare, example):
    skip_if_newer(example, example)
    compare(example)


@pytest.mark.parametrize("example", in_both_trees("examples/circuits/*.conf"))
def test_a_circuit_of_the_library(compare, tmp_path, example):
    config = tmp_path / "circuit.conf"
    config.write_text(
        chain(f'fx = {{ type = "{example.stem}"; }};', top=f'types = {{ @include "{example}" }};')
    )
    skip_if_newer(example, config)
    compare(config)


@pytest.mark.parametrize("stereo", [None, 0, 90], ids=["still", "modulated", "modulated-apart"])
@pytest.mark.parametrize("unit_type", release.unit_types(), ids=lambda unit_type: unit_type["name"])
def test_a_type(compare, tmp_path, unit_type, stereo):
    """The examples leave out some types, and most models. A modulator moves a level."""
    keys = f'type = "{unit_type["name"]}"; {REQUIRED_KEYS.get(unit_type["name"], "")}'
    modulators = effects = ""
    if stereo is not None:
        target = next(param["name"] for param in unit_type["params"] if param["modulated"])
        modulators = f'wobble = {{ type = "lfo"; rate = 7; stereo = {stereo}; }};'
        keys += f"mod = {{ {target} = {{ wobble = 0.5; }}; }};"
    if unit_type["role"] == "effect":
        effects = f"fx = {{ {keys} }};"
    else:
        modulators += f"m = {{ {keys} }};"
        effects = 'fx = { type = "gain"; mod = { level = { m = 6; }; }; };'
    config = tmp_path / "type.conf"
    config.write_text(chain(effects, f"modulators = {{ {modulators} }};"))
    compare(config)
