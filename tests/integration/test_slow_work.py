"""A save or a reload holds up nobody else, and one sender's messages keep their order."""
import json
import random
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from harness import OscClient, bundle, chain, message, wait_for
from harness.osc import decode

CONFIG = chain('a = { type = "svf"; cutoff = 500; };', top="watch = false;")
CUTOFF, SAVE, LOAD = "/main/a/cutoff", "/sweepd/preset/save", "/sweepd/preset/load"


@pytest.fixture(scope="module")
def slow_disk(tmp_path_factory):
    library = tmp_path_factory.mktemp("slow-disk") / "slow_disk.so"
    source = Path(__file__).parent / "harness/slow_disk.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


@pytest.fixture
def hold(tmp_path):
    """The disk stands still until this file is removed."""
    (tmp_path / "hold").touch()
    return tmp_path / "hold"


@pytest.fixture
def daemon(sweepd, slow_disk, hold):
    env = {"LD_PRELOAD": str(slow_disk), "SLOW_DISK_MS": "300", "SLOW_DISK_HOLD": str(hold)}
    yield sweepd(CONFIG, env=env)
    hold.unlink(missing_ok=True)


def start_saving(daemon, client, name="p"):
    client.send(SAVE, "s", name)
    wait_for((daemon.state_dir / "presets/.draft").exists, "the save to begin")


def saved_cutoff(daemon, name="p"):
    return json.loads((daemon.state_dir / f"presets/{name}.json").read_text())["values"][CUTOFF]


def test_a_faders_query_is_answered_while_a_save_is_under_way(daemon, hold):
    saver, fader = OscClient(daemon.port), OscClient(daemon.port)
    start_saving(daemon, saver)
    saver.send("/sweepd/sync")
    for value in range(600, 700):
        fader.send(CUTOFF, "f", value)
        assert fader.get(CUTOFF) == value
    assert daemon.http(CUTOFF + "?VALUE").json == {"VALUE": [699]}
    daemon.reload()

    assert saver.gather(0.05) == [] and not (daemon.state_dir / "presets/p.json").exists()
    hold.unlink()
    assert saver.receive() == ("/sweepd/synced", 0)
    assert saved_cutoff(daemon) == 500


def test_a_fader_is_answered_while_the_state_is_being_saved(daemon):
    fader = OscClient(daemon.port)
    fader.send(CUTOFF, "f", 600)
    wait_for((daemon.state_dir / ".draft").exists, "the save to begin")
    fader.send(CUTOFF, "f", 700)
    assert fader.get(CUTOFF) == 700 and not (daemon.state_dir / "state.json").exists()


def test_the_savers_own_faders_move_at_once_and_its_answers_keep_their_order(daemon, hold):
    tablet = OscClient(daemon.port)
    start_saving(daemon, tablet)
    tablet.send(CUTOFF, "f", 600)
    wait_for(lambda: daemon.get(CUTOFF) == 600)

    tablet.send("/sweepd/preset/list")
    tablet.send(CUTOFF)
    tablet.send(LOAD, "s", "p")
    tablet.send(CUTOFF)
    hold.unlink()
    assert tablet.sync() == [("/sweepd/preset", "p", "saved"), (CUTOFF, 600), (CUTOFF, 500)]


def test_a_load_that_waits_for_a_save_does_not_undo_a_later_move(daemon, hold):
    saver, loader, fader = (OscClient(daemon.port) for _ in range(3))
    start_saving(daemon, saver)
    fader.send("/main/a/q", "f", 4)
    loader.send(LOAD, "s", "p")
    fader.send(CUTOFF, "f", 900)
    fader.sync()
    hold.unlink()
    assert loader.sync() == []
    assert (daemon.get(CUTOFF), daemon.get("/main/a/q")) == (900, 0.7071)


def test_a_connection_that_has_finished_sending_still_gets_its_answer(daemon, hold):
    packets = [message(SAVE, "s", "p"), message("/sweepd/sync", "i", 5)]
    with socket.create_connection(("127.0.0.1", daemon.port), 30) as connection:
        connection.sendall(b"".join(struct.pack(">I", len(each)) + each for each in packets))
        connection.shutdown(socket.SHUT_WR)
        wait_for((daemon.state_dir / "presets/.draft").exists, "the save to begin")
        hold.unlink()
        assert decode(connection.makefile("rb").read()[4:]) == ("/sweepd/synced", 5)
    assert saved_cutoff(daemon) == 500


def test_stopping_waits_for_a_save(daemon, hold):
    client = OscClient(daemon.port)
    start_saving(daemon, client, "first")
    client.send(SAVE, "s", "second")
    daemon.get(CUTOFF)
    daemon.process.terminate()
    hold.unlink()
    assert daemon.wait_for_exit() == 0
    assert saved_cutoff(daemon, "first") == saved_cutoff(daemon, "second") == 500


def test_what_may_wait_is_bounded(daemon, hold):
    client, other = OscClient(daemon.port), OscClient(daemon.port)
    start_saving(daemon, client)
    client.send("/sweepd/sync", "i", 1)
    for _ in range(80):
        client.send(bundle(*[message(CUTOFF, "f", 600)] * 1000))
        other.sync()
    assert "too many messages are waiting" in client.receive()[2]
    assert daemon.get(CUTOFF) == 500
    hold.unlink()
    client.until("/sweepd/synced", 1)
    wait_for(lambda: daemon.get(CUTOFF) == 600)


@pytest.mark.parametrize("seed", range(4))
def test_one_senders_messages_act_as_if_each_ended_before_the_next(sweepd, slow_disk, seed):
    """Against a model that does one thing at a time."""
    daemon = sweepd(CONFIG, env={"LD_PRELOAD": str(slow_disk), "SLOW_DISK_MS": "2"})
    client, chance = OscClient(daemon.port), random.Random(seed)
    cutoff, presets, expected = 500, {}, []
    for step in range(150):
        name = chance.choice("xyz")
        verb = chance.choice(
            "set set set ask ask save save load load delete list reset reload".split()
        )
        if verb == "set":
            cutoff = 1000 + step
            client.send(CUTOFF, "f", cutoff)
        elif verb == "ask":
            client.send(CUTOFF)
            expected.append((CUTOFF, cutoff))
        elif verb == "list":
            client.send("/sweepd/preset/list")
            expected += [("/sweepd/preset", each, "saved") for each in sorted(presets)]
        elif verb in ("reset", "reload"):
            client.send(f"/sweepd/{verb}")
            cutoff = 500 if verb == "reset" else cutoff
        else:
            client.send(f"/sweepd/preset/{verb}", "s", name)
            if verb == "save":
                presets[name] = cutoff
            elif name not in presets:
                cause = f'there is no preset named "{name}"'
                expected.append(("/sweepd/error", f"/sweepd/preset/{verb}", cause))
            elif verb == "load":
                cutoff = presets[name]
            else:
                del presets[name]
    assert client.sync() == expected
    assert {path.stem for path in daemon.state_dir.glob("presets/*")} == set(presets)
    assert {name: saved_cutoff(daemon, name) for name in presets} == presets


def start_reloading(daemon, hold, client, config):
    (daemon.folder / "part.slow").write_text(config)
    daemon.write_config('@include "part.slow"')
    client.send("/sweepd/reload")
    wait_for(lambda: hold.stat().st_size, "the reload to begin")


def test_a_fader_is_answered_during_a_reload_and_its_move_wins_over_the_edit(daemon, hold):
    asker, fader = OscClient(daemon.port), OscClient(daemon.port)
    start_reloading(daemon, hold, asker, CONFIG.replace("500;", "600; q = 2;"))
    asker.send("/main/a/q")
    fader.send(CUTOFF, "f", 900)
    assert (fader.get(CUTOFF), fader.get("/main/a/q")) == (900, pytest.approx(0.7071))
    assert asker.gather(0.05) == []
    hold.unlink()
    assert asker.receive() == ("/main/a/q", 2)
    assert daemon.get(CUTOFF) == 900


def test_a_message_for_what_a_reload_is_adding_waits_for_it(daemon, hold):
    """As from a script, whose every oscsend is another sender."""
    larger = CONFIG.replace("a = {", 'new = { type = "svf"; }; a = {')
    start_reloading(daemon, hold, OscClient(daemon.port), larger)
    other = OscClient(daemon.port)
    other.send("/main/new/cutoff", "f", 300)
    daemon.get(CUTOFF)
    hold.unlink()
    assert other.sync() == [] and daemon.get("/main/new/cutoff") == 300
