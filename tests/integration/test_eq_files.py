"""EQ files, and nulls against sox, whose biquads are an independent implementation."""
import subprocess

import numpy as np
import pytest
from scipy.signal import lfilter

from harness import RATE, ROOT, chain, noise, peak, read_wav, render, sweepctl

IMPORT = chain('eq = { type = "eq"; file = "eq.txt"; };')
SOX = {
    "PK": "equalizer {fc} {q}q {gain}",
    "LSC": "bass {gain} {fc} {q}q",
    "HSC": "treble {gain} {fc} {q}q",
}


def sox(folder, effects):
    """The last render's input, through sox."""
    subprocess.run(
        ["sox", "-D", folder / "in.wav", folder / "sox.wav", *effects.split()], check=True
    )
    return read_wav(folder / "sox.wav")


def imported(folder, text):
    (folder / "eq.txt").write_bytes(text.encode() if isinstance(text, str) else text)
    return render(folder, IMPORT, noise(0.3, -18))


@pytest.mark.parametrize("mode, kind", [("bell", "PK"), ("lowshelf", "LSC"), ("highshelf", "HSC")])
@pytest.mark.parametrize("fc, gain, q", [(30, 9, 0.7), (1000, -12, 4), (15000, 6, 0.5)])
def test_bells_and_shelves_null_against_sox(tmp_path, mode, kind, fc, gain, q):
    got = render(
        tmp_path,
        chain(f'f = {{ type = "svf"; mode = "{mode}"; cutoff = {fc}; gain = {gain}; q = {q}; }};'),
        noise(1, -18),
    )
    assert peak(got - sox(tmp_path, SOX[kind].format(fc=fc, gain=gain, q=q))) < -95


def test_an_autoeq_file_nulls_against_sox(tmp_path):
    text = (ROOT / "config/examples/headphone-eq.txt").read_text()
    rows = [line.split() for line in text.splitlines() if line.startswith("Filter")]
    effects = " ".join(SOX[row[3]].format(fc=row[5], gain=row[8], q=row[11]) for row in rows)
    assert peak(imported(tmp_path, text) - sox(tmp_path, "gain -5.2 " + effects)) < -90


@pytest.mark.parametrize(
    "line, effects",
    [
        ("ON PEQ Fc 500 Hz Gain 4 dB BW Oct 1.5", "equalizer 500 1.5o 4"),
        ("ON Modal Fc 50 Hz Gain -4 dB Q 8 T60 target 300 ms", "equalizer 50 8q -4"),
        ("ON LP Fc 5000 Hz", "lowpass 5000"),
        ("ON HPQ Fc 100 Hz Q 2", "highpass 100 2q"),
        ("ON BP Fc 900 Hz Q 3", "bandpass 900 3q"),
        ("ON NO Fc 900 Hz", "bandreject 900 30q"),
        ("ON AP Fc 900 Hz Q 0.6", "allpass 900 0.6q"),
        ("ON LS Fc 200 Hz Gain 5 dB", "bass 5 200 0.9s"),
        ("ON HSC 6 dB Fc 4000 Hz Gain -5 dB", "treble -5 4000 0.5s"),
        ("ON LS 12dB Fc 200 Hz Gain 8 dB", f"bass 8 {200 * 10 ** 0.1} 1s"),
        ("ON HS 6dB Fc 4000 Hz Gain -8 dB", f"treble -8 {4000 / 10 ** 0.2} 0.5s"),
    ],
)
def test_each_form_means_what_it_does_in_equalizer_apo(tmp_path, line, effects):
    assert peak(imported(tmp_path, f"Filter: {line}") - sox(tmp_path, effects)) < -90


PLAIN = "Preamp: -3.5 dB\nFilter 1: ON PK Fc 1250 Hz Gain -2.5 dB Q 1.41\n"
WIZARD = """Filter Settings file

Room EQ V5.20
Dated: 1 Feb 2024 10:15:00

Notes: Wohnzimmer, größer

Equaliser: Generic
Average 1
Preamp: -3,5 dB
Filter  1: OFF PK       Fc   80,0 Hz  Gain  -9,0 dB  Q  4,000
Filter  2: ON  PK       Fc   1.250 Hz  Gain  -2,5 dB  Q  1,410   # the hump
Filter  3: ON  None
"""


@pytest.mark.parametrize(
    "saved",
    [
        WIZARD,
        WIZARD.encode("cp1252"),
        WIZARD.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("1250", "1,250"),
        PLAIN.replace("1250", "1\u00a0250"),
        PLAIN.replace("1250", "1,250.00"),
        PLAIN.replace("-", "\u2212").strip(),
        "Channel: all\n" + PLAIN.lower(),
        "Preamp: -1 dB\n" + PLAIN.replace("3.5", "2.5"),
    ],
    ids=range(10),
)
def test_a_file_as_saved_gives_the_plain_files_sound(tmp_path, saved):
    assert np.array_equal(imported(tmp_path, saved), imported(tmp_path, PLAIN))


def test_channel_sections_have_their_own_filters_and_preamps(tmp_path):
    got = imported(
        tmp_path, "Channel: L\nPreamp: -6 dB\nChannel: 2\nFilter: ON AP Fc 12000 Hz Q 0.5"
    )
    assert RATE == 48000  # where that allpass is two samples of delay
    wave = noise(0.3, -18)
    assert peak(got[:, 0] - wave[:, 0] * 10 ** (-6 / 20)) < -120
    assert peak(got[:, 1] - lfilter([0, 0, 1], 1, wave[:, 1])) < -120


@pytest.mark.parametrize(
    "line, cause",
    [
        ("GraphicEQ: 20 -1; 40 2", "GraphicEQ"),
        ("Convolution: room.wav", "Convolution"),
        ("Include: other.txt", "Include"),
        ("Filter: ON IIR Order 2", '"IIR" is not supported'),
        ("Filter: ON PK Fc 100 Hz Gain 3 dB", "needs a Q"),
        ("Filter: ON PK Fc 100 Hz Q 1", "no Gain"),
        ("Filter: ON PK Fc 100 Hz Gain 3 dB Q 1 BW Oct 2", "ambiguous"),
        ("Filter: ON PK Fc 31.250 Hz Gain 3 dB Q 1", "not 31250"),
        ("Filter: ON PK Fc 1 kHz Gain 3 dB Q 1", "kHz"),
        ("Channel: C", 'no channel "C"'),
        ("ON PK Fc 100 Hz Gain 3 dB Q 1", "Filter:"),
        ("Preamp: loud", "expected a level"),
    ],
)
def test_an_unsupported_or_ambiguous_line_is_named(tmp_path, line, cause):
    (tmp_path / "eq.txt").write_text(PLAIN + line)
    (tmp_path / "a.conf").write_text(IMPORT)
    errors = sweepctl("check", "a.conf", check=False, cwd=tmp_path).stderr
    assert errors.startswith("eq.txt:3: ") and cause in errors
