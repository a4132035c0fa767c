"""A running pw-play, and a running pw-record."""
import struct

import numpy as np

from .system import DEADLINE, end, wait_for


def write_wav(path, samples, rate):
    data = np.ascontiguousarray(samples, "<f4")
    channels = data.shape[1]
    layout = struct.pack("<HHIIHH", 3, channels, rate, rate * channels * 4, channels * 4, 32)
    with open(path, "wb") as file:
        file.write(b"RIFF" + struct.pack("<I", 36 + data.nbytes) + b"WAVEfmt \x10\0\0\0" + layout)
        file.write(b"data" + struct.pack("<I", data.nbytes))
        data.tofile(file)


class Stream:
    """A client whose node is called `name`. Leaving a `with` block stops it."""

    def __init__(self, name, process):
        self.name, self.process = name, process

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        end(self.process)


class Player(Stream):
    def wait(self):
        """Waits until all has been played."""
        assert self.process.wait(2 * DEADLINE) == 0


class Recorder(Stream):
    """`samples` is what has been recorded so far, also after it has stopped."""

    def __init__(self, name, process, path, channels, rate):
        super().__init__(name, process)
        self.path, self.channels, self.rate = path, channels, rate
        self._dropped = 0

    def _extent(self):
        """The byte at which `samples` starts, and its length in frames."""
        if not self.path.exists():
            return 0, 0
        with self.path.open("rb") as file:
            header = file.read(1024).find(b"data")
        if header < 0:
            return 0, 0
        start = header + 8 + self._dropped * self.channels * 4
        return start, max(self.path.stat().st_size - start, 0) // (self.channels * 4)

    @property
    def frames(self):
        """The length of `samples`: a place to come back to."""
        return self._extent()[1]

    @property
    def samples(self):
        start, frames = self._extent()
        if not frames:
            return np.zeros((0, self.channels), np.float32)
        data = np.fromfile(self.path, "<f4", frames * self.channels, offset=start)
        return data.reshape(-1, self.channels)

    def drop(self, frames=None):
        """Forgets the first frames, or all so far."""
        self._dropped += self.frames if frames is None else frames

    def wait(self, seconds):
        """Waits until this much more has been recorded, and returns that part."""
        start, count = self.frames, round(seconds * self.rate)
        wait_for(lambda: self.frames >= start + count, "the recording", DEADLINE + seconds, 0.01)
        return self.samples[start : start + count]

    def wait_for_sound(self, settle=0.15):
        """Waits for a signal and then `settle` seconds, and forgets all until then."""
        wait_for(lambda: np.any(np.abs(self.samples) > 1e-5), "sound")
        self.wait(settle)
        self.drop()
