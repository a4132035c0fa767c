"""Ties a recording to the wall clock, by a time-tagged step in its right channel."""
import numpy as np

from .osc import bundle, message
from .signals import RATE

MARKER = 'marker = { type = "gain"; };'  # an effect for the chain


def mark(at):
    """A packet that silences the right channel at that Unix time."""
    return bundle(message("/*/marker/pan", "ff", -1, 0), at=at)


def unmark():
    return message("/*/marker/pan", "ff", 0, 0)


def marked_frame(samples):
    frame = np.flatnonzero(np.abs(samples[:, 1]) > np.abs(samples[:, 0]) / 2)[-1] + 1
    assert frame < len(samples) - RATE // 100, "the recording has no mark"
    return frame


def times_of(samples):
    """Each frame's time, in seconds after the mark."""
    return (np.arange(len(samples)) - marked_frame(samples)) / RATE
