"""The limiter's true peak, by two resamplers that share nothing with it; and its latency."""
import numpy as np
import pytest
from scipy.signal import resample, resample_poly, square

from harness import chain, peak, render, tone, wait_for

THRESHOLD = -1
FRAMES = 24000
MARGIN = 4000  # of silence, for the lookahead and for the FFT's wrap


def limited(folder, signals, rate, keys=""):
    """One signal after another, each with time for the gain to return. Gives each one's output."""
    slot = FRAMES + 2 * MARGIN + rate // 20
    wave = np.concatenate([np.pad(each, (MARGIN, slot - MARGIN - len(each))) for each in signals])
    config = chain(f'fx = {{ type = "limiter"; {keys} }};', "ceiling = 60;")
    return render(folder, config, wave[:, None], rate=rate).reshape(-1, slot).astype(float)


def true_peaks(wave):
    wave = wave[: FRAMES + 2 * MARGIN]
    return peak(resample_poly(wave, 8, 1)), peak(resample(wave, 8 * len(wave)))


def hard_material(rate):
    random = np.random.default_rng(rate)
    n = np.arange(FRAMES)
    white, alternating = random.normal(size=FRAMES), (-1.0) ** n
    gate = 5 * (n % 6000 < 3000)
    bed = 0.85 * np.sin(0.1 * n)
    return {
        "white noise": 3 * white,
        "uniform noise": random.uniform(-9, 9, FRAMES),
        "binary noise": 9 * np.sign(white),
        "violet noise": 3 * np.diff(white),
        "bursts of noise over a tone": 10 * white * (n % 3000 < 200) + bed,
        "a clipped mix": np.clip(6 * np.sin(0.013 * n) + 3 * np.sin(0.71 * n) + white, -1, 1),
        "impulses": 30 * white * (random.random(FRAMES) < 0.001),
        "impulses over a tone": 100 * (n % 3000 == 0) + bed,
        "alternating bursts over a tone": 3 * alternating * (n % 4000 < 500) + 0.9 * bed,
        **{
            f"a square of {period} frames": 4 * square(2 * np.pi * (n + 0.5) / period)
            for period in (4, 6, 14, 48.14)
        },
        **{
            f"{count} alternating samples of {level}": level * alternating * (n % 6000 < count)
            for count, level in ((2, 10), (9, 1), (40, 10), (700, 0.4), (6000, 10))
        },
        **{
            f"a tone at {turns} fs": gate * np.sin(2 * np.pi * turns * n + np.pi / 4)
            for turns in (0.25, 0.2499, 0.4167, 0.4535, 0.48)
        },
    }


@pytest.mark.parametrize(
    "rate, lookahead", [(8000, 3), (44100, 1), (48000, 3), (96000, 20), (192000, 1)]
)
def test_the_resampled_output_stays_at_the_threshold(tmp_path, rate, lookahead):
    material = hard_material(rate)
    outputs = limited(tmp_path, material.values(), rate, f"release = 1; lookahead = {lookahead};")
    over = {name: max(true_peaks(wave)) - THRESHOLD for name, wave in zip(material, outputs)}
    print(f"highest: {max(over.values()):+.2f} dB, for {max(over, key=over.get)}")
    assert {name: value for name, value in over.items() if value > 0.2} == {}
    # Only what is strong at Nyquist is turned down by more than it needs.
    assert {name: db for name, db in over.items() if db < -1.5 and "alternating" not in name} == {}


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_noise_of_the_audible_band_passes_whole_just_below_the_threshold(tmp_path, rate):
    spectrum = np.fft.rfft(np.random.default_rng(rate).uniform(-1, 1, FRAMES))
    spectrum[np.fft.rfftfreq(FRAMES, 1 / rate) > 20000] = 0
    wave = np.fft.irfft(spectrum) * np.minimum(1, 10 * np.hanning(FRAMES))
    wave = np.float32(wave * 10 ** ((THRESHOLD - 0.1 - max(true_peaks(wave))) / 20))
    (got,) = limited(tmp_path, [wave], rate)
    start = MARGIN + round(0.003 * rate)
    assert np.array_equal(got[start : start + FRAMES], wave)


def test_the_lookahead_is_reported_as_latency(pipewire, sweepd):
    def config(keys):
        return chain(f'fx = {{ type = "limiter"; {keys} }};', 'output = "speakers";')

    def reported():
        node = pipewire.node("sweepd.main")["id"]
        return [
            latency["minRate"]
            for port in pipewire.dump("Port")
            if port["info"]["props"]["node.id"] == node
            for latency in port["info"]["params"]["Latency"]
        ]

    daemon = sweepd(config(""))
    pipewire.play(tone(200, 60), "sweepd.main")
    for frames in 144, 480:
        wait_for(lambda: daemon.status()["chains"][0]["latency"] == frames)
        wait_for(lambda: frames in reported())
        assert f"{frames} frames" in daemon.ctl("status").stdout
        if frames == 144:
            daemon.write_config(config("lookahead = 10;"))
