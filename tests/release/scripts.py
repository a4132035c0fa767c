"""A seeded render script that works every parameter of a chain, and every command.

It keeps clear of what the release got wrong, as the unit tests hold those to theory: the phase of
what is synced, the ladder's treble under `compensation`, quick jumps that zap or bend, and
crossfaded switches inside a feedback loop.
"""
import math
import random

QUICK = ["", "", 5, 80]  # ms; "" is the default
SLOW = [0, 150, 700]  # and a step; neither can be a leap
NEVER_QUICK = {"time", "delay", "depth", "stereo", "phase", "pole_radius", "glide"}
BOOSTED_MODES = {"hp24", "hp12", "notch"}


def nearby(rng, fader, share):
    """A value near the config's. Any value at all would soon leave most chains silent."""
    low, high = fader["range"]["min"], fader["range"]["max"]
    there, back = (math.log, math.exp) if "logScale" in fader else (float, float)
    value = back(there(fader["default"]) + rng.uniform(-share, share) * (there(high) - there(low)))
    return f"{min(max(value, low), high):.6g}"


def choices(rng, widget):
    """All the values of a discrete parameter, or twelve of them, in a random order."""
    if "values" in widget:
        return rng.sample(widget["values"], len(widget["values"]))
    low, high, steps = widget["range"]["min"], widget["range"]["max"], widget["steps"]
    indices = rng.sample(range(steps), min(steps, 12))
    return [round(low + (high - low) * index / (steps - 1)) for index in indices]


def parameter_cues(rng, widget, defaults, seconds):
    """Quick, small moves come before the reset in the middle, and slow, large ones after it."""
    address = widget["address"]
    unit, name = address.rsplit("/", 1)
    synced = any(other.endswith("/sync") and value for other, value in defaults.items())
    compensation = defaults.get(f"{unit}/compensation")
    if name == "sync" or (synced and address.count("/") == 2 and name == "bypass"):
        return
    if name == "compensation" and f"{unit}/mode" in defaults and not compensation:
        return
    if widget["type"] == "button":  # once within a crossfade, and once for longer
        for length in (0.004, 0.3):
            time = rng.uniform(0, seconds - length)
            yield time, address, int(not widget["default"])
            yield time + length, address, int(widget["default"])
    elif "values" in widget or "steps" in widget:
        values = [v for v in choices(rng, widget) if not (compensation and v in BOOSTED_MODES)]
        start, glide = (seconds / 2, 0) if f"{unit}/feedback" in defaults else (0, "")
        for index, value in enumerate(values):
            share = (index + rng.uniform(0.1, 0.5)) / len(values)
            yield start + share * (seconds - start), address, value, glide
    else:
        if name not in NEVER_QUICK:
            time = rng.uniform(0, 0.45 * seconds)
            yield time, address, nearby(rng, widget, 0.04), rng.choice(QUICK)
        time = rng.uniform(0.55 * seconds, seconds)
        yield time, address, nearby(rng, widget, 0.15), rng.choice(SLOW)


def command_cues(rng, presets, seconds):
    for name in presets:
        yield rng.uniform(0.55 * seconds, seconds), "/sweepd/preset/load", name, 0
    for _ in range(2):
        yield rng.uniform(0, seconds), "/sweepd/tempo", f"{rng.uniform(90, 200):.2f}"
    yield rng.uniform(0, seconds), "/sweepd/panic"
    yield seconds / 2, "/sweepd/reset"


def seeded(seed, widgets, presets, seconds):
    rng = random.Random(seed)
    defaults = {widget["address"]: widget.get("default") for widget in widgets}
    cues = list(command_cues(rng, presets, seconds))
    for widget in widgets:
        cues += parameter_cues(rng, widget, defaults, seconds)
    cues.sort(key=lambda cue: cue[0])
    return "".join(f"{time:.6f} {' '.join(map(str, words))}\n" for time, *words in cues)
