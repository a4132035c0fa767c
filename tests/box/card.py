"""What leaves an emulated sound card, which QEMU writes to a file while the card runs."""
import numpy as np

from harness import RATE, db, peak, wait_for

HEADER, FRAME = 44, 4  # bytes


def steady_levels(samples, hz):
    """Each channel's dBFS if it holds one steady tone at `hz` and nothing else; otherwise None."""
    phase = 2 * np.pi * hz / RATE * np.arange(len(samples))
    waves = np.column_stack([np.sin(phase), np.cos(phase)])
    weights = np.linalg.lstsq(waves, samples, rcond=None)[0]
    levels = db(np.hypot(*weights)).tolist()
    rest = peak(samples - waves @ weights)
    return levels if min(levels) > -60 and rest < min(levels) - 45 else None


class Card:
    """`gain` is the factor that the card itself applies. Levels are given without it."""

    def __init__(self, path, gain=1):
        self.path, self.gain = path, gain

    def backend(self, name):
        """The value of QEMU's -audiodev."""
        return f"wav,id={name},path={self.path},out.frequency={RATE},out.format=s16"

    @property
    def frames(self):
        return max(self.path.stat().st_size - HEADER, 0) // FRAME if self.path.exists() else 0

    def since(self, frame):
        """All from that frame on."""
        count = self.frames - frame
        if frame < 0 or count <= 0:
            return np.zeros((0, 2))
        data = np.fromfile(self.path, "<i2", count * 2, offset=HEADER + frame * FRAME)
        return data.reshape(-1, 2) / 32768 / self.gain

    def level(self, hz):
        """The dBFS of a tone, once both channels have had it for a second without a break.

        An emulated machine misses a deadline now and then. A second is a dozen cycles, so a fault
        that comes back every few of them never passes.
        """

        def unbroken():
            heard = self.since(self.frames - RATE)
            return len(heard) >= RATE and steady_levels(heard, hz)

        left, right = wait_for(unbroken, f"a second of {hz} Hz in {self.path.name}", 90, 0.25)
        assert abs(left - right) < 0.01
        return left
