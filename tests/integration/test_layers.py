""".make/layers.py, on a small made-up tree that each test spoils in one way."""
import subprocess
import sys
from pathlib import Path

import pytest

LAYERS = Path(__file__).resolve().parents[2] / ".make/layers.py"

CLEAN = {
    "dsp/shared.h": "struct sample { float value; };\nint ping(void);\nint pong(void);\n",
    "dsp/ping.c": '#include "dsp/shared.h"\nint ping(void) { return pong(); }\n',
    "dsp/pong.c": '#include "dsp/shared.h"\nint pong(void) { return 1; }\n',
    "config/load.h": '#include "dsp/shared.h"\nint load(void);\n',
    "config/load.c": '#include "config/load.h"\nint load(void) { return ping(); }\n',
    "daemon/osc/server.h": "#include <lo/lo.h>\nstruct server { struct sample *last; };\n",
    "daemon/midi/port.h": '#include "config/load.h"\n',
    "daemon/main.c": '#include "config/load.h"\nint main(void) { return load(); }\n',
}


def check(folder, changes):
    """Compiles the clean tree with these files added or replaced, and checks its layers."""
    files = CLEAN | changes
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("#pragma once\n" + text if name.endswith(".h") else text)
    for name in files:
        if name.endswith(".c"):
            target = (folder / "build/obj" / name).with_suffix(".o")
            target.parent.mkdir(parents=True, exist_ok=True)
            subprocess.run(["cc", "-I.", "-c", name, "-o", target], cwd=folder, check=True)
    return subprocess.run(
        [sys.executable, LAYERS, "build"], cwd=folder, capture_output=True, text=True
    )


def only_fault(folder, changes):
    result = check(folder, changes)
    faults = result.stderr.splitlines()
    assert result.returncode == 1 and len(faults) == 1, result.stderr
    return faults[0]


def steps_of(fault):
    """Who uses whom in a circle, wherever the report starts it."""
    assert fault.startswith("a circle: ")
    modules = fault.removeprefix("a circle: ").split(" -> ")
    return set(zip(modules, modules[1:]))


def test_a_clean_tree_passes(tmp_path):
    result = check(tmp_path, {})
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


@pytest.mark.parametrize(
    "path, header", [("dsp/up.h", "config/load.h"), ("daemon/osc/across.h", "daemon/midi/port.h")]
)
def test_an_include_against_the_layers_fails(tmp_path, path, header):
    fault = only_fault(tmp_path, {path: f'#include "{header}"\n'})
    assert fault == f"{path}: includes {header}, against the layers"


@pytest.mark.parametrize("header", ["../config/load.h", "shared.h"])
def test_a_relative_include_fails(tmp_path, header):
    fault = only_fault(tmp_path, {"dsp/near.h": f'#include "{header}"\n'})
    assert fault == f"dsp/near.h: includes {header}; write its path from the top"


def test_a_folder_that_is_no_layer_fails(tmp_path):
    fault = only_fault(tmp_path, {"daemon/new/part.h": ""})
    assert fault.startswith("daemon/new/part.h: daemon/new is not a layer")


def test_a_circle_of_includes_fails(tmp_path):
    steps = {("dsp/a", "dsp/b"), ("dsp/b", "dsp/c"), ("dsp/c", "dsp/a")}
    headers = {f"{user}.h": f'#include "{used}.h"\n' for user, used in steps}
    assert steps_of(only_fault(tmp_path, headers)) == steps


def test_a_circle_of_calls_through_a_shared_header_fails(tmp_path):
    pong = CLEAN["dsp/pong.c"].replace("return 1", "return ping()")
    fault = only_fault(tmp_path, {"dsp/pong.c": pong})
    assert steps_of(fault) == {("dsp/ping", "dsp/pong"), ("dsp/pong", "dsp/ping")}


def test_a_library_outside_its_layer_fails(tmp_path):
    fault = only_fault(tmp_path, {"daemon/midi/send.h": "#include <lo/lo.h>\n"})
    assert fault.startswith("daemon/midi/send.h: includes lo/lo.h, which is for daemon/osc")


def test_two_headers_with_one_struct_name_fail(tmp_path):
    fault = only_fault(tmp_path, {"config/other.h": "struct sample { int count; };\n"})
    assert fault == "struct sample is defined in config/other.h and in dsp/shared.h"
