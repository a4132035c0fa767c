"""The last release: its files, its sweepctl, and what that finds in a config."""
import json
import os
import subprocess
from pathlib import Path

SOURCE = Path(os.environ["SWEEPD_RELEASE_SOURCE"])
BUILD = Path(os.environ["SWEEPD_RELEASE_BUILD"])


def sweepctl(*args, check=True):
    result = subprocess.run(
        [BUILD / "sweepctl", *map(str, args)], capture_output=True, text=True, timeout=60
    )
    assert not check or result.returncode == 0, f"the release failed: {result.stderr}"
    return result


def unit_types():
    return json.loads(sweepctl("effects", "--json").stdout)


def addressed(widget):
    if "address" in widget:
        yield widget
    for child in widget.get("widgets", []) + widget.get("tabs", []):
        yield from addressed(child)


def survey(folder, config):
    """A config's presets, and for each chain a widget for each parameter.

    A tablet layout has all of those, with their ranges and choices, and needs no daemon.
    """
    path = folder / "layout.json"
    sweepctl("layout", "-c", config, "--format", "open-stage-control", "-o", path)
    presets, chains = [], {}
    for widget in addressed(json.loads(path.read_text())["content"]):
        top = widget["address"].split("/")[1]
        if widget["address"] == "/sweepd/preset/load":
            presets.append(widget["on"])
        elif top != "sweepd":
            chains.setdefault(top, []).append(widget)
    return presets, chains
