"""Presets on stage: next and previous, the morph, preset_safe and the current preset."""
import json
import random
import subprocess
import time
from fnmatch import fnmatchcase

import numpy as np
import pytest

from harness import BUILD, ROOT, OscClient, bundle, chain, message, noise, render, sweepctl
from harness.web import WebSocket

LOAD, SAVE, DELETE, NEXT, PREVIOUS, MORPH, CURRENT = (
    f"/sweepd/preset/{verb}" for verb in "load save delete next previous morph current".split()
)
(
    CUTOFF,
    Q,
    MODE,
    LEVEL,
    TEMPO,
) = "/main/f/cutoff /main/f/q /main/f/mode /main/level /sweepd/tempo".split()
EFFECTS = 'f = { type = "svf"; cutoff = 500; q = 1; }; p = { type = "phaser"; };'
PRESETS = {
    "dark": """main = { level = -20; wob = { seed = 0; };
        f = { cutoff = 100; mode = "lowpass"; q = 4; };
        p = { stages = 2; mix = 0; sync = 1; }; };""",
    "bright": """tempo = 180; main = { level = -10; wob = { seed = 1000; };
        f = { cutoff = 10000; mode = "notch"; }; p = { stages = 10; mix = 1; sync = 4; }; };""",
    "empty": "",
}


def config(top="", presets=PRESETS, effects=EFFECTS):
    groups = " ".join(f"{name} = {{ {values} }};" for name, values in presets.items())
    settings = 'channels = 1; modulators = { wob = { type = "lfo"; }; };'
    return chain(effects, settings, f"watch = false; {top}\npresets = {{ {groups} }};")


class Player(OscClient):
    def do(self, *packet):
        """Sends it, and returns the current preset and whether it has been changed."""
        if packet:
            self.send(*packet)
        self.send(CURRENT)
        (heard,) = self.sync()
        assert heard[0] == CURRENT
        return heard[1:]

    def error(self, *packet):
        self.send(*packet)
        (heard,) = self.sync()
        assert heard[0] == "/sweepd/error"
        return heard[2]

    def values(self):
        self.send("/sweepd/get")
        return dict(self.sync())

    def save(self, name, cutoff):
        self.send(CUTOFF, "f", cutoff)
        assert self.do(SAVE, "s", name) == (name, 0)


def test_next_and_previous_follow_the_list_as_a_model_does(sweepd):
    daemon = sweepd(config())
    player, rng = Player(daemon.port), random.Random(1)
    cutoffs = {"dark": 100, "bright": 7000, "empty": None, "0": 300, "song2": 2000, "song10": 3000}
    for name in "song10", "bright", "0", "song2":
        player.save(name, cutoffs[name])
    names = daemon.ctl("preset", "list").stdout.split()
    assert names == list(cutoffs)

    current, cutoff = "song2", 2000
    for _ in range(60):
        packets = []
        for _ in range(rng.randint(1, 8)):
            verb = rng.choice([NEXT, NEXT, PREVIOUS, PREVIOUS, LOAD, "reset", "release"])
            if verb == "release":
                packets.append(message(rng.choice([NEXT, PREVIOUS]), "f", 0))
            elif verb == "reset":
                packets.append(message("/sweepd/reset"))
                current, cutoff = "", 500
            elif verb == LOAD:
                current = rng.choice(names)
                packets.append(message(LOAD, "s", current))
            else:
                packets.append(message(verb, *rng.choice([(), ("f", 1), ("T",), ("i", 50)])))
                start = names.index(current) if current else -1 if verb == NEXT else 0
                current = names[(start + (1 if verb == NEXT else -1)) % len(names)]
            cutoff = cutoffs.get(current) or cutoff
        for packet in packets if rng.random() < 0.5 else [bundle(*packets)]:
            player.send(packet)
        assert (player.do(), player.get(CUTOFF)) == ((current, 0), cutoff)

    # Two footswitches at once, each of which waits for the disk.
    other = Player(daemon.port)
    player.do(LOAD, "s", "empty")
    for _ in range(10):
        player.send(NEXT)
        other.send(NEXT)
    other.sync(), player.sync()
    assert player.do() == (names[(2 + 20) % 6], 0)

    assert player.do(bundle(message(SAVE, "s", "song3"), message(NEXT))) == ("song10", 0)
    assert player.do(bundle(message(DELETE, "s", "song3"), message(PREVIOUS))) == ("song2", 0)
    assert player.do(DELETE, "s", "song2") == ("", 0)
    assert player.do(NEXT) == ("dark", 0)
    daemon.reload(config(presets={"other": ""}))
    assert player.do() == ("", 0)
    assert player.do(PREVIOUS) == ("song10", 0)


def test_a_damaged_preset_is_passed_over_and_a_flood_fills_no_log(sweepd):
    daemon = sweepd(config(presets={}))
    player = Player(daemon.port)
    assert "there are no presets" in player.error(NEXT)
    assert "no pair has been named" in player.error(MORPH, "f", 0)
    player.save("b", 200)
    (daemon.state_dir / "presets/b.json").write_text("{")
    assert 'cannot read the preset "b"' in player.error(PREVIOUS)
    player.save("a", 100)
    player.save("c", 300)
    daemon.reload(config(presets={}, effects='f = { type = "svf"; };'))

    start = len(daemon.log)
    for _ in range(50):
        assert [player.do(verb)[0] for verb in (NEXT, NEXT, PREVIOUS, PREVIOUS)] == list("acac")
    lines = daemon.log[start:].splitlines()
    assert sum("cannot read" in line for line in lines) == 3
    assert sum("skipped" in line for line in lines) == 5
    assert 'cannot read the preset "b"' in player.error(MORPH, "ssf", "a", "b", 0.5)

    player.save("b", 200)
    assert [player.do(NEXT)[0] for _ in range(3)] == list("cab")


def test_a_morph_moves_each_value_along_its_curve(sweepd):
    daemon = sweepd(config())
    player, rng = Player(daemon.port), random.Random(2)
    player.send("/main/mix", "f", 0.25)
    before = player.values()
    for n, at in enumerate([0, 1, 0.5, 0.499, -3, 7] + [rng.random() for _ in range(30)]):
        packet = [(MORPH, "ssf", "dark", "bright"), (MORPH, "f"), (MORPH + "/dark/bright", "f")]
        player.send(Q, "f", 9)
        late, end = at >= 0.5, not 0 < at < 1
        assert player.do(*packet[n % 3], at) == ("bright" if late else "dark", not end)
        at = min(max(at, 0), 1)
        expected = before | {
            CUTOFF: 100 * 100**at,
            LEVEL: -20 + 10 * at,
            "/main/p/mix": at,
            "/main/p/stages": 2 + 2 * round(4 * at),
            Q: 4 ** (1 - at),  # to the config's, as "bright" has none
            TEMPO: 120 + 60 * at,
            MODE: "notch" if late else "lowpass",
            "/main/p/sync": 4 if late else 1,
            "/main/wob/seed": 1000 if late else 0,
        }
        assert player.values() == (expected if end else pytest.approx(expected, rel=1e-5))

    before = player.values()
    for cause, *packet in [
        ('no preset named "nope"', MORPH, "ssf", "dark", "nope", 0),
        ('no preset named "nope"', MORPH + "/nope/dark", "f", 0),
        ("a position", MORPH, "ss", "dark", "bright"),
        ("a position", MORPH, "ssf", "dark", "bright", float("nan")),
        ("a position", MORPH),
        ("a position", MORPH + "/dark/bright"),
        ("glide", MORPH, "ff", 0, -1),
        ("64 bytes", MORPH + "/dark/" + "x" * 65, "f", 0),
        ("/A/B", MORPH + "/dark", "f", 0),
        ("read-only", CURRENT, "s", "dark"),
    ]:
        assert cause in player.error(*packet)
    player.do(MORPH + "/dark/bright/z", "f", 1)
    assert player.values() == before

    named = message(MORPH, "ssf", "bright", "empty", 0)
    assert player.do(bundle(named, message(MORPH, "f", 1), message(NEXT))) == ("dark", 0)
    daemon.ctl("preset", "morph", "dark", "bright", 0.5, 100)
    assert player.get(CUTOFF) == pytest.approx(1000)
    assert "not a number" in daemon.ctl("preset", "morph", "dark", "empty", "x", check=False).stderr
    daemon.ctl("preset", "next")
    assert player.do() == ("empty", 0)
    daemon.ctl("preset", "previous")
    assert player.do() == ("bright", 0)


def test_a_morph_reads_a_saved_preset_once_and_sees_it_saved_anew(sweepd):
    daemon = sweepd(config())
    player = Player(daemon.port)

    def cutoff_at(*packet):
        player.do(*packet)
        return pytest.approx(player.get(CUTOFF))

    player.save("0", 200)
    player.save("1", 800)
    assert cutoff_at(MORPH, "ssf", "0", "1", 0.5) == 400

    # An edit behind its back shows whether it reads.
    path = daemon.state_dir / "presets/1.json"
    edited = json.loads(path.read_text())
    edited["values"][CUTOFF] = 5000
    path.write_text(json.dumps(edited))
    assert cutoff_at(MORPH + "/dark/0", "f", 1) == 200
    assert cutoff_at(MORPH + "/0/1", "f", 1) == 800
    assert cutoff_at(LOAD, "s", "1") == 5000
    assert cutoff_at(MORPH, "f", 0.5) == 1000

    player.save("1", 1800)
    assert cutoff_at(MORPH, "f", 0.5) == 600
    anew = message(CUTOFF, "f", 3200), message(SAVE, "s", "1"), message(MORPH, "f", 0.5)
    assert cutoff_at(bundle(*anew)) == 800
    daemon.reload(config(effects='g = { type = "svf"; };' + EFFECTS))
    assert cutoff_at(MORPH, "f", 0.25) == 400
    player.do(DELETE, "s", "1")
    assert 'no preset named "1"' in player.error(MORPH, "f", 0)


def test_no_preset_moves_what_is_safe(sweepd):
    daemon = sweepd(config(f'preset_safe = ["{LEVEL}", "/main/p", "/*/f/{{q,mode}}", "{TEMPO}"];'))
    player = Player(daemon.port)
    player.send(LEVEL, "f", -3)
    player.save("saved", 300)
    assert json.loads((daemon.state_dir / "presets/saved.json").read_text())["values"][LEVEL] == -3
    safe = {LEVEL: -1, "/main/p/stages": 6, "/main/p/mix": 0.125, Q: 2, TEMPO: 90}
    for address, value in safe.items():
        assert player.do(address, "f", value) == ("saved", 0)
    for cutoff, *packet in [
        (100, NEXT),
        (300, PREVIOUS),
        (10000, LOAD + "/bright"),
        (100, MORPH, "ssf", "dark", "saved", 0),
        (300, MORPH, "f", 1),
    ]:
        player.do(*packet)
        assert player.values().items() >= (safe | {CUTOFF: cutoff, MODE: "lowpass"}).items()
    player.do("/sweepd/reset")
    assert player.get(LEVEL) == 0


def test_preset_safe_reaches_what_a_model_says(sweepd):
    effects = EFFECTS + 'e = { type = "eq"; bands = { low = {}; high = {}; }; };'
    daemon = sweepd(config(effects=effects))
    player, rng = Player(daemon.port), random.Random(4)
    for address in "/norm/*/*", "/norm/*/*/*", "/norm/*/*/*/*":
        player.send(address, "f", 1)
    player.do(SAVE, "s", "top")
    top = player.values()

    def reaches(entry, address):
        parts = address.split("/")
        return len(entry) <= len(parts) and all(map(fnmatchcase, parts, entry))

    for _ in range(12):
        paths = [address.split("/") for address in rng.sample(list(top), 3)]
        entries = [
            ["", *(rng.choice([part, part, "*", part[0] + "*"]) for part in path[1:depth])]
            for path in paths
            for depth in [rng.choice([3, 4, 4, 5])]
        ]
        safe = json.dumps(["/".join(entry) for entry in entries])
        daemon.reload(config(f"preset_safe = {safe};", effects=effects))
        player.do("/sweepd/reset")
        kept = {a: v for a, v in player.values().items() if any(reaches(e, a) for e in entries)}
        player.do(LOAD, "s", "top")
        assert player.values() == top | kept, safe


def test_a_bad_entry_of_preset_safe_is_an_error_with_its_line(tmp_path):
    faults = {
        '"/main/levl"': 'reaches no parameter; did you mean "/main/level"?',
        '"/main/wobb"': 'reaches no parameter; did you mean "/main/wob"?',
        '"/main/f/cutoff/x"': f'reaches no parameter; did you mean "{CUTOFF}"?',
        '"/*/f/nothing"': "reaches no parameter",
        '"/main/f/"': 'reaches no parameter; did you mean "/main/f"?',
        '"/main/meter/in"': "reaches no parameter",
        '"main/level"': 'does not start with /; did you mean "/main/level"?',
        '""': "does not start with /",
        '"/main/{level"': 'is not closed; did you mean "/main/level"?',
        f'"/{"x" * 2000}"': "longer than 1024",
        "3": "must be text",
    }
    path = tmp_path / "sweepd.conf"

    def errors(entries, **options):
        path.write_text(config("preset_safe = (\n" + ",\n".join(entries) + ");", {}, **options))
        result = sweepctl("check", "-c", path, check=False)
        assert result.returncode == 1
        return [line for line in result.stderr.splitlines() if line.startswith(str(path))]

    for line, (error, fault) in enumerate(zip(errors(faults), faults.values(), strict=True), 2):
        assert error.startswith(f"{path}:{line}:") and fault in error
    assert "at most 256 patterns" in errors(['"/*"'] * 257)[0]
    (only,) = errors([f'"{CUTOFF}"'], effects='f = { type = "svg"; };')
    assert "svg" in only


def test_the_current_preset_is_changed_while_any_value_differs(sweepd):
    daemon = sweepd(config())
    player, rng = Player(daemon.port), random.Random(3)
    assert player.do(CUTOFF, "f", 700) == ("", 0)
    assert daemon.status().items() >= {"preset": None, "preset_changed": False}.items()
    assert player.do(LOAD, "s", "dark") == ("dark", 0)
    loaded = {CUTOFF: 100, Q: 4, TEMPO: 120}
    live = dict(loaded)
    for _ in range(60):
        address = rng.choice(list(live))
        live[address] = rng.choice([loaded[address], 30])
        assert player.do(address, "f", live[address]) == ("dark", live != loaded)

    player.do(bundle(message(TEMPO, "f", 120), message(LOAD, "s", "dark"), message(Q, "f", 5)))
    assert daemon.status().items() >= {"preset": "dark", "preset_changed": True}.items()
    assert "preset    dark, changed\n" in daemon.ctl("status", check=False).stdout
    daemon.reload(config(effects='g = { type = "svf"; };' + EFFECTS))
    assert player.do() == ("dark", 1)
    assert player.do(Q, "f", 4) == ("dark", 0)
    daemon.reload(config(effects=EFFECTS.replace("500", "600")))
    assert player.do() == ("dark", 1)
    daemon.reload(config("midi = { clock = true; };", effects=EFFECTS.replace("500", "100")))
    assert player.do(TEMPO, "f", 99) == ("dark", 0)

    # A folder stands where the file should go, so the save fails.
    (daemon.state_dir / "presets/blocked.json").mkdir(parents=True)
    assert "cannot save" in player.error(SAVE, "s", "blocked")
    assert player.do() == ("", 0)


def test_a_tagged_move_becomes_current_when_it_is_due(sweepd):
    daemon = sweepd(config())
    player, ear = Player(daemon.port), OscClient(daemon.port)
    ear.send("/sweepd/subscribe")
    ear.until(CURRENT, "", 0)
    far, near = time.time() + 50, time.time() + 0.3
    assert player.do(bundle(message(LOAD, "s", "bright"), message(NEXT), at=far)) == ("", 0)
    player.send(bundle(message(LOAD, "s", "empty"), message(NEXT), at=near))
    player.send(bundle(message(MORPH, "ssf", "dark", "bright", 0.5), at=near + 0.2))
    daemon.reload()
    ear.until(CURRENT, "bright", 1)
    assert time.time() > near + 0.19 and player.get(CUTOFF) == pytest.approx(1000)
    player.send(bundle(message(LOAD, "s", "empty"), message(NEXT), at=time.time() + 0.05))
    ear.until(CURRENT, "dark", 0)


def test_subscribers_and_oscquery_learn_the_current_preset(sweepd):
    daemon = sweepd(config())
    player, listener = Player(daemon.port), WebSocket(daemon.web_port)
    listener.command("LISTEN", CURRENT)
    listener.send(message("/sweepd/sync"))
    assert listener.receive() == ("/sweepd/synced", 0)
    player.send("/sweepd/subscribe")
    player.until(CURRENT, "", 0)
    for packet, news in [((NEXT,), ("dark", 0)), ((Q, "f", 2), ("dark", 1))]:
        player.send(*packet)
        player.until(CURRENT, *news)
        assert listener.receive() == (CURRENT, *news)
    node = daemon.http(CURRENT).json
    assert (node["TYPE"], node["ACCESS"], node["VALUE"]) == ("si", 1, ["dark", 1])
    assert daemon.http(MORPH).json["RANGE"][1:] == [{"VALS": list(PRESETS)}, {"MIN": 0, "MAX": 1}]

    # Its mover hears what a morph moves, and the name only when that changes.
    for at in 0.1, 0.2, 0.3:
        player.send(MORPH + "/dark/bright", "f", at)
        heard = player.until("/norm/main/p/mix", pytest.approx(at))
        assert not {CURRENT, MODE} & {each[0] for each in heard}

    assert daemon.ctl("get", CURRENT).stdout == f"{CURRENT} dark 1\n"
    for pattern in [], ["/sweepd"], ["/sweepd/*"], ["/*/*/*"]:
        assert CURRENT not in daemon.ctl("get", *pattern).stdout
    for pattern, first in (CURRENT, f"{CURRENT} dark 1\n"), ("/sweepd", TEMPO):
        command = [BUILD / "sweepctl", "--port", str(daemon.port), "watch", pattern]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
            line = watch.stdout.readline()
            if pattern != CURRENT:
                daemon.set(TEMPO, 77)
                assert watch.stdout.readline() == f"{TEMPO} 77\n"
            watch.terminate()
        assert line.startswith(first)


def test_a_morphs_fader_follows_others_and_gets_no_echo(sweepd):
    targets = {"/one": "/dark/bright", "/two": "/dark/empty", "/last": ""}
    entries = ", ".join(f'{{ address = "{a}"; to = "{MORPH}{to}"; }}' for a, to in targets.items())
    daemon = sweepd(config(f"osc = {{ map = ({entries}); }};"))
    mover, other = OscClient(daemon.port), OscClient(daemon.port)
    for each in mover, other:
        each.send("/sweepd/subscribe")
        each.until("/main/meter/out")

    # The faders are sent before the current preset, which each of these moves changes.
    for packet, current, own, others in [
        (("/one", "f", 0.25), ("dark", 1), {"/two": 0}, {"/one": 0.25, "/two": 0, "/last": 0.25}),
        (("/last", "f", 1), ("bright", 0), {}, {"/one": 1, "/last": 1}),
        (("/two", "f", 0.5), ("empty", 1), {"/one": 0}, {"/one": 0, "/two": 0.5, "/last": 0.5}),
        (("/sweepd/reset",), ("", 0), *[dict.fromkeys(targets, 0)] * 2),
    ]:
        mover.send(*packet)
        for each, faders in (mover, own), (other, others):
            heard = each.until(CURRENT, *current)[:-1]
            assert {address: at for address, at in heard if address in targets} == faders


def test_completion_offers_the_verbs_and_both_ends_of_a_morph(sweepd):
    daemon = sweepd(config())

    def offers(*words):
        script = """source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _sweepctl "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
        line = [BUILD / "sweepctl", "--port", str(daemon.port), "preset", *words]
        command = ["bash", "-c", script, "bash", ROOT / "daemon/tool/completion.bash", *line]
        return subprocess.check_output(command, text=True).split()

    assert {"next", "previous", "morph"} < set(offers(""))
    assert offers("morph", "") == offers("load", "") == list(PRESETS)
    assert offers("morph", "dark", "b") == ["bright"]
    assert offers("morph", "dark", "bright", "") == offers("next", "") == []


def test_a_render_steps_and_morphs_as_the_same_moves_by_hand_do(tmp_path):
    presets = {
        name: f"main = {{ level = -30; f = {{ cutoff = {cutoff}; }}; }};"
        for name, cutoff in (("a", 200), ("b", 800), ("c", 3200))
    }
    text, sound = config(f'preset_safe = "{LEVEL}";', presets), noise(0.6)

    def rendered(lines, *flags):
        (tmp_path / "script").write_text("\n".join(lines))
        return render(tmp_path, text, sound, "--script", tmp_path / "script", *flags)

    stream = [(0.3 + n / 60, n / 16) for n in range(1, 17)]
    moves = [f"0.1 {NEXT}", f"0.15 {NEXT} 80", f"0.2 {PREVIOUS}", f"0.3 {MORPH} a c 0"]
    moves += [f"{when} {MORPH} {at}" for when, at in stream]
    by_hand = [f"0.1 {CUTOFF} 3200", f"0.15 {CUTOFF} 200 80", f"0.2 {CUTOFF} 3200"]
    by_hand += [f"{when} {CUTOFF} {200 * 16 ** at}" for when, at in [(0.3, 0), *stream]]
    stepped = rendered(reversed(moves), "--preset", "b")
    with pytest.raises(AssertionError, match="script:2: no pair.*\n.*script:3: the glide"):
        rendered([f"0.2 {MORPH}/a/b 0", f"0.1 {MORPH} 1", f"0.3 {MORPH} 1 -5"])
    text = config(presets={}, effects=EFFECTS.replace("500", "800"))
    assert np.abs(stepped).max() > 0.01 and np.array_equal(stepped, rendered(by_hand))


def test_the_current_preset_outlives_a_restart(sweepd):
    daemon = sweepd(config())
    player = Player(daemon.port)

    def after_a_restart():
        daemon.stop()
        daemon.start()
        return player.do()

    assert player.do(LOAD, "s", "dark") == after_a_restart() == ("dark", 0)
    assert player.do(Q, "f", 9) == after_a_restart() == ("dark", 1)
    assert player.do(NEXT) == ("bright", 0)
    daemon.write_config(config(presets={"dark": ""}))
    assert after_a_restart() == ("", 0)

    assert player.do(NEXT) == ("dark", 0)
    daemon.stop()
    mark = daemon.state_dir / "current-preset.json"
    assert json.loads(mark.read_text()) == {"format": 1, "preset": "dark", "changed": False}
    mark.write_text('{"format": 1, "preset": 7')
    daemon.start()
    assert player.do() == ("", 0)
