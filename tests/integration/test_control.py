"""A message means the same by every way in: OSC, the WebSocket and a render script."""
import json
import re
import time

import numpy as np
import pytest

from harness import RATE, ROOT, OscClient, bundle, chain, db, message, render, sweepctl, wait_for
from harness.web import WebSocket

# An impulse comes out one beat late, at the chain's level: so a render shows both live values.
CONFIG = chain(
    'echo = { type = "delay"; sync = 1; };',
    top="""watch = false;
    presets = { soft = { main = { level = -20; }; }; };
    osc = { map = ({ address = "/fader"; to = "/main/level"; min = -40; max = 0; }); };""",
)
LEVEL, TEMPO, ERROR = "/main/level", "/sweepd/tempo", "/sweepd/error"
LOAD, SAVE, LIST = "/sweepd/preset/load", "/sweepd/preset/save", "/sweepd/preset/list"
CURRENT = "/sweepd/preset/current"
SOFT = ("/sweepd/preset", "soft", "config")
TAP_SECONDS = 0.25


def case(*messages, level=0, tempo=120, answers=(), offline=True):
    expected = {"level": level, "tempo": tempo, "answers": list(answers)}
    return pytest.param(messages, expected, offline, id=" ".join(map(str, messages[-1])))


def live_case(*messages, **expected):
    return case(*messages, offline=False, **expected)


CASES = [
    case((LEVEL, -6), level=-6),
    case((LEVEL, -6, 50), level=-6),
    case(("/fader", 0.25), level=-30),
    case(("/norm" + TEMPO, 1), tempo=400),
    case(("/m*/level", -3), level=-3),
    case((TEMPO, 60), (TEMPO, 0), tempo=60),
    case(("/sweepd/tap",), ("/sweepd/tap", 1), tempo=60 / TAP_SECONDS),
    case((TEMPO, 60), ("/sweepd/beat/reset",), tempo=60),
    case((LEVEL, -6), (TEMPO, 60), ("/sweepd/reset",)),
    case((LEVEL, -6), ("/sweepd/reset", 0), level=-6),
    case((LEVEL, -6), ("/sweepd/panic",), level=-6),
    case((LOAD, "soft"), level=-20),
    case((LOAD, "soft", 300), level=-20),
    case((LOAD + "/soft",), level=-20),
    case((LOAD + "/soft", 1), level=-20),
    case((LOAD + "/soft", 0)),
    case((LOAD + "/soft", 1000), level=-20),
    case(("/sweepd/preset/next",), level=-20),
    case(("/sweepd/preset/previous", 1), level=-20),
    case(("/sweepd/preset/morph", "soft", "soft", 0), level=-20),
    live_case((SAVE, "mine"), ("/sweepd/preset/morph/mine/soft", 0.25), level=-5),
    case((LOAD, "loud"), answers=[(ERROR, LOAD, 'there is no preset named "loud"')]),
    case(
        ("/sweepd/panic", "now"),
        answers=[(ERROR, "/sweepd/panic", "expected no argument, or a button's number")],
    ),
    live_case((LEVEL, -6), (SAVE, "mine"), (LEVEL, -9), (LOAD, "mine"), level=-6),
    live_case((SAVE, "mine"), (LIST,), answers=[SOFT, ("/sweepd/preset", "mine", "saved")]),
    live_case((SAVE, "mine"), ("/sweepd/preset/delete", "mine"), (LIST,), answers=[SOFT]),
    live_case((SAVE, "mine"), (CURRENT,), answers=[(CURRENT, "mine", 0)]),
    live_case(("/sweepd/reload",), tempo=90),
    live_case(
        ("/sweepd/learn", LEVEL),
        ("/sweepd/unlearn", LEVEL),
        answers=[(ERROR, "/sweepd/learn", "it was called off, and nothing was learnt")],
    ),
    live_case(("/sweepd/midi/watch",), ("/sweepd/midi/unwatch",)),
    live_case((LEVEL, -6), ("/sweepd/get", "/*/level"), level=-6, answers=[(LEVEL, -6)]),
    live_case(("/sweepd/sync", 7), answers=[("/sweepd/synced", 7)]),
    live_case(("/sweepd/subscribe",), ("/sweepd/status",), answers=[("/sweepd/status", 1)]),
    live_case(
        ("/sweepd/subscribe",),
        ("/sweepd/unsubscribe",),
        ("/sweepd/status",),
        answers=[("/sweepd/status", 0)],
    ),
    live_case(
        ("/sweepd/devices",),
        answers=[(ERROR, "/sweepd/devices", "sweepd is waiting for PipeWire")],
    ),
]


def encode(address, *values):
    return message(address, "".join("s" if type(v) is str else "f" for v in values), *values)


def connect(daemon, way):
    return OscClient(daemon.port) if way == "osc" else WebSocket(daemon.web_port)


def answers_of(client, subscribed):
    """Up to a sync. A status is cut down to its number of subscribers."""
    client.send(encode("/sweepd/sync", 99))
    answers = []
    while (answer := client.receive()) != ("/sweepd/synced", 99):
        if isinstance(answer, dict):  # OSCQuery's notice of a change
            continue
        if answer[0] == "/sweepd/status":
            answers.append((answer[0], len(json.loads(answer[3])["osc"]["subscribers"])))
        elif not subscribed:
            answers.append(answer)
    return answers


def result_live(daemon, way, messages):
    daemon.write_config(CONFIG + "tempo = 90;")  # only a reload sees it
    client = connect(daemon, way)
    if messages[0] == ("/sweepd/tap",):
        start = time.time() + 0.5
        taps = [bundle(encode(*m), at=start + i * TAP_SECONDS) for i, m in enumerate(messages)]
        client.send(bundle(*taps))
        wait_for(lambda: daemon.get(TEMPO) != 120)
    else:
        for each in messages:
            client.send(encode(*each))
    answers = answers_of(client, ("/sweepd/subscribe",) in messages)
    return {"level": daemon.get(LEVEL), "tempo": daemon.get(TEMPO), "answers": answers}


def write_script(folder, messages, start=0):
    lines = [(start + i * TAP_SECONDS, *each) for i, each in enumerate(messages)]
    (folder / "script").write_text("\n".join(" ".join(map(str, line)) for line in lines))
    return folder / "script"


def result_of_script(folder, messages):
    impulse = np.zeros((4 * RATE, 1))
    impulse[2 * RATE] = 0.5
    render(folder, CONFIG, impulse)
    flags = "-c", "render.conf", "--script", write_script(folder, messages), "in.wav", "out.wav"
    errors = sweepctl("render", *flags, check=False, cwd=folder).stderr
    if errors:
        return errors
    out = render(folder, CONFIG, impulse, "--script", folder / "script")[:, 0]
    return db(out.sum() / 0.5), 60 / (np.argmax(out) / RATE - 2)


@pytest.mark.parametrize("messages, expected, offline", CASES)
def test_a_command_has_one_result_by_osc_websocket_and_script(
    sweepd, tmp_path, messages, expected, offline
):
    for way in "osc", "websocket":
        result = result_live(sweepd(CONFIG), way, messages)
        assert result == expected | {"tempo": pytest.approx(expected["tempo"])}, way

    result = result_of_script(tmp_path, messages)
    if not offline:
        assert "this command is for a running daemon, not a render" in result
    elif expected["answers"]:
        assert expected["answers"][0][2] in result
    else:
        assert result == pytest.approx((expected["level"], expected["tempo"]), abs=0.01)


def test_those_cases_hold_every_command_of_the_manual():
    table = (ROOT / "docs/osc.md").read_text().split("## Commands")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE))
    documented = set(re.findall(r"/sweepd/[a-z/]+", first_cells))
    sent = {each[0] for param in CASES for each in param.values[0]}
    assert len(documented) > 10 and documented <= sent


@pytest.fixture(params=["osc", "websocket", "script"])
def hear(request, tmp_path, sweepd):
    """hear(config, message, check) gives check() what comes out for a steady input, from before the
    message until well after it, as a gain for each frame."""
    steady = np.full((30 * RATE, 2), 0.25)

    def by_script(config, sent, check):
        script = write_script(tmp_path, [sent], start=1)
        check(render(tmp_path, config, steady[: 3 * RATE], "--script", script)[36000:, 0] / 0.25)

    def live(config, sent, check):
        pipewire = request.getfixturevalue("pipewire")
        daemon = sweepd(config)
        client = connect(daemon, request.param)

        def take():
            daemon.ctl("reset")
            with pipewire.play(steady, "sweepd.main"), pipewire.record("speakers") as recorder:
                recorder.wait_for_sound(settle=0.75)
                recorder.wait(0.1)
                client.send(encode(*sent))
                recorder.wait(1.5)
            check(recorder.samples[:, 0] / 0.25)

        pipewire.repeat_on_overrun(take)

    return by_script if request.param == "script" else live


def test_a_preset_buttons_large_number_is_a_glide_by_every_way(hear):
    def check(gain):
        assert (gain[0], gain[-1]) == pytest.approx((1, 0.1), abs=1e-4)
        assert np.sum((gain < 0.9999) & (gain > 0.10001)) / RATE == pytest.approx(1, abs=0.01)

    hear(CONFIG, (LOAD + "/soft", 1000), check)


def test_panic_empties_a_delay_by_every_way(hear):
    def check(gain):
        assert (gain[0], gain[-1]) == pytest.approx((1, 1), abs=1e-4)
        assert np.sum(gain < 0.5) / RATE == pytest.approx(0.5, abs=0.03)

    hear(CONFIG, ("/sweepd/panic",), check)
