"""sweepctl's commands on files, and the examples."""
import json
import os
import pty
import signal
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.signal import lfilter, sawtooth

from harness import (
    BUILD,
    RATE,
    ROOT,
    chain,
    db,
    lowpass_db,
    noise,
    peak,
    read_wav,
    render,
    sweepctl,
    wait_for,
)

EXAMPLES = [ROOT / "config/sweepd.conf", *sorted((ROOT / "config/examples").glob("*.conf"))]
LOWPASS = chain('lp = { type = "svf"; cutoff = 700; q = 3; };')


def sox(*args):
    return subprocess.run(
        ["sox", *map(str, args)], check=True, capture_output=True, text=True
    ).stdout


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "a.conf"
    path.write_text(chain(top="presets = { soft = { main = { level = -20; }; }; };"))
    return path


@pytest.mark.parametrize("program", ["sweepd", "sweepctl"])
@pytest.mark.parametrize(
    "flag, status", [("--help", 0), ("--version", 0), ("--nonsense", 2), ("--port=0", 2)]
)
def test_flags_and_exit_status(program, flag, status):
    result = subprocess.run([BUILD / program, flag], capture_output=True, text=True, check=False)
    assert result.returncode == status
    assert program in (result.stderr if status else result.stdout)


def test_effects_lists_every_type_with_its_parameters():
    types = {each["name"]: each for each in json.loads(sweepctl("effects", "--json").stdout)}
    assert all(f"  {name} " in sweepctl("effects").stdout for name in ("svf", "circuit", "steps"))
    cutoff = types["svf"]["params"][0]
    assert (cutoff["name"], cutoff["min"], cutoff["max"], cutoff["unit"]) == (
        "cutoff",
        5,
        24000,
        "Hz",
    )
    assert "5 to 24000 Hz" in sweepctl("effects", "svf").stdout
    assert "try ladder" in sweepctl("effects", "lader", check=False).stderr


@pytest.mark.parametrize(
    "name, flags",
    [
        ("a.wav", "-b 16 -c 1 -r 8000"),
        ("a.wav", "-b 24 -c 6 -r 96000"),
        ("a.flac", "-b 24 -r 44100"),
        ("a.aiff", "-b 8"),
        ("a.wav", "-e float -b 32"),
    ],
)
def test_an_empty_chain_keeps_every_sample_and_the_format(tmp_path, config, name, flags):
    source, target = tmp_path / name, tmp_path / f"out-{name}"
    sox("-n", *flags.split(), source, "synth", 0.2, "whitenoise", "gain", -1)
    sweepctl("render", "-c", config, source, target)
    for query in "-r", "-c", "-b", "-e", "-s":
        assert sox("--i", query, target) == sox("--i", query, source)
    for each in source, target:
        sox(each, "-e", "float", f"{each}.wav")
    assert np.array_equal(read_wav(f"{source}.wav"), read_wav(f"{target}.wav"))


def test_a_float_file_becomes_flac_and_clips_without_wrapping(tmp_path, config):
    render(tmp_path, config, np.float32([[1.5], [-1.5], [0.5]]))
    result = sweepctl("render", "-c", config, tmp_path / "in.wav", tmp_path / "out.flac")
    sox(tmp_path / "out.flac", "-e", "float", tmp_path / "back.wav")
    assert read_wav(tmp_path / "back.wav")[:, 0] == pytest.approx([1, -1, 0.5], abs=1e-6)
    assert "clipped" in result.stderr


def test_a_script_lands_on_its_frames_and_a_tail_is_added(tmp_path, config):
    script = tmp_path / "moves"
    script.write_bytes(
        """# seconds, address, value, glide
        0.004 /sweepd/preset/load soft 0\r
        0.001 /main/level -40 0  # out of order
        0.002\t/norm/main/bypass 1 0
        0.003 /m*/bypass false 0""".encode(
            "utf-16"
        )
    )
    for block in 1, 37, 8192:
        got = render(
            tmp_path,
            config,
            np.ones((240, 1)),
            "--script",
            script,
            "--tail",
            0.001,
            "--block",
            block,
        )
        assert got[:, 0] == pytest.approx(np.repeat([1, 0.01, 1, 0.01, 0.1, 0], 48), abs=1e-6)
    assert render(tmp_path, config, np.ones((1, 1)), "--preset", "soft")[0] == pytest.approx(0.1)


def test_a_bad_script_lists_its_lines_and_writes_nothing(tmp_path, config):
    render(tmp_path, config, noise(0.01))
    (tmp_path / "s").write_text(
        "0 /main/levle 1\n0,5 /main/level 1\n-1 /main/mix 1\n1 /main/mix nan"
    )
    result = sweepctl(
        "render", "-c", config, "--script", "s", "in.wav", "new.wav", check=False, cwd=tmp_path
    )
    causes = ["did you mean /main/level", "comma", "from 0", "finite"]
    assert [
        line.startswith(f"s:{i + 1}: ") and causes[i] in line
        for i, line in enumerate(result.stderr.splitlines())
    ] == [True] * 4
    assert result.returncode == 1 and not (tmp_path / "new.wav").exists()


def test_render_never_overwrites_its_input(tmp_path, config):
    render(tmp_path, config, noise(0.01))
    source = tmp_path / "in.wav"
    before = source.read_bytes()
    (tmp_path / "soft.wav").symlink_to(source)
    os.link(source, tmp_path / "hard.wav")
    for name in "in.wav", "soft.wav", "hard.wav":
        result = sweepctl(
            "render", "-c", config, "--preset", "soft", source, tmp_path / name, check=False
        )
        assert result.returncode == 1 and "is an input" in result.stderr
    assert source.read_bytes() == before


def test_a_failed_or_interrupted_render_leaves_the_old_output(tmp_path):
    heavy = chain('l = { type = "ladder"; model = "transistor"; oversample = 8; };')
    render(tmp_path, heavy, noise(1))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    command = [BUILD / "sweepctl", "render", "-c", "render.conf", "in.wav", "out.wav"]
    full = subprocess.run(
        ["prlimit", "--fsize=9999", *command],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert full.returncode == 1 and "cannot write out.wav" in full.stderr

    screen, terminal = pty.openpty()
    with subprocess.Popen([*command, "--tail", "3600"], cwd=tmp_path, stderr=terminal) as process:
        wait_for(lambda: b"%" in os.read(screen, 1000), "a progress bar")
        process.send_signal(signal.SIGINT)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_file_with_fewer_channels_than_the_chain_passes_the_rest(tmp_path):
    types = [
        each["name"]
        for each in json.loads(sweepctl("effects", "--json").stdout)
        if each["role"] == "effect" and each["name"] != "iir"
    ]
    effects = "".join(f'{name} = {{ type = "{name}"; channels = ["FR"]; }};' for name in types)
    effects = effects.replace('"circuit";', '"circuit"; signals = { out = "integrate(in)"; };')
    got = render(tmp_path, chain(effects), np.ones((999, 1)))
    assert set(got[:, 0]) == {0, 1}  # behind the delay that matches the oversampled ones


@pytest.mark.parametrize("rate", [44100, 96000])
def test_a_plot_has_the_response_that_theory_gives(tmp_path, rate):
    (tmp_path / "a.conf").write_text(
        LOWPASS.replace("q = 3;", "q = 3; mod = {cutoff = {m = 2;};};").replace(
            "effects", 'modulators = {m = {type = "lfo";};}; effects'
        )
    )
    header, *rows = sweepctl(
        "plot", "-c", tmp_path / "a.conf", "--rate", rate, "--csv"
    ).stdout.split()
    hz, level, degrees = np.array([row.split(",") for row in rows], float).T
    s = 1j * np.tan(np.pi * hz / rate) / np.tan(np.pi * 700 / rate)
    assert header == "hz,db,degrees" and hz[0] <= 20 and hz[-1] >= 20000
    assert level[hz < 15000] == pytest.approx(lowpass_db(hz, 700, 3, rate)[hz < 15000], abs=0.01)
    assert (
        peak(10 ** (level / 20) * np.exp(1j * np.radians(degrees)) - 1 / (s * s + s / 3 + 1)) < -70
    )


def test_a_plot_is_drawn_in_the_terminal_and_as_svg(tmp_path):
    crossover = ROOT / "config/examples/crossover.conf"
    text = sweepctl("plot", "-c", crossover).stdout
    assert "* FL FR" in text and "o RL RR" in text and max(map(len, text.splitlines())) <= 80
    sweepctl("plot", "-c", crossover, "-o", tmp_path / "a.svg")
    panels = ElementTree.parse(tmp_path / "a.svg").findall("{*}svg")
    assert [len(panel) for panel in panels] == [2, 2]


def music(channels):
    """Sawtooth notes over a little noise, peaking near -12 dBFS."""
    time = np.arange(4 * RATE) / RATE
    notes = sawtooth(2 * np.pi * 110 * 2 ** (time // 0.5 % 4 / 3) * time) * np.exp(
        -3 * (time % 0.5)
    )
    return lfilter([0.5], [1, -0.5], 0.25 * notes[:, None] + noise(4, -34, channels), axis=0)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_and_its_presets_play_at_a_sane_level(tmp_path, path):
    assert "ok" in sweepctl("check", path).stdout
    presets = path.read_text().partition("\npresets")[2].partition("\n};")[0].splitlines()
    names = [line.split()[0] for line in presets if line[:3].strip().isalpha() and line[:2] == "  "]
    wave = music(4 if path.stem == "crossover" else 2)
    for flags in [[], *(["--preset", name] for name in names)]:
        got = render(tmp_path, path, wave, *flags)
        assert peak(got) < -1
        assert -9 < db(got.std() / wave.std()) < 6
