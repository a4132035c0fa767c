"""Test signals and measurements. Audio is a float array of shape (frames, channels)."""
import numpy as np
from scipy.signal import correlate

RATE = 48000


def db(value):
    """A magnitude in dB; zero gives -400."""
    return 20 * np.log10(np.maximum(np.abs(value), 1e-20))


def peak(samples):
    """The highest sample, in dBFS."""
    return float(db(np.max(np.abs(samples))))


def tone(hz, seconds, level=-6, channels=2, rate=RATE):
    """A sine at `level` dBFS, or for a list of frequencies the sum of one such sine for each."""
    time = np.arange(round(seconds * rate)) / rate
    wave = sum(np.sin(2 * np.pi * each * time) for each in np.atleast_1d(hz)) * 10 ** (level / 20)
    return np.repeat(wave.astype(np.float32)[:, None], channels, axis=1)


def amplitude(samples, hz, rate=RATE):
    """The level of the sine at `hz` in the first channel, in dBFS."""
    wave = np.asarray(samples, float).reshape(len(samples), -1)[:, 0]
    window = np.kaiser(len(wave), 14)
    turn = np.exp(-2j * np.pi * hz / rate * np.arange(len(wave)))
    return float(db(2 * np.sum(wave * window * turn) / np.sum(window)))


def click_residual(samples, hz, rate=RATE):
    """y[n] - 2 cos(w) y[n-1] + y[n-2], which is zero while a tone at `hz` is steady."""
    wave = np.asarray(samples, float)
    return wave[2:] - 2 * np.cos(2 * np.pi * hz / rate) * wave[1:-1] + wave[:-2]


def click(samples, hz, rate=RATE):
    """The click figure of a recorded tone: the peak of its residual, in dBFS."""
    return peak(click_residual(samples, hz, rate))


def lowpass_db(hz, cutoff, q=0.7071, rate=RATE):
    """The gain that theory gives a two-pole lowpass."""
    s = 1j * np.tan(np.pi * np.asarray(hz) / rate) / np.tan(np.pi * cutoff / rate)
    return db(1 / (s * s + s / q + 1))


def difference(heard, expected):
    """The peak difference in dBFS, where `expected` lies in a recording that holds all of it."""
    padded = np.pad(heard, ((len(expected), len(expected)), (0, 0)))
    start = np.argmax(correlate(padded[:, 0], expected[:, 0], "valid"))
    return peak(padded[start : start + len(expected)] - expected)


def noise(seconds, level=-20, channels=2, rate=RATE):
    """Seeded white noise that peaks at `level` dBFS."""
    values = np.random.default_rng(1).uniform(-1, 1, (round(seconds * rate), channels))
    return (values * 10 ** (level / 20)).astype(np.float32)
