"""Generated layouts, against the two file formats and against the daemon."""
import itertools
import json
import zlib
from xml.etree import ElementTree

import pytest

from harness import OscClient, sweepctl

NASTY = '<img src=x onerror=alert(1)> ]]> & "q"'
CONFIG = """chains = {
  main = { description = %s;
    modulators = { m = { type = "lfo"; }; };
    effects = { a = { type = "svf"; mod = { cutoff = { m = 1; }; }; }; p = { type = "phaser"; };
                e = { type = "eq"; bands = { low = {}; high = {}; }; }; }; };
  big = { effects = { %s }; };
  bare = {};
};
presets = { %s };""" % (
    json.dumps(NASTY),
    "".join(f'l{i} = {{ type = "ladder"; }};' for i in range(12)),
    "".join(f"p{i} = {{}};" for i in range(20)),
)

# What TouchOSC itself writes for each type of node in a file of format 6.
COMMON = {
    "background",
    "color",
    "cornerRadius",
    "frame",
    "grabFocus",
    "interactive",
    "locked",
    "name",
    "orientation",
    "outline",
    "outlineStyle",
    "pointerPriority",
    "shape",
    "visible",
}
PROPERTIES = {
    "GROUP": "",
    "PAGE": "tabColorOff tabColorOn tabLabel textColorOff textColorOn",
    "PAGER": "tabLabels tabbar tabbarDoubleTap tabbarSize textSizeOff textSizeOn",
    "LABEL": "font textAlignH textAlignV textClip textColor textLength textSize",
    "FADER": "bar barDisplay cursor cursorDisplay grid gridColor gridSteps response responseFactor",
    "BUTTON": "buttonType press release valuePosition",
    "RADIO": "radioType steps",
}
OSC_PARTS = [
    "enabled",
    "send",
    "receive",
    "feedback",
    "noDuplicates",
    "connections",
    "triggers",
    "path",
    "arguments",
]


@pytest.fixture
def daemon(sweepd):
    return sweepd(CONFIG)


def layout(daemon, kind):
    path = daemon.folder / "layout"
    sweepctl("layout", "-c", daemon.config_path, "--format", kind, "-o", path)
    assert daemon.http(f"/sweepd/layout/{kind}").body == path.read_bytes()
    return path.read_bytes()


def assert_apart(frames, width, height):
    for x, y, w, h in frames:
        assert 0 <= x < x + w <= width and 0 <= y < y + h <= height
    for (x, y, w, h), (u, v, s, t) in itertools.combinations(frames, 2):
        assert x + w <= u or u + s <= x or y + h <= v or v + t <= y


def assert_accepted(daemon, messages):
    """Each is an address and its arguments. Together they reach every parameter and preset."""
    client = OscClient(daemon.port)
    for address, *values in messages:
        client.send(
            address, "".join("s" if isinstance(each, str) else "f" for each in values), *values
        )
        assert not [each for each in client.sync() if each[0] == "/sweepd/error"]
    reached = {each[0].removeprefix("/norm") for each in messages}
    assert {
        line.split()[0] for line in daemon.ctl("get", "/{main,big,bare}").stdout.splitlines()
    } <= reached
    assert "/sweepd/subscribe" in reached
    assert all(
        any(f"p{i}" in (each[0].split("/")[-1], *each[1:]) for each in messages) for i in range(20)
    )


def properties(node):
    return {each.findtext("key"): each.find("value") for each in node.find("properties")}


def frame(node):
    return [float(properties(node)["frame"].findtext(part)) for part in "xywh"]


def argument(partial):
    if partial.findtext("type") == "VALUE":
        return float(partial.findtext("scaleMax"))
    value = partial.findtext("value")
    return value if partial.findtext("conversion") == "STRING" else float(value)


def test_a_touchosc_layout(daemon):
    root = ElementTree.fromstring(zlib.decompress(layout(daemon, "touchosc")))
    nodes = list(root.iter("node"))
    pages = [
        page for each in nodes if each.get("type") == "PAGER" for page in each.find("children")
    ]
    assert (root.tag, root.attrib) == ("lexml", {"version": "6"})
    assert len({each.get("ID") for each in nodes}) == len(nodes)
    for node in nodes:
        kind = "PAGE" if node in pages else node.get("type")
        assert set(properties(node)) == COMMON | set(PROPERTIES[kind].split())
        assert node.find("values") is not None
        assert kind != "LABEL" or properties(node)["interactive"].text == "0"
        if kind != "PAGER":
            assert_apart([frame(each) for each in node.findall("children/node")], *frame(node)[2:])
    assert {"main", "big", "bare"} <= {properties(page)["tabLabel"].text for page in pages}
    assert any(NASTY in (each.text or "") for each in root.iter("default"))

    for each in root.iter("osc"):
        assert [part.tag for part in each] == OSC_PARTS and set(each.findtext("connections")) == {
            "1"
        }
    # Its subscribe button names the app's receive port, where this test does not listen.
    assert_accepted(
        daemon,
        [
            (address, *([] if "subscribe" in address else map(argument, each.find("arguments"))))
            for each in root.iter("osc")
            if (address := each.findtext("path/partial/value"))
        ],
    )


def widgets(container):
    assert not ("tabs" in container and "widgets" in container)
    yield container
    for child in container.get("tabs", container.get("widgets", [])):
        yield from widgets(child)


def sent_by(widget):
    if widget["type"] == "fader":
        return [widget["range"]["max"]]
    if widget["type"] == "switch":
        return widget["values"][-1:]
    return [] if widget.get("on", 1) is None else [widget.get("on", 1)]


def test_an_open_stage_control_layout(daemon):
    session = json.loads(layout(daemon, "open-stage-control"))
    everything = list(widgets(session["content"]))
    assert (session["type"], session["content"]["type"]) == ("session", "root")
    assert len({each["id"] for each in everything}) == len(everything)
    assert {"main", "big", "bare"} <= {
        each["label"] for each in everything if each["type"] == "tab"
    }
    for each in everything:
        assert_apart(
            [
                [child[key] for key in ("left", "top", "width", "height")]
                for child in each.get("widgets", [])
            ],
            1e4,
            1e4,
        )
    assert_accepted(
        daemon, [(each["address"], *sent_by(each)) for each in everything if "address" in each]
    )


@pytest.mark.parametrize("presets", [0, 7, 8])
def test_the_bar_has_a_button_for_the_beat_unless_presets_fill_it(sweepd, presets):
    names = "".join(f"p{i} = {{}};" for i in range(presets))
    daemon = sweepd(f"chains = {{ main = {{}}; }}; presets = {{ {names} }};")
    top = json.loads(layout(daemon, "open-stage-control"))["content"]["widgets"]
    assert ("/sweepd/beat/reset" in [each.get("address") for each in top]) == (presets < 8)
    assert_apart(
        [[each[key] for key in ("left", "top", "width", "height")] for each in top], 1280, 800
    )
