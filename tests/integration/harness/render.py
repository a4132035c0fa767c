"""Audio through `sweepctl render`."""
import warnings

from scipy.io import wavfile

from .daemon import sweepctl
from .signals import RATE
from .streams import write_wav


def read_wav(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of chunks that it does not know
        samples = wavfile.read(path)[1]
    return samples.reshape(len(samples), -1)


def render(folder, config, samples, *flags, rate=RATE):
    """`config` is a path, or the text or bytes of one."""
    if isinstance(config, (str, bytes)):
        text, config = config, folder / "render.conf"
        config.write_bytes(text.encode() if isinstance(text, str) else text)
    write_wav(folder / "in.wav", samples, rate)
    sweepctl("render", "-c", config, *flags, folder / "in.wav", folder / "out.wav")
    return read_wav(folder / "out.wav")
