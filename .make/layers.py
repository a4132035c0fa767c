"""Checks the shape of the source: python3 .make/layers.py BUILD

An include goes only to a layer that LAYERS allows, no modules include or call each other in a
circle, and no two headers define a struct of one name. A module is a .c file with its header.
Calls are read from the objects in BUILD, so a function that a shared header declares counts too.
"""

import re
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterator

Graph = dict[str, set[str]]

# What each layer stands on. It may also use all that those stand on.
LAYERS: dict[str, list[str]] = {
    "dsp": [],
    "config": ["dsp"],
    "daemon/base": ["config"],
    "daemon/realtime": ["daemon/base"],
    "daemon/store": ["daemon/base"],
    "daemon/layout": ["daemon/base"],
    "daemon/control": ["daemon/realtime", "daemon/store"],
    "daemon/osc": ["daemon/control"],
    "daemon/midi": ["daemon/control"],
    "daemon/pipewire": ["daemon/midi"],  # its MIDI port carries MIDI
    "daemon/web": ["daemon/osc", "daemon/layout"],  # its WebSocket carries OSC
    "daemon/tool": ["daemon/pipewire", "daemon/osc", "daemon/layout"],  # the program sweepctl
    "daemon": ["daemon/pipewire", "daemon/web"],  # the program sweepd
}

# Libraries that stay in their own layers, by the start of a header's name.
LIBRARIES: dict[str, list[str]] = {
    "libconfig": ["config"],
    "pipewire/": ["daemon/pipewire"],
    "spa/": ["daemon/pipewire"],
    "alsa/": ["daemon/midi"],
    "lo/": ["daemon/osc", "daemon/tool"],
    "libwebsockets": ["daemon/web"],
    "sys/socket.h": ["config", "daemon/base", "daemon/osc", "daemon/web", "daemon/tool"],
    "daemon/base/net.h": ["daemon/base", "daemon/osc", "daemon/web", "daemon/tool"],
}

INCLUDE = re.compile(r'^#\s*include\s+["<](.+)[">]', re.MULTILINE)
DEFINITION = re.compile(r"\b(?:struct|union) (\w+) \{")


def layer_of(path: str) -> str:
    parts = path.split("/")
    return "/".join(parts[:2]) if parts[0] == "daemon" and len(parts) > 2 else parts[0]


def module_of(path: str) -> str:
    return path.rsplit(".", 1)[0]


def below(layer: str) -> set[str]:
    return {layer}.union(*map(below, LAYERS.get(layer, [])))


def check_includes(sources: dict[str, str], graph: Graph) -> Iterator[str]:
    for path, text in sources.items():
        layer = layer_of(path)
        if layer not in LAYERS:
            yield f"{path}: {layer} is not a layer; add it to LAYERS in .make/layers.py"
        for name in INCLUDE.findall(text):
            if name in sources:
                graph[module_of(path)].add(module_of(name))
                if layer_of(name) not in below(layer):
                    yield f"{path}: includes {name}, against the layers"
            elif ".." in name or str(Path(path).parent / name) in sources:
                yield f"{path}: includes {name}; write its path from the top"
            for start, layers in LIBRARIES.items():
                if name.startswith(start) and layer not in layers:
                    yield f"{path}: includes {name}, which is for {', '.join(layers)} alone"


def add_calls(sources: dict[str, str], build: Path, graph: Graph) -> None:
    objects = {str(build / "obj" / f"{module_of(p)}.o"): p for p in sources if p.endswith(".c")}
    listing = subprocess.run(
        ["nm", "-APg", *objects], check=True, stdout=subprocess.PIPE, text=True
    )
    symbols = [line.split()[:3] for line in listing.stdout.splitlines()]
    homes = {name: objects[file[:-1]] for file, name, kind in symbols if kind != "U"}
    for file, name, kind in symbols:
        if kind == "U" and name in homes:
            graph[module_of(objects[file[:-1]])].add(module_of(homes[name]))


def check_circles(graph: Graph) -> Iterator[str]:
    left = {module: sorted(used - {module}) for module, used in graph.items()}
    while True:
        try:
            TopologicalSorter(left).prepare()
            return
        except CycleError as error:
            circle = error.args[1][::-1]
            yield "a circle: " + " -> ".join(circle)
            left[circle[0]].remove(circle[1])


def check_structs(sources: dict[str, str]) -> Iterator[str]:
    homes = defaultdict(list)
    for path, text in sources.items():
        for name in DEFINITION.findall(text) if path.endswith(".h") else []:
            homes[name].append(path)
    for name, paths in homes.items():
        if len(paths) > 1:
            yield f"struct {name} is defined in {' and in '.join(paths)}"


def main() -> int:
    paths = [path for top in ("dsp", "config", "daemon") for path in Path(top).rglob("*.[ch]")]
    sources = {str(path): path.read_text() for path in sorted(paths)}
    graph: Graph = defaultdict(set)
    faults = list(check_includes(sources, graph))
    add_calls(sources, Path(sys.argv[1]), graph)
    faults += [*check_circles(graph), *check_structs(sources)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
