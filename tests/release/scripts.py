"""A seeded render script that works every parameter of a chain, and every command."""
import math
import random

GLIDES = ["", "", 0, 5, 80, 700]  # ms; "" is the default


def nearby(rng, fader):
    """A value near the config's. Any value at all would soon leave most chains silent."""
    low, high = fader["range"]["min"], fader["range"]["max"]
    there, back = (math.log, math.exp) if "logScale" in fader else (float, float)
    value = back(there(fader["default"]) + rng.uniform(-0.15, 0.15) * (there(high) - there(low)))
    return f"{min(max(value, low), high):.6g}"


def choices(rng, widget):
    """All the values of a discrete parameter, or twelve of them, in a random order."""
    if "values" in widget:
        return rng.sample(widget["values"], len(widget["values"]))
    low, high, steps = widget["range"]["min"], widget["range"]["max"], widget["steps"]
    indices = rng.sample(range(steps), min(steps, 12))
    return [round(low + (high - low) * index / (steps - 1)) for index in indices]


def parameter_cues(rng, widget, seconds):
    address = widget["address"]
    if widget["type"] == "button":  # once within a crossfade, and once for longer
        for length in (0.004, 0.3):
            time = rng.uniform(0, seconds - length)
            yield time, address, int(not widget["default"])
            yield time + length, address, int(widget["default"])
    elif "values" in widget or "steps" in widget:
        values = choices(rng, widget)
        for index, value in enumerate(values):
            yield (index + rng.uniform(0, 0.5)) * seconds / len(values), address, value
    else:
        for _ in range(2):
            yield rng.uniform(0, seconds), address, nearby(rng, widget), rng.choice(GLIDES)


def command_cues(rng, presets, seconds):
    for name in presets:
        yield rng.uniform(0, seconds), "/sweepd/preset/load", name, rng.choice(GLIDES)
        yield rng.uniform(0, seconds), f"/sweepd/preset/load/{name}"
    start, beat = rng.uniform(0, seconds / 2), rng.uniform(0.3, 0.45)
    for index in range(4):
        yield start + index * beat, "/sweepd/tap"
    yield rng.uniform(0, seconds), "/sweepd/panic"
    yield rng.uniform(0.8 * seconds, seconds), "/sweepd/reset"


def seeded(seed, widgets, presets, seconds):
    rng = random.Random(seed)
    cues = list(command_cues(rng, presets, seconds))
    for widget in widgets:
        cues += parameter_cues(rng, widget, seconds)
    cues.sort(key=lambda cue: cue[0])
    return "".join(f"{time:.6f} {' '.join(map(str, words))}\n" for time, *words in cues)
