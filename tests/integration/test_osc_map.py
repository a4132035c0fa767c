"""osc.map's actions and commands, bad mappings of both kinds, and OSC as clients really send it."""
import time

import numpy as np
import pytest
from harness import RATE, OscClient, bundle, chain, message, render, sweepctl

EFFECTS = 'lp = { type = "svf"; cutoff = 800; }; g = { type = "gain"; };'
PRESETS = """presets = {
    slow = { main = { lp = { cutoff = 100; }; }; };
    fast = { main = { lp = { cutoff = 6400; }; }; };
};"""
CUTOFF = 'to = "/main/lp/cutoff"; min = 100; max = 6400;'


def config(**entries):
    listed = ", ".join(f'{{ address = "/t/{name}"; {entry} }}' for name, entry in entries.items())
    return chain(EFFECTS, top=f"{PRESETS} watch = false; osc = {{ map = ({listed}); }};")


def cutoff_at(position):
    return pytest.approx(100 * 64**position, rel=1e-5)


def after(client, address, *packets):
    for packet in packets:
        client.send(packet)
    assert client.sync() == []
    return client.get(address)


def moves(name, *values):
    return [message(f"/t/{name}", "f", value) for value in values]


def test_toggles(sweepd):
    daemon = sweepd(config(foot='to = "/main/lp/bypass"; action = "toggle";'))
    client, bypass = OscClient(daemon.port), "/main/lp/bypass"
    assert after(client, bypass, *moves("foot", 1, 0)) == 1
    assert after(client, bypass, message("/t/foot")) == 0
    assert after(client, bypass, bundle(*moves("foot", 1, 0, 1, 0, 1))) == 1
    assert after(client, bypass, bundle(message(bypass, "f", 0), *moves("foot", 1))) == 1

    spoilt = bundle(*moves("foot", 1), message("/no/pe", "f", 1))
    for bad in spoilt, message("/t/foot", "s", "x"), *moves("*", 1):
        client.send(bad)
        assert client.sync()[0][0] == "/sweepd/error" and client.get(bypass) == 1

    client.send("/sweepd/subscribe")
    client.until("/t/foot", 1)
    client.send(bundle(*moves("foot", 1), at=time.time() + 0.3))
    assert client.get(bypass) == 1
    client.until("/t/foot", 0)  # the sender cannot know it, so it is no echo


def test_encoders_and_pickup(sweepd):
    daemon = sweepd(
        config(
            knob=f'{CUTOFF} action = "relative";',
            byte=f'{CUTOFF} action = "relative"; encoding = "offset"; step = 0.1;',
            fader=f'{CUTOFF} action = "pickup";',
            xy='to = ["/main/lp/mix", "/main/g/pan"]; action = "pickup";',
        )
    )
    client, cutoff = OscClient(daemon.port), "/main/lp/cutoff"
    assert after(client, cutoff, *moves("knob", 1, 1, 5, -3, 0)) == cutoff_at(0.5 + 4 / 127)
    assert after(client, cutoff, *moves("knob", 500), *moves("byte", 62, 64)) == cutoff_at(0.8)
    assert after(client, cutoff, *moves("fader", 0.1, 0.7)) == cutoff_at(0.8)
    assert after(OscClient(daemon.port), cutoff, *moves("fader", 0.9, 0.3)) == cutoff_at(0.3)
    daemon.reload()
    assert after(client, cutoff, *moves("fader", 0.2)) == cutoff_at(0.2)
    daemon.ctl("preset", "load", "fast")
    assert after(client, cutoff, *moves("fader", 0.3, 0.9)) == 6400

    pad = message("/t/xy", "ff", 0.2, 0.25), message("/t/xy", "ff", 0.3, 0.75)
    assert (after(client, "/main/g/pan", *pad), client.get("/main/lp/mix")) == (0.5, 1)


def test_buttons_for_commands_and_presets(sweepd):
    daemon = sweepd(
        config(
            slow='preset = "slow";',
            next='to = "/sweepd/preset/next";',
            morph='to = "/sweepd/preset/morph/slow/fast"; max = 0.5;',
            both='to = ["/sweepd/reset", "/main/g/mix"];',
        )
    )
    client, cutoff = OscClient(daemon.port), "/main/lp/cutoff"
    assert after(client, cutoff, *moves("slow", 0)) == 800
    assert after(client, cutoff, message("/t/slow")) == 100
    assert after(client, cutoff, *moves("next", 1, 0)) == 6400
    assert after(client, cutoff, *moves("morph", 0.5)) == cutoff_at(0.25)
    assert after(client, cutoff, *moves("morph", 0)) == 100
    assert after(client, cutoff, message("/t/both", "ff", 1, 0.25)) == 800
    assert client.get("/main/g/mix") == 0.25

    client.send("/sweepd/subscribe")
    client.until("/t/slow", 0)
    daemon.ctl("preset", "load", "slow")
    client.until("/t/slow", 1)


def test_every_button_of_oscquery_can_be_mapped(sweepd):
    def buttons(node):
        yield from [node["FULL_PATH"]] if node.get("TYPE") == "N" else []
        for child in node.get("CONTENTS", {}).values():
            yield from buttons(child)

    daemon = sweepd(config())
    found = list(buttons(daemon.http("/sweepd").json))
    found += [f"/sweepd/{name}" for name in ("get", "status", "devices", "preset/list")]
    assert len(found) > 10
    daemon.reload(config(**{f"b{i}": f'to = "{address}";' for i, address in enumerate(found)}))
    client = OscClient(daemon.port)
    for i in range(len(found)):
        client.send(f"/t/b{i}", "f", 1)
        errors = [each for each in client.sync() if each[0] == "/sweepd/error"]
        assert all("PipeWire" in each[2] for each in errors), found[i]


def test_a_toggle_in_a_render_lands_on_its_frame(tmp_path):
    (tmp_path / "moves").write_text("0.1 /t/mute 1 0\n0.15 /t/mute 0\n0.2 /t/mute 1 0\n")
    text = chain(
        'g = { type = "gain"; };',
        top='osc = { map = ({ address = "/t/mute"; to = "/main/g/level"; min = -20; max = 0;'
        ' action = "toggle"; }); };',
    )
    out = render(tmp_path, text, np.full((RATE // 4, 2), 0.5), "--script", tmp_path / "moves")
    assert out[[4799, 4800, 9599, 9600], 0] == pytest.approx([0.5, 0.05, 0.05, 0.5], rel=1e-4)


def test_numbers_as_text_and_extra_arguments(sweepd):
    daemon = sweepd(config(fader=CUTOFF, foot='to = "/main/lp/bypass"; action = "toggle";'))
    client, cutoff = OscClient(daemon.port), "/main/lp/cutoff"
    blob = message(cutoff, "fb", 700) + b"\0\0\0\1x\0\0\0"
    for packet, value in [
        (message(cutoff, "s", "440.5"), 440.5),
        (message(cutoff, "ss", " 1e3\n", "10"), 1000),
        (message("/norm" + cutoff, "s", "1"), 24000),
        (message("/t/fader", "s", "0.5"), 800),
        (message(cutoff, "fs", 300, "my phone"), 300),
        (message(cutoff, "ffis", 400, 0, 7, "x"), 400),
        (message(cutoff, "fN", 500), 500),
        (message(cutoff, "f[f]", 600, -1), 600),
        (blob, 700),
        (message("/sweepd/reset", "ss", "0", "x"), 700),
        (message("/sweepd/reset", "fs", 1, "x"), 800),
        (message("/sweepd/preset/load", "ssi", "slow", "x", 1), 100),
    ]:
        assert after(client, cutoff, packet) == value, packet
    assert after(client, "/main/lp/mode", message("/main/lp/mode", "s", "1")) == "highpass"
    presses = message("/t/foot", "ss", "1", "x"), message("/t/foot", "s", "0.0")
    assert after(client, "/main/lp/bypass", *presses) == 1

    daemon.ctl("preset", "save", "0")
    daemon.ctl("reset")
    assert after(client, cutoff, message("/sweepd/preset/load", "s", "0")) == 100
    assert "glide" in daemon.ctl("set", cutoff, 500, "soon", check=False).stderr


BAD = [
    ('cc = 1; note = 2; to = "/main/mix";', "just one of"),
    ('pitchbend = false; to = "/main/mix";', "needs one of"),
    ('cc14 = 32; to = "/main/mix";', "0 to 31"),
    ('note = 128; to = "/main/mix";', "0 to 127"),
    ('cc = 1; bank = 1; to = "/main/mix";', "bank goes with program"),
    ('program = 1; bank = 16384; preset = "slow";', "0 to 16383"),
    ("cc = 1;", "needs a preset, or in to"),
    ('cc = 1; to = ["/main/mix", "/main/level"];', "one parameter or command"),
    ('cc = 1; to = "/main/mix"; preset = "slow";', "two targets"),
    ('cc = 1; to = "/sweepd/tab";', 'did you mean "/sweepd/tap"'),
    ('cc = 1; to = "/sweepd/status";', "no use to MIDI"),
    ('cc = 1; to = "/sweepd/preset/load";', "needs a name"),
    ('cc = 1; to = "/sweepd/preset/morph/slow";', "morph/A/B"),
    ('cc = 1; to = "/sweepd/preset/morph/slow/fast"; max = 2;', "0 to 1"),
    ('cc = 1; to = "/sweepd/tap"; action = "toggle";', "takes no action"),
    ('cc = 1; preset = "slow"; min = 0;', "min is for a parameter"),
    ('cc = 1; to = "/main/mix"; action = "togle";', 'did you mean "toggle"'),
    ('cc = 1; to = "/main/mix"; step = 0.1;', 'needs action = "relative"'),
    ('cc = 1; to = "/main/mix"; encoding = "sign";', 'needs action = "relative"'),
    ('cc = 1; to = "/main/mix"; action = "relative"; step = 0;', "step must be"),
    ('cc = 1; to = "/main/mix"; action = "relative"; encoding = "bcd";', "twos-complement"),
    ('note = 1; to = "/main/mix"; action = "relative";', "is for cc, not for note"),
    ('program = 1; to = "/main/mix"; action = "pickup";', "not for program"),
    ('cc = 1; to = "/main/mixx"; min = 0;', 'did you mean "/main/mix"'),
]


def check(tmp_path, entries):
    path = tmp_path / "sweepd.conf"
    listed = ",\n".join("{ %s }" % entry for entry in entries)
    path.write_text(f"midi = {{ map = ({listed}); }};\n" + chain(EFFECTS, top=PRESETS))
    result = sweepctl("check", path, check=False)
    lines = [line.removeprefix(f"{path}:").split(": ", 1) for line in result.stderr.splitlines()]
    return result.returncode, [(int(number), text) for number, text in lines]


def test_each_bad_mapping_is_one_error_on_its_line(tmp_path):
    status, errors = check(tmp_path, [entry for entry, _ in BAD])
    assert status == 1 and [line for line, _ in errors] == list(range(1, len(BAD) + 1)), errors
    for (_, text), (_, cause) in zip(errors, BAD):
        assert cause in text


def test_check_warns_of_a_preset_that_is_not_in_the_config(tmp_path):
    status, warnings = check(
        tmp_path,
        [
            'program = 0; preset = "slow";',
            'program = 1; preset = "slwo";',
            'cc = 1; to = "/sweepd/preset/morph/slow/fsat";',
            'cc = 2; to = "/sweepd/preset/load/encore";',
            'cc = 3; to = "/sweepd/preset/save"; preset = "new";',
        ],
    )
    assert status == 0 and [line for line, _ in warnings] == [2, 3, 4]
    assert all(text.startswith("warning: ") for _, text in warnings)
    assert 'did you mean "slow"' in warnings[0][1] and 'did you mean "fast"' in warnings[1][1]
