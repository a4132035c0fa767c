"""Config files as people save them, their mistakes, and the limits."""
import os
import subprocess

import numpy as np
import pytest

from harness import BUILD, chain, noise, render, sweepctl

CLEAN = """# Grün, für die Bühne
chains = {
  main = {
    description = "Bühne";
    modulators = { s = { type = "steps"; rate = 100; values = [1.0, 0.5]; }; };
    effects = {
      lp = { type = "svf"; mode = "bandpass"; cutoff = 440.0; q = 10.0;
             mod = { cutoff = { s = 1; }; }; };
    };
  };
};
"""

SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": b"\xfe\xff" + CLEAN.encode("utf-16-be"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "latin-1": CLEAN.encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "trailing comma": CLEAN.replace("0.5]", "0.5,]").replace("q = 10.0;", "q = 10.0,"),
    "mixed array": CLEAN.replace("[1.0,", "[1,"),
    "round brackets": CLEAN.replace("[1.0, 0.5]", "(1, .5)"),
    "leading zeros": CLEAN.replace("440.0", "0440").replace("10.0", "010"),
    "no last newline": CLEAN + "// the end",
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u00a0"),
    "letter case": CLEAN.replace("bandpass", "BandPass"),
    "joined strings": CLEAN.replace('"bandpass"', '"band" /* " */\n"pass"'),
}


def errors_of(folder, text, **options):
    path = folder / "my.conf"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    result = sweepctl("check", "my.conf", check=False, cwd=folder, **options)
    assert result.returncode == 1, result.stdout
    return result.stderr


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_saved_gives_the_clean_files_sound(tmp_path, name):
    wanted = render(tmp_path, CLEAN, noise(0.05))
    assert np.abs(wanted).max() > 1e-3
    assert np.array_equal(render(tmp_path, SAVED[name], noise(0.05)), wanted)


def test_a_description_survives_a_code_page(sweepd):
    daemon = sweepd(SAVED["latin-1"])
    assert daemon.http("/main?DESCRIPTION").json == {"DESCRIPTION": "Bühne"}


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ('"svf"', "“svf”", 7, "curly quote"),
        ('"bandpass"', '"bandpass”', 7, "curly quote"),
        ("10.0", "0,7", 7, "decimal comma; write 0.7"),
        ("440.0", "440Hz", 7, 'unit "Hz"'),
        ("440.0", "440 Hz", 7, 'unit "Hz"'),
        ("440.0", "4294967297", 7, "integer 4294967297 is too large"),
        ("440.0", "1e999", 7, "too large"),
        ("440.0", ".", 7, "not a number"),
        ("440.0", '"440"', 7, "no quotes"),
        ("440.0", "1", 7, "from 5 to 24000 Hz, not 1"),
        ("effects", "/* effects", 6, "comment is never closed"),
        ('"Bühne"', '"Bühne', 4, "string is not closed"),
        ('"bandpass"', "bandpass", 7, "double quotes"),
        ("bandpass", "bandpas", 7, 'did you mean "bandpass"'),
        ("cutoff = 440", "cutof = 440", 7, 'did you mean "cutoff"'),
        ("q = 10.0", "q = 1; q = 2", 7, 'duplicate setting name "q"'),
        ('"svf"', '"sfv"', 7, 'did you mean "svf"'),
        ('"svf"', '"lfo"', 7, "belongs under modulators"),
        ("{ s = 1", "{ x = 1", 8, 'unknown modulator "x"'),
        ("mod = { cutoff", "mod = { mode", 8, "continuous parameter"),
        ("q = 10.0", 'from = "lp"', 7, "must be written before"),
        ("q = 10.0", 'channels = ["LFE"]', 7, "expected FL or FR"),
        ("lp =", "mix =", 7, "reserved"),
        ("lp =", "s =", 7, "already the name of a modulator"),
        ("  };\n};", "  };\n", 2, "never closed"),
        ("description", '@include "."\ndescription', 4, "a folder"),
        ("# Gr", '@include "my.conf" #', 1, "more than 8 deep"),
        ("description", "channels = 33; description", 4, "from 1 to 32"),
        ("description", 'input_channels = "FR"; description', 4, "has no input device"),
        ("description", "output_channels = [2]; description", 4, "positions, such as"),
        ("description", 'output_channels = ["AXU1", "FX"]; description', 4, "unknown position"),
        ("description", 'output_channels = ["FL", "fl"]; description', 4, "listed twice"),
        ("description", "output_channels = []; description", 4, "from 1 to 32 positions"),
        (
            "description",
            'output_channels = ["FL", "FR", "FC"]; description',
            4,
            "3 positions for 2",
        ),
        ("# Gr", "presets = { p = { main = { lp = { qq = 1; }; }; }; }; #", 1, '"/main/lp/q"'),
        ("# Gr", 'osc = { map = ({ address = "/a"; to = "/main/lq/q"; }); }; #', 1, '"/main/lp/q"'),
        ("# Gr", 'midi = { map = ({ cc = 128; to = "/main/lp/q"; }); }; #', 1, "0 to 127"),
        ("# Gr", 'network = { allow = ["10.0.0.0/33"]; }; #', 1, "not an address or a range"),
        ("# Gr", 'types = { a = { type = "b"; }; b = { type = "a"; }; }; #', 1, "built on itself"),
        ("# Gr", 'types = { unused = { type = "svf"; qq = 1; }; }; #', 1, 'unknown key "qq"'),
        ("bandpass", "\\x1b[2J", 7, '"?[2J"'),
    ],
)
def test_a_mistake_gets_its_cause_and_its_line(tmp_path, old, new, line, cause):
    first = errors_of(tmp_path, CLEAN.replace(old, new)).splitlines()[0]
    assert first.startswith(f"my.conf:{line}: ") and cause in first


def test_all_errors_come_at_once_and_the_daemon_exits_78(sweepd):
    bad = CLEAN.replace("440.0", "1").replace("rate", "raet").replace("# Gr", "tempo = 0; #")
    daemon = sweepd(bad, start=False).start(wait=False)
    assert daemon.wait_for_exit() == 78
    assert sorted(line.split(":")[1] for line in daemon.log.splitlines()) == ["1", "5", "7"]


def test_includes_are_relative_and_types_merge(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/types.conf").write_text(
        """@include "base.conf"
        warm = { type = "base"; cutoff = 9; q = 10; mod = { cutoff = { s = 3; }; }; };"""
    )
    (tmp_path / "lib/base.conf").write_text('base = { type = "svf"; mode = "bandpass"; q = 1; };')
    typed = 'types = { @include "lib/types.conf"\n};' + CLEAN.replace(
        '"svf"; mode = "bandpass"', '"warm"'
    ).replace("q = 10.0;", "")
    assert np.array_equal(
        render(tmp_path, typed, noise(0.05)), render(tmp_path, CLEAN, noise(0.05))
    )
    (tmp_path / "lib/base.conf").write_text('\nbase = { type = "svf"; gain = 99; };')
    assert errors_of(tmp_path, typed).splitlines() == [
        "lib/base.conf:2: gain must be a number from -36 to 36 dB, not 99"
    ]


def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in errors_of(tmp_path, '@include "pipe"')


def many(chains, effects, effect='type="svf";'):
    inner = "".join(f"e{i}={{{effect}}};" for i in range(effects))
    return "chains={" + "".join(f"c{i}={{effects={{{inner}}};}};\n" for i in range(chains)) + "};"


def memory_cap():
    """AddressSanitizer reserves terabytes, and so cannot run under one."""
    sanitized = b"__asan_init" in (BUILD / "sweepctl").read_bytes()
    return [] if sanitized else ["prlimit", f"--as={256 << 20}"]


@pytest.mark.parametrize(
    "text, cause",
    [
        (many(128, 256), None),
        (many(129, 1), "more than 128 chains"),
        (many(1, 257), "at most 256 effects"),
        (many(1, 40000), "more than 1024 keys"),
        (many(128, 256, 'type="delay";'), "1 GiB"),
        (chain() + "#" * (1 << 20), "1 MiB"),
        (chain(settings='description="' + "x" * 900000 + '";'), "longer than 4096"),
        ("a=" + "(" * 100000, "nested"),
        (many(128, 256, 'type="svg";'), "too many errors"),
        (
            'types={t={type="eq";bands={'
            + "".join(f"b{i}={{}};" for i in range(64))
            + "};};};"
            + many(128, 256, 'type="t";'),
            "more than 500000 parameters",
        ),
    ],
    ids=lambda value: value if value is None or len(value) < 40 else "config",
)
def test_the_limits_hold_under_a_memory_cap(tmp_path, text, cause):
    (tmp_path / "big.conf").write_text(text)
    result = subprocess.run(
        [*memory_cap(), BUILD / "sweepctl", "check", tmp_path / "big.conf"],
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert result.returncode == (1 if cause else 0)
    assert (cause or "32768 effects") in result.stderr + result.stdout


def test_includes_count_towards_the_size(tmp_path):
    (tmp_path / "half").write_text("#" * 600000)
    assert "1 MiB" in errors_of(tmp_path, '@include "half"\n@include "half"\n' + chain())
