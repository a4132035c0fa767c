"""Reloads, presets and saved state: what keeps its value, and what survives a power cut."""
import json
import random
import shutil
import signal
import threading
import time
from pathlib import Path

import pytest

from harness import OscClient, chain, wait_for
from test_osc import EFFECTS

CONFIG = chain(EFFECTS, top="presets = { dark = { main = { a = { cutoff = 100; }; }; }; };")


def edit_by(how, daemon, text):
    if how == "restart":
        daemon.stop()
    if how == "in place":
        daemon.config_path.write_text(text)
    else:
        daemon.write_config(text)
    if how == "restart":
        daemon.start()
    elif how == "signal":
        daemon.process.send_signal(signal.SIGHUP)
    elif how == "osc":
        daemon.osc("/sweepd/reload")


@pytest.mark.parametrize("how", ["renaming", "in place", "signal", "osc", "restart"])
def test_an_edit_wins_and_every_other_value_stays_live(sweepd, how):
    text = CONFIG + ("" if how in ("renaming", "in place") else "watch = false;")
    daemon = sweepd(text)
    for address, value in ("cutoff", 800), ("q", 5), ("mode", "notch"):
        daemon.set(f"/main/a/{address}", value)
    edit_by(how, daemon, text.replace("500", "600"))
    wait_for(lambda: daemon.get("/main/a/cutoff") == 600)
    assert (daemon.get("/main/a/q"), daemon.get("/main/a/mode")) == (5, "notch")
    if how == "signal":
        assert daemon.read_notices().count("READY=1") == 2 and "RELOADING=1" in daemon.notices


def test_includes_imports_and_links_are_watched_unless_that_is_off(sweepd, tmp_path):
    (tmp_path / "eq.txt").write_text("Preamp: -1 dB")
    (tmp_path / "real.conf").write_text("tempo = 100;")
    (tmp_path / "links").mkdir()
    (tmp_path / "links/link.conf").symlink_to(tmp_path / "real.conf")
    daemon = sweepd(
        chain('e = { type = "eq"; file = "../eq.txt"; };', top='@include "../links/link.conf"')
    )
    (tmp_path / "eq.txt").write_text("Preamp: -2 dB")
    wait_for(lambda: daemon.get("/main/e/preamp") == -2)
    (tmp_path / "real.conf").write_text("tempo = 101; watch = false;")
    wait_for(lambda: daemon.get("/sweepd/tempo") == 101)
    (tmp_path / "real.conf").write_text("tempo = 102;")
    time.sleep(0.3)
    assert daemon.get("/sweepd/tempo") == 101


@pytest.mark.parametrize(
    "links, path",
    [
        ({"current": "v0"}, "current/sweepd.conf"),
        ({"current": "v0", "sweepd.conf": "current/sweepd.conf"}, "sweepd.conf"),  # Kubernetes
        ({"current": "{}/v0", "etc/static": "../current", "etc/x": "static"}, "etc/x/sweepd.conf"),
    ],
)
def test_swapping_a_link_on_the_way_to_the_config_reloads_it(sweepd, tmp_path, links, path):
    (tmp_path / "etc").mkdir()
    for version in range(3):
        (tmp_path / f"v{version}").mkdir()
        (tmp_path / f"v{version}/sweepd.conf").write_text(chain(top=f"tempo = {100 + version};"))
    for name, target in links.items():
        (tmp_path / name).symlink_to(target.format(tmp_path))
    daemon = sweepd(None, args=["-c", tmp_path / path])
    for version in 1, 2:
        (tmp_path / "next").symlink_to(f"v{version}")
        (tmp_path / "next").replace(tmp_path / "current")
        wait_for(lambda: daemon.get("/sweepd/tempo") == 100 + version)
    (tmp_path / "v2/sweepd.conf").write_text(chain(top="tempo = 90;"))
    wait_for(lambda: daemon.get("/sweepd/tempo") == 90)


def test_a_bad_reload_changes_nothing_and_its_errors_reach_the_asker(sweepd):
    daemon = sweepd(CONFIG)
    daemon.write_config(CONFIG.replace("500", "600").replace("ladder", "lader") + "tempo = 1;")
    result = daemon.ctl("reload", check=False)
    assert result.returncode == 1
    for place in result.stderr, daemon.log, daemon.status()["reload_errors"]:
        assert 'sweepd.conf:3: unknown type "lader"' in place and "sweepd.conf:4: tempo" in place
    assert daemon.get("/main/a/cutoff") == 500


def test_a_save_and_a_reload_right_after_it_are_one_reload(sweepd):
    daemon = sweepd(CONFIG)
    daemon.process.send_signal(signal.SIGSTOP)
    daemon.write_config(CONFIG.replace("500", "600"))
    daemon.osc("/sweepd/reload")
    daemon.process.send_signal(signal.SIGCONT)
    wait_for(lambda: daemon.get("/main/a/cutoff") == 600)
    time.sleep(0.3)
    assert daemon.log.count("config reloaded") == 1


def test_with_no_file_the_built_in_config_runs(sweepd):
    if Path("/etc/sweepd/sweepd.conf").exists():
        pytest.skip("this machine has a system config")
    assert sweepd(None).get("/main/swirl/stages") == 4


def test_presets_are_saved_listed_loaded_and_deleted(sweepd):
    daemon = sweepd(CONFIG)
    name = 'Bühne <1> & "2"'
    daemon.set("/main/a/q", 0.1234567)
    daemon.ctl("preset", "save", name)
    daemon.ctl("reset")
    daemon.stop()
    daemon.start()
    assert daemon.ctl("preset", "list").stdout.splitlines() == ["dark", name]
    daemon.ctl("preset", "load", name)
    assert daemon.get("/main/a/q") == 0.1234567
    daemon.ctl("preset", "delete", name)
    for words in ("load", name), ("delete", "dark"), ("save", "../x"), ("save", ".x"), ("save", ""):
        assert daemon.ctl("preset", *words, check=False).returncode != 0
    assert list(daemon.state_dir.glob("presets/*")) == []


def test_there_are_at_most_1024_saved_presets(sweepd, tmp_path):
    (tmp_path / "presets").mkdir()
    for i in range(1024):
        (tmp_path / f"presets/{i}.json").write_text("")
    daemon = sweepd(CONFIG, state_dir=tmp_path)
    assert "1024" in daemon.ctl("preset", "save", "more", check=False).stderr
    assert "damaged" in daemon.ctl("preset", "load", "7", check=False).stderr
    daemon.ctl("preset", "save", "7")


def test_a_change_is_saved_soon_and_a_stream_of_them_rarely(sweepd):
    daemon = sweepd(CONFIG)
    client, path, versions = OscClient(daemon.port), daemon.state_dir / "state.json", set()
    start = time.monotonic()
    for value in range(1000, 1201):
        client.send("/main/a/cutoff", "f", value)
        time.sleep(0.005)
        versions |= {path.read_text()} if path.exists() else set()
    assert len(versions) <= (time.monotonic() - start) / 1.5
    wait_for(lambda: path.exists() and "1200" in path.read_text())
    daemon.kill()
    assert daemon.start().get("/main/a/cutoff") == 1200


def test_files_of_format_1_open_whole_and_are_still_written_alike(sweepd, tmp_path):
    stored = Path(__file__).parent / "stored/format-1"
    daemon = sweepd(CONFIG, state_dir=shutil.copytree(stored, tmp_path / "state"))
    state = json.loads((stored / "state.json").read_text())
    assert {address: daemon.get(address) for address in state["values"]} == state["values"]
    daemon.ctl("preset", "load", "verse")
    assert (daemon.get("/main/a/q"), daemon.get("/main/b/model")) == (4, "transistor")
    daemon.set("/main/b/model", "tanh")
    daemon.stop()
    state["values"]["/main/a/q"], state["config"]["/main/a/q"] = 4, pytest.approx(0.7071)
    assert json.loads((tmp_path / "state/state.json").read_text()) == state


def test_values_of_an_effect_that_is_gone_are_skipped_with_a_note(sweepd):
    daemon = sweepd(CONFIG)
    daemon.set("/main/{a,b}/cutoff", 900)
    daemon.ctl("preset", "save", "p")
    edit_by("restart", daemon, CONFIG.replace(" b =", " c ="))
    daemon.ctl("preset", "load", "p")
    assert daemon.get("/main/a/cutoff") == 900
    assert daemon.log.count("that the config no longer has, such as /main/b/cutoff") == 2


OTHER = 'other = { effects = { g = { type = "gain"; }; }; };'
BOTH = CONFIG.replace("chains = {", "chains = { " + OTHER) + "watch = false;"


@pytest.mark.parametrize("leave", ["osc", "restart"])
@pytest.mark.parametrize("come_back", ["osc", "restart"])
def test_what_is_commented_out_and_comes_back_has_its_live_values(sweepd, leave, come_back):
    daemon = sweepd(BOTH)
    moved = {"/other/level": -3, "/other/g/mix": 0.5, "/main/a/q": 5, "/main/a/mode": "notch"}
    for address, value in [*moved.items(), ("/main/a/cutoff", 800)]:
        daemon.set(address, value)

    edit_by(leave, daemon, BOTH.replace(OTHER, f"/* {OTHER} */").replace(" a =", " away ="))
    wait_for(lambda: daemon.ctl("get", "/other", check=False).returncode == 1)
    daemon.reload()
    daemon.stop()
    daemon.start()
    edit_by(come_back, daemon, BOTH.replace("500", "600"))
    wait_for(lambda: daemon.ctl("get", "/other", check=False).returncode == 0)
    assert {address: daemon.get(address) for address in moved} == moved
    assert daemon.get("/main/a/cutoff") == 600  # an edit still wins


def test_reset_forgets_what_is_remembered(sweepd):
    daemon = sweepd(BOTH)
    daemon.set("/other/level", -3)
    daemon.reload(CONFIG)
    daemon.ctl("reset")
    daemon.reload(BOTH)
    assert daemon.get("/other/level") == 0


def test_at_most_16384_values_are_remembered_and_the_latest_win(sweepd):
    def large(name):
        effects = "".join(f'e{i} = {{ type = "gain"; }};' for i in range(250))
        chains = "".join(f"{name}{i} = {{ effects = {{ {effects} }}; }};" for i in range(20))
        return f"watch = false; chains = {{ {chains} }};"

    daemon = sweepd(BOTH)
    for name in "old", "new":
        daemon.reload(large(name))
        daemon.set("/*/*/{mix,level}", 0.5)
    daemon.reload(CONFIG)
    daemon.stop()
    kept = json.loads((daemon.state_dir / "state.json").read_text())["values"]
    assert len(kept) == 16384 and sum(each.startswith("/new") for each in kept) == 10000
    daemon.start().reload(large("new"))
    assert daemon.get("/new19/e249/level") == 0.5


def test_a_second_daemon_on_the_same_state_folder_exits_and_names_the_first(sweepd, tmp_path):
    first = sweepd(CONFIG)
    first.set("/main/a/q", 5)
    (tmp_path / "link").symlink_to(first.state_dir)
    second = sweepd(CONFIG, state_dir=tmp_path / "link", start=False)
    assert second.start(wait=False).wait_for_exit() == 1
    assert f"pid {first.pid}, which runs {first.config_path}" in second.log
    assert "--state-dir" in second.log

    wait_for((first.state_dir / "state.json").exists)
    first.kill()
    assert second.start().get("/main/a/q") == 5


@pytest.mark.parametrize(
    "text",
    [
        b"",
        b'{"format": 1, "values": {"/main/a/q": ',
        b"\0" * 99,
        b'{"format": 99, "values": {}}',
        b'{"format": 1, "values": []}',
    ],
)
def test_a_damaged_state_file_is_set_aside_and_never_overwritten(sweepd, tmp_path, text):
    daemon = sweepd(CONFIG, state_dir=tmp_path, start=False)
    for _ in range(2):
        (tmp_path / "state.json").write_bytes(text)
        daemon.start().set("/main/a/q", 2)
        daemon.stop()
    assert [path.read_bytes() for path in tmp_path.glob("state.json.*")] == [text, text]
    assert daemon.log.count("set aside") == 2


def test_a_hundred_kills_during_saves_leave_every_file_readable(sweepd):
    """Half of them land among preset saves, and half around the save of the state at exit."""
    daemon = sweepd(chain("".join(f'e{i} = {{ type = "svf"; }};' for i in range(256))), start=False)
    chance, caught = random.Random(1), 0
    for attempt in range(100):
        client = OscClient(daemon.start().port)
        client.send("/main/*/cutoff", "f", 100 + attempt)
        client.sync()
        killer = threading.Timer(chance.uniform(0, 0.012), daemon.process.kill)
        killer.start()
        if attempt % 2:
            daemon.process.terminate()
        for i in range(0 if attempt % 2 else 40):
            client.send("/sweepd/preset/save", "s", f"p{i % 3}")
        killer.join()
        daemon.wait_for_exit()
        caught += any(daemon.state_dir.rglob(".draft"))
        for path in daemon.state_dir.rglob("*.json"):
            values = json.loads(path.read_text())["values"]
            assert len({values[f"/main/e{i}/cutoff"] for i in range(256)}) == 1
    assert caught > 0, "no kill landed inside a save"
    daemon.start().ctl("preset", "load", "p0")
    assert "damaged" not in daemon.log
