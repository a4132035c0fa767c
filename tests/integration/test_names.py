"""A user's names win over built-in ones. The cases come from `sweepctl effects --json`.

Most tests rest on one rule: a config means the same whatever the user calls things in it.
"""
import json
import random
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest

from harness import OscClient, chain, noise, render, sweepctl
from harness.system import end
from test_layouts import widgets
from test_panel import SIZES, Browser, control

TYPES = {each["name"]: each for each in json.loads(sweepctl("effects", "--json").stdout)}
CIRCUIT = TYPES["circuit"]
CIRCUIT_PARAMS = [each["name"] for each in CIRCUIT["params"] + CIRCUIT["common_params"]]

# These lists must never grow: a config that loads must load in every later release.
RESERVED = {"sweepd", "norm", "input", "level", "mix", "bypass", "meter"}
RESERVED_FOR_BANDS = RESERVED | {"mod"}
RESERVED_FOR_PARAMS = {"type", "params", "signals", "in", "out"}
RESERVED_FOR_SIGNALS = {"in"}

FUNCTIONS = ["integrate", "delay", "tanh", "hyperbolic", "parabolic"]
WORDS = sorted(
    {
        *TYPES,
        *(
            each["name"]
            for kind in TYPES.values()
            for table in ("params", "band_params", "common_params", "keys")
            for each in kind[table]
        ),
        *RESERVED_FOR_BANDS,
        *RESERVED_FOR_PARAMS,
        *FUNCTIONS,
        *"from channels chains types presets tempo effects modulators ceiling node output".split(),
        *"limiter note auto_gain oversample_phase sidechain controls shelves next pi".split(),
    }
)
PARAM_NAMES = [each for each in WORDS if each not in RESERVED_FOR_PARAMS]
NEEDED_KEYS = {"iir": "b = [1];", "circuit": 'signals = { out = "in"; };', "steps": "values = [1];"}
LFO = 'modulators = { m = { type = "lfo"; rate = 50; }; };'
SOUND = noise(0.03)


def check(folder, config):
    (folder / "a.conf").write_text(config)
    return sweepctl("check", "a.conf", check=False, cwd=folder)


def assert_same_sound(folder, config, plain, *flags):
    wanted = render(folder, plain, SOUND, *flags)
    assert not np.array_equal(wanted, render(folder, chain(), SOUND)) and np.abs(wanted).max() > 0
    assert np.array_equal(render(folder, config, SOUND, *flags), wanted)


def addresses(daemon, below="/main"):
    return [line.split()[0] for line in daemon.ctl("get", below).stdout.splitlines()]


# Types


@pytest.mark.parametrize("name", TYPES)
def test_a_type_of_the_users_wins_as_an_effect_a_modulator_and_a_base(tmp_path, name):
    effect = "gain" if name != "gain" else "svf"
    types = f'{name} = {{ type = "{effect}"; level = -6; }}; on = {{ type = "{name}"; }};'
    config = chain(
        f'a = {{ type = "{name}"; }}; b = {{ type = "on"; }};', top=f"types = {{ {types} }};"
    )
    plain = chain("".join(f'{each} = {{ type = "{effect}"; level = -6; }};' for each in "ab"))
    assert_same_sound(tmp_path, config, plain)

    keys = 'type = "lfo"; rate = 70;' if name != "lfo" else 'type = "control"; value = 0.7;'
    moved = f'a = {{ type = "{effect}"; mod = {{ level = {{ m = 9; }}; }}; }};'
    config = chain(
        moved,
        f'modulators = {{ m = {{ type = "{name}"; }}; }};',
        f"types = {{ {name} = {{ {keys} }}; }};",
    )
    assert_same_sound(tmp_path, config, chain(moved, f"modulators = {{ m = {{ {keys} }}; }};"))


def test_a_type_that_names_itself_builds_on_the_built_in_one(sweepd):
    types, units, wanted = "", {"effect": "", "modulator": ""}, {}
    for name, kind in TYPES.items():
        param = next(each for each in kind["params"] + kind["common_params"] if each["modulated"])
        value = param["max"] if param["max"] != param["default"] else param["min"]
        types += f'{name} = {{ type = "{name}"; {param["name"]} = {value}; }};'
        units[kind["role"]] += f'{name} = {{ type = "{name}"; {NEEDED_KEYS.get(name, "")} }};'
        wanted[f"/main/{name}/{param['name']}"] = pytest.approx(value)
    daemon = sweepd(
        chain(units["effect"], f"modulators = {{ {units['modulator']} }};", f"types = {{{types}}};")
    )
    client = OscClient(daemon.port)
    assert {address: client.get(address) for address in wanted} == wanted


def test_a_type_wins_in_its_own_letter_case(tmp_path):
    config = chain(
        'a = { type = "Svf"; }; b = { type = "svf"; }; c = { type = "SVF"; };',
        top='types = { Svf = { type = "svf"; cutoff = 300; }; };',
    )
    plain = 'a = { type = "svf"; cutoff = 300; }; b = { type = "svf"; }; c = { type = "svf"; };'
    assert_same_sound(tmp_path, config, chain(plain))


@pytest.mark.parametrize(
    "types, cause",
    [
        ('a = { type = "a"; };', 'the type "a" is built on itself'),
        ('delay = { type = "long"; }; long = { type = "delay"; };', "only the type of that name"),
        ('svf = { type = "gain"; }; gain = { type = "svf"; };', "built on itself"),
        ('svf = { type = "svf"; qq = 1; };', 'unknown key "qq"'),
        ("svf = 1;", "svf must be a group"),
        ("svf = {};", "svf needs a type"),
    ],
)
def test_a_bad_type_is_an_error(tmp_path, types, cause):
    result = check(tmp_path, chain('a = { type = "svf"; };', top=f"types = {{ {types} }};"))
    assert result.returncode == 1 and cause in result.stderr


# Circuits


def circuit(names, signal="lp", keys=""):
    """Each param is set, modulated and in a preset, and all the functions are in use."""
    mod = "built-in-mod" if "mod" in names else "mod"
    params = "".join(f"{each} = {{ value = 0.1; max = 9; }};" for each in names)
    values = "".join(f"{each} = {0.3 + i / 7};" for i, each in enumerate(names))
    amounts = "".join(f"{each} = {{ m = 0.2; }};" for each in names)
    weight = " + ".join(f"{each} / {i + 2}" for i, each in enumerate(names))
    out = f"tanh(({weight}) * {signal}) + hyperbolic(parabolic(delay(in, 1)))"
    return chain(
        f"""c = {{ type = "circuit"; params = {{ {params} }}; {values} {mod} = {{ {amounts} }};
          signals = {{ {signal} = "integrate(in - {signal})"; out = "{out}"; }}; {keys} }};""",
        LFO,
        f"presets = {{ p = {{ main = {{ c = {{ {names[0]} = 7; }}; }}; }}; }};",
    )


@pytest.mark.parametrize("flags", [(), ("--preset", "p")])
def test_a_param_means_the_same_under_any_name(tmp_path, flags):
    wanted = render(tmp_path, circuit(["own"]), SOUND, *flags)
    assert not np.array_equal(wanted, render(tmp_path, circuit(["own", "more"]), SOUND))
    for name in PARAM_NAMES:
        assert np.array_equal(render(tmp_path, circuit([name]), SOUND, *flags), wanted), name


def test_a_signal_means_the_same_under_any_name(tmp_path):
    wanted = render(tmp_path, circuit(["own"]), SOUND)
    for name in set(WORDS) - RESERVED_FOR_SIGNALS - {"out"}:
        assert np.array_equal(render(tmp_path, circuit(["own"], name), SOUND), wanted), name


BUILT_IN_VALUES = {
    "cutoff": "300",
    "sigma": "500",
    "mix": "0.4",
    "level": "-5",
    "oversample": "8",
    "channels": '["FL"]',
    "from": '["input", "input"]',
}


@pytest.mark.parametrize("seed", range(20))
def test_a_built_in_key_that_is_shadowed_works_under_its_other_name(tmp_path, seed):
    rng = random.Random(seed)
    names = rng.sample([*BUILT_IN_VALUES, "bypass", "mod", *FUNCTIONS], rng.randint(1, 10))
    chosen = rng.sample(list(BUILT_IN_VALUES), rng.randint(3, len(BUILT_IN_VALUES)))

    def config(own):
        keys = (
            f"{'built-in-' if each in own else ''}{each} = {BUILT_IN_VALUES[each]};"
            for each in chosen
        )
        return circuit(own, keys="".join(keys))

    assert_same_sound(tmp_path, config(names), config([f"p{i}" for i in range(len(names))]))


def test_a_shadowed_parameter_takes_mod_and_presets(tmp_path):
    def config(own, level):
        return chain(
            f"""c = {{ type = "mine"; {own} = 2; mod = {{ {level} = {{ m = 6; }}; }}; }};""",
            LFO,
            f"""presets = {{ p = {{ main = {{ c = {{ {level} = -9; }}; }}; }}; }};
            types = {{ mine = {{ type = "circuit"; params = {{ {own} = {{ value = 1; max = 3; }};
              }}; {own} = 3; signals = {{ out = "{own} * in"; }}; }}; }};""",
        )

    assert_same_sound(
        tmp_path, config("level", "built-in-level"), config("own", "level"), "--preset", "p"
    )


@pytest.mark.parametrize(
    "config, cause",
    [
        (circuit(["own"], keys="built-in-mix = 1;"), 'unknown key "built-in-mix"'),
        (circuit(["own"], keys="built-in-own = 1;"), 'unknown key "built-in-own"'),
        (circuit(["mix"], keys="built-in-mix = 2;"), "built-in-mix must be a number from 0 to 1"),
        (circuit(["oversample"], keys="built-in-oversample = 3;"), "1, 2, 4 or 8"),
        (circuit(["built-in-mix"]), "letters, digits and '_'"),
        (circuit(["type2"]).replace("type2 = {", "type = {", 1), "cannot be read without it"),
        (circuit(["own"], "own"), "that is the name of a parameter"),
        (circuit(["own"]).replace("own / 2", "tanh"), "expected '(' after tanh"),
    ],
    ids=range(8),
)
def test_a_bad_name_in_a_circuit_is_an_error(tmp_path, config, cause):
    result = check(tmp_path, config)
    assert result.returncode == 1 and cause in result.stderr


def test_each_parameter_has_an_address_of_its_own_everywhere(sweepd):
    daemon = sweepd(circuit(CIRCUIT_PARAMS))
    listed = addresses(daemon, "/main/c")
    assert sorted(listed) == sorted(
        f"/main/c/{path}"
        for name in CIRCUIT_PARAMS
        for path in (name, f"built-in-{name}", f"mod/{name}/m")
    )

    client = OscClient(daemon.port)
    for param in CIRCUIT["params"] + CIRCUIT["common_params"]:
        client.send(f"/main/c/{param['name']}", "f", 8.5)
        assert client.get(f"/main/c/{param['name']}") == 8.5
        assert client.get(f"/main/c/built-in-{param['name']}") == param["default"]

    described = daemon.http("/sweepd/model/main").json["units"][1]["controls"]
    assert [each["address"] for each in described] == listed
    assert {each["name"]: each.get("max") for each in described}["bypass"] == 9

    session = json.loads(daemon.http("/sweepd/layout/open-stage-control").body)
    kinds = {each.get("address"): each["type"] for each in widgets(session["content"])}
    assert set(listed) <= set(kinds)
    assert (kinds["/main/c/bypass"], kinds["/main/c/built-in-bypass"]) == ("fader", "button")
    touchosc = ElementTree.fromstring(zlib.decompress(daemon.http("/sweepd/layout/touchosc").body))
    sent = {each.findtext("path/partial/value") for each in touchosc.iter("osc")}
    assert {"/norm/main/c/bypass", "/main/c/built-in-bypass"} <= sent


def test_a_saved_preset_tells_a_param_from_the_built_in_one(sweepd):
    daemon = sweepd(circuit(["mix", "mod"]))
    values = {"/main/c/mix": 6, "/main/c/built-in-mix": 0.25, "/main/c/built-in-mod/mod/m": -2}
    for address, value in values.items():
        daemon.set(address, value)
    daemon.ctl("preset", "save", "kept")
    daemon.ctl("reset")
    assert all(daemon.get(address) != value for address, value in values.items())
    daemon.stop()
    daemon.start().ctl("preset", "load", "kept")
    assert {address: daemon.get(address) for address in values} == values


def test_the_panel_takes_a_param_for_what_it_is(sweepd, request):
    config = circuit(["bypass", "mod", "sync", "time"])
    daemon = sweepd(config.replace("sync = { value", 'sync = { unit = "beats"; value'))
    page = Browser(f"http://127.0.0.1:{daemon.web_port}/", SIZES["tablet"])
    request.addfinalizer(lambda: end(page.process))

    page.expect(".controls " + control("c/bypass"), "0.30")
    page.expect(control("c/built-in-mod/mod/m"), "m → mod")
    assert page.visible(control("c/time")) and not page.visible(".bypassed, .bands")
    page.tap(".title " + control("c/built-in-bypass"))
    page.expect(".bypassed", "")
    assert daemon.get("/main/c/bypass") == pytest.approx(0.3)
    assert page.faults() == []


# Every other name


GAIN = '{ type = "gain"; }'
NAMED = {
    "chain": (RESERVED, "chains = { NAME = {}; }; presets = { p = { NAME = { mix = 0; }; }; };"),
    "effect": (
        RESERVED,
        chain(
            f'NAME = {GAIN}; z = {{ type = "gain"; from = "NAME"; }};',
            top="presets = { p = { main = { NAME = { mix = 0; }; }; }; };",
        ),
    ),
    "modulator": (
        RESERVED,
        chain(
            'z = { type = "gain"; mod = { mix = { NAME = 1; }; }; };',
            'modulators = { NAME = { type = "lfo"; }; };',
        ),
    ),
    "band": (
        RESERVED_FOR_BANDS,
        chain(
            'e = { type = "eq"; bands = { NAME = {}; }; };',
            top="presets = { p = { main = { e = { NAME = { q = 2; }; }; }; }; };",
        ),
    ),
    "type": (set(), chain('z = { type = "NAME"; };', top=f"types = {{ NAME = {GAIN}; }};")),
    "preset": (set(), chain(top="presets = { NAME = { tempo = 99; }; };")),
    "param": (
        RESERVED_FOR_PARAMS,
        chain(
            'c = { type = "circuit"; params = { NAME = { value = 1; }; };'
            'signals = { out = "NAME * in"; }; };'
        ),
    ),
}


@pytest.mark.parametrize("kind", NAMED)
def test_the_reserved_names_never_grow(tmp_path, kind):
    reserved, config = NAMED[kind]
    results = {word: check(tmp_path, config.replace("NAME", word)) for word in WORDS}
    assert {word for word, result in results.items() if result.returncode} == reserved
    for word in reserved:
        assert "reserved" in results[word].stderr or "cannot be named" in results[word].stderr


def test_a_band_shares_a_name_with_a_parameter_of_its_eq(sweepd):
    daemon = sweepd(chain('e = { type = "eq"; preamp = -3; bands = { preamp = { q = 2; }; }; };'))
    client = OscClient(daemon.port)
    assert (client.get("/main/e/preamp"), client.get("/main/e/preamp/q")) == (-3, 2)
    both = daemon.http("/main/e/preamp").json
    assert (both["VALUE"], both["CONTENTS"]["q"]["VALUE"]) == ([-3], [2])


def osc_map(*pairs):
    entries = ", ".join(f'{{ address = "{address}"; to = "{to}"; }}' for address, to in pairs)
    return f"osc = {{ map = ({entries}); }};"


def test_a_mapping_wins_over_every_built_in_parameter(sweepd):
    units, params = {"effect": "", "modulator": ""}, {}
    for name, kind in TYPES.items():
        units[kind["role"]] += f'{name} = {{ type = "{name}"; {NEEDED_KEYS.get(name, "")} }};'
        for param in kind["params"] + kind["common_params"]:
            params[f"/main/{name}/{param['name']}"] = f"/main/{name}/built-in-{param['name']}"
    daemon = sweepd(
        chain(
            units["effect"],
            f"modulators = {{ {units['modulator']} }};",
            osc_map(*((address, "/main/mix") for address in params)),
        )
    )
    before = daemon.ctl("get", "/main/*/*").stdout
    assert set(addresses(daemon)) == {*params.values(), "/main/mix", "/main/level", "/main/bypass"}
    client = OscClient(daemon.port)
    for i, address in enumerate(params):
        client.send(address, "f", i / 1024)
        assert client.get("/main/mix") == i / 1024
    assert daemon.ctl("get", "/main/*/*").stdout == before


def test_a_parameter_that_gave_way_keeps_its_key_and_finds_a_free_address(sweepd):
    moved = "/main/a/built-in-built-in-q"
    daemon = sweepd(
        chain(
            'a = { type = "svf"; q = 3; };',
            top=osc_map(("/main/a/built-in-q", "/main/mix"), ("/main/a/q", moved))
            + "presets = { p = { main = { a = { built-in-built-in-q = 5; }; }; }; };",
        )
    )
    assert daemon.get(moved) == 3
    daemon.ctl("preset", "load", "p")
    assert daemon.get(moved) == 5
    daemon.set("/main/a/q", 1)
    assert daemon.get(moved) == 100


@pytest.mark.parametrize(
    "address, to, cause",
    [
        ("/main/mix", "/main/level", "already in use"),
        ("/main/c/own", "/main/level", "already in use"),
        ("/main/c/mod/own/m", "/main/level", "already in use"),
        ("/sweepd/tempo", "/main/level", "already in use"),
        ("/sweepd/later", "/main/level", "already in use"),
        ("/norm/later", "/main/level", "already in use"),
        ("/main/c/cutoff", "/main/c/cutoff", "now at /main/c/built-in-cutoff"),
    ],
)
def test_an_address_that_a_mapping_cannot_have(tmp_path, address, to, cause):
    result = check(tmp_path, circuit(["own"]) + osc_map((address, to)))
    assert result.returncode == 1 and cause in result.stderr
