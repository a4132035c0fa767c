"""Learning a control, and keeping what was learnt."""
import json
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import BUILD, Daemon, OscClient, chain, wait_for
from harness.midi import Controller

EFFECTS = 'a = { type = "svf"; cutoff = 500; }; g = { type = "gain"; };'
CONFIG = chain(EFFECTS, top="watch = false; presets = { p = { main = { level = -6; }; }; };")


def start_learning(daemon, *words):
    tool = subprocess.Popen(
        [BUILD / "sweepctl", "--port", str(daemon.port), "learn", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    assert "Move the control" in tool.stderr.readline()
    return tool


def learn(daemon, move, *words):
    with start_learning(daemon, *words) as tool:
        move()
        line = tool.communicate(timeout=40)[0].strip()
    assert tool.returncode == 0
    return line


def test_each_kind_of_midi_control_is_learnt_and_clock_is_not(pipewire, sweepd):
    daemon = sweepd(CONFIG + 'midi = { input = "pedal"; };')
    pedal = Controller(pipewire)
    assert not pipewire.peers("pedal"), "with an empty map, nothing is listened to"
    never = [(0xF8,), (0xFA,), (0xFE,), (0x80, 60, 0), (0x90, 60, 0), (0xB0, 123, 0)]
    for messages, source in [
        ([(0xB1, 74, 9)], "cc = 74; channel = 2;"),
        ([(0xB0, 0, 9), (0xB0, 0, 10)], "cc = 0; channel = 1;"),
        ([(0xB0, 7, 9), (0xB0, 39, 1)], "cc14 = 7; channel = 1;"),
        ([(0x99, 36, 9)], "note = 36; channel = 10;"),
        ([(0xE0, 0, 70)], "pitchbend = true; channel = 1;"),
        ([(0xD0, 9)], "pressure = true; channel = 1;"),
    ]:
        line = learn(
            daemon, lambda: pedal.wait_until_heard().send(*never, *messages), "/main/g/mix"
        )
        assert line == f'{{ {source} to = "/main/g/mix"; }}'
        assert daemon.status()["learnt"] == [line]

    bank = (0xB2, 0, 1), (0xB2, 32, 2), (0xC2, 5)
    line = learn(daemon, lambda: pedal.send(*bank), "/sweepd/preset/load/p")
    assert line == '{ program = 5; bank = 130; channel = 3; to = "/sweepd/preset/load/p"; }'
    assert daemon.get("/main/level") == 0, "the press that is learnt fires nothing"
    pedal.send(*bank)
    wait_for(lambda: daemon.get("/main/level") == -6)


def test_a_learnt_footswitch_outlives_a_kill_a_reload_and_a_restart(pipewire, sweepd):
    daemon = sweepd(CONFIG)
    pedal = Controller(pipewire).plug()
    press = (0xB0, 80, 127), (0xB0, 80, 0)

    def flips():
        before = daemon.get("/main/a/bypass")
        pedal.send(*press)
        wait_for(lambda: daemon.get("/main/a/bypass") == 1 - before)

    line = learn(daemon, lambda: pedal.send(*press), "/main/a/bypass", "toggle")
    daemon.kill()
    daemon.start()
    pedal.plug()
    flips()
    daemon.reload(chain('g = { type = "gain"; };'))
    daemon.ctl("reset")
    daemon.stop()
    daemon.start()
    pedal.plug()
    daemon.reload(CONFIG)
    flips()
    assert daemon.config_path.read_text() == CONFIG

    daemon.reload(f"{CONFIG} midi = {{ map = ({line}); }};")
    flips()  # once, not twice


def test_an_unknown_osc_address_is_learnt_and_chatter_is_not(sweepd):
    daemon = sweepd(CONFIG)
    tablet = OscClient(daemon.port)

    def move():
        for address in "/ping", "/1/xy/z", "/2", "/page3", "/main/g/mix":
            tablet.send(address, "f", 1)
        tablet.send("/accxyz", "fff", 0, 0, 1)
        assert tablet.sync() == []
        for slip in "/main/a/cutof", "/sweepd/nope", "/norm/x", "/x*", "/x\x01":
            tablet.send(slip, "f", 1)
            assert tablet.sync()[0][0] == "/sweepd/error"
        tablet.send('/1/"xy"', "ff", 1, 0.5)

    line = learn(daemon, move, "/norm/main/a/cutoff")
    assert line == r'{ address = "/1/\"xy\""; to = "/main/a/cutoff"; }'
    assert daemon.get("/main/a/cutoff") == 24000
    daemon.kill()
    daemon.start()
    tablet.send('/1/"xy"', "f", 0.5)
    assert tablet.get("/main/a/cutoff") == pytest.approx((5 * 24000) ** 0.5)

    tablet.send("/sweepd/subscribe")
    tablet.until('/1/"xy"')
    daemon.set("/main/a/cutoff", 5)
    tablet.until('/1/"xy"', 0)
    tablet.send("/sweepd/unsubscribe")

    daemon.ctl("unlearn", "/main/a/cutoff")
    assert "nothing has been learnt" in daemon.ctl("unlearn", "/main/a/cutoff", check=False).stderr
    daemon.kill()
    daemon.start()
    assert daemon.ctl("set", '/1/"xy"', 1, check=False).returncode == 1
    daemon.reload(f"{CONFIG} osc = {{ map = ({line}); }};")
    daemon.set('/1/"xy"', 1)
    assert daemon.get("/main/a/cutoff") == 24000


def test_learning_is_refused_called_off_or_taken_over(sweepd):
    daemon = sweepd(CONFIG)
    for words, cause in [
        (["/main/a/cutof"], "did you mean /main/a/cutoff"),
        (["/main/*/mix"], "not a pattern"),
        (["/sweepd/status"], "no command that a control can fire"),
        (["/sweepd/tap", "toggle"], "takes no action"),
        (["/main/mix", "togle"], "unknown action"),
    ]:
        refused = daemon.ctl("learn", *words, check=False)
        assert refused.returncode == 1 and cause in refused.stderr

    with start_learning(daemon, "/main/mix") as first, start_learning(
        daemon, "/main/level"
    ) as last:
        assert "someone else" in first.communicate(timeout=10)[1]
        assert daemon.status()["learning"] == "/main/level"
        last.send_signal(signal.SIGINT)
    assert (first.returncode, last.returncode) == (1, 1)
    wait_for(lambda: daemon.status()["learning"] is None)
    assert daemon.status()["learnt"] == []


@pytest.fixture(scope="session")
def at_the_end():
    """Takes checks that have long to wait, and runs them beside the tests that follow."""
    with ThreadPoolExecutor() as pool:
        checks = []
        yield lambda check: checks.append(pool.submit(check))
        for check in checks:
            check.result()


def test_learning_gives_up_after_30_s(at_the_end, tmp_path_factory):
    folder = tmp_path_factory.mktemp("learn")

    def check():
        daemon = Daemon(CONFIG, folder, folder)
        try:
            daemon.start()
            began = time.monotonic()
            with start_learning(daemon, "/main/mix") as tool:
                assert "no control moved within 30 s" in tool.communicate(timeout=45)[1]
            assert tool.returncode == 1 and time.monotonic() - began >= 30
            assert daemon.ctl("set", "/1/fader1", 1, check=False).returncode == 1
        finally:
            daemon.finish()

    at_the_end(check)


def test_a_file_of_format_2_opens_whole_and_is_still_written_alike(sweepd, tmp_path):
    stored = Path(__file__).parent / "stored/format-2"
    daemon = sweepd(CONFIG, state_dir=shutil.copytree(stored, tmp_path / "state"))
    state = json.loads((stored / "state.json").read_text())
    assert len(daemon.status()["learnt"]) == len(state["learnt"])
    assert daemon.get("/main/a/cutoff") == 812.5
    daemon.set("/1/fader1", 1)
    daemon.stop()
    state["values"]["/main/a/cutoff"] = 24000
    assert json.loads((tmp_path / "state/state.json").read_text()) == state
