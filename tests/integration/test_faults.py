"""What goes wrong on a box that runs for a year."""
import ctypes
import os
import socket
import subprocess
import time

import pytest

from harness import PipeWire, chain, free_port, peak, tone, wait_for
from test_audio import LOWPASS, PITCHES, assert_lowpass, listen


def test_it_waits_for_pipewire_and_outlives_it(runtime_dir, sweepd):
    daemon = sweepd(chain(LOWPASS))
    assert "Waiting for PipeWire" in daemon.problems()
    wait_for(lambda: any("STATUS=Waiting for PipeWire" in line for line in daemon.read_notices()))
    daemon.set("/main/lp/cutoff", 2000)
    with PipeWire(runtime_dir) as pipewire:
        for end in None, pipewire.stop, pipewire.kill:
            if end:
                end()
                wait_for(lambda: "Waiting for PipeWire" in daemon.problems())
                pipewire.start()
            back = time.monotonic()
            pipewire.wait_for_link("sweepd.main.out", "speakers")
            assert time.monotonic() - back < 2
            pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
            listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 2000))
        daemon.stop()


@pytest.mark.parametrize(
    "settings, feed",
    [("", "sweepd.main"), ('node = "filter"; input = "microphone";', "microphone")],
)
def test_a_missing_device_is_waited_for_and_never_replaced(pipewire, sweepd, settings, feed):
    daemon = sweepd(chain(LOWPASS, settings + 'output = "usb";'))
    pipewire.play(tone(PITCHES, 90, -18), feed)
    for _ in range(2):
        wait_for(lambda: 'waiting for its output "usb"' in daemon.problems())
        with pipewire.record("speakers") as speakers, pipewire.record("headphones") as headphones:
            speakers.wait(0.4)
        assert max(peak(speakers.samples), peak(headphones.samples)) < -200
        assert daemon.status()["chains"][0]["outputs"] == []
        pipewire.add_device("usb")
        listen(pipewire, "usb", lambda recorder: assert_lowpass(recorder, 500))
        assert "usb" not in daemon.problems()
        pipewire.remove_device("usb")


def test_a_missing_microphone_is_not_replaced(pipewire, sweepd):
    sweepd(chain(settings='node = "source"; input = "usb";'))
    pipewire.play(tone(200, 60), "microphone")
    with pipewire.record("sweepd.main") as recorder:
        assert peak(recorder.wait(0.4)) < -200
    assert pipewire.peers("sweepd.main.in") == set()


def test_it_can_be_the_default_sink(pipewire, sweepd):
    sweepd(chain(LOWPASS))
    pipewire.wait_for_link("sweepd.main.out", "speakers")
    pipewire.set_default_sink("sweepd.main")
    player = pipewire.play(tone(PITCHES, 60, -18))
    assert pipewire.peers(player.name) == {"sweepd.main"}
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))


def clock(daemon):
    status = daemon.status()["chains"][0]
    return status["rate"], status["quantum"]


@pytest.mark.parametrize("kind", ["sink", "filter"])
def test_it_follows_the_rate_and_the_quantum(pipewire, sweepd, kind):
    daemon = sweepd(chain(LOWPASS, f'node = "{kind}"; output = "speakers";'))
    player = pipewire.play(tone(PITCHES, 30, -18), "sweepd.main")
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    for rate, quantum in (96000, 4096), (44100, 512):
        pipewire.set_clock(rate, quantum)
        wait_for(lambda: clock(daemon) == (rate, quantum))
        player.stop()  # pw-play itself can fall silent at such a change
        player = pipewire.play(tone(PITCHES, 30, -18, rate=rate), "sweepd.main", rate)
        listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500, rate), rate)


def test_it_follows_a_rate_that_changed_between_two_players(pipewire, sweepd):
    pipewire.run("pw-metadata", "-n", "settings", 0, "clock.allowed-rates", "[ 44100 48000 ]")
    daemon = sweepd(chain(LOWPASS))
    for rate in 48000, 44100:
        with pipewire.play(tone(PITCHES, 30, -18, rate=rate), "sweepd.main", rate):
            wait_for(lambda: clock(daemon)[0] == rate)
            listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500, rate), rate)
        wait_for(lambda: not daemon.status()["chains"][0]["running"])


def test_it_plays_without_realtime_priority_and_says_so(pipewire, sweepd):
    no_privilege = ["setpriv", "--bounding-set=-sys_nice"] if os.geteuid() == 0 else []
    daemon = sweepd(chain(LOWPASS), prefix=["prlimit", "--rtprio=0", *no_privilege])
    pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    assert daemon.status()["pipewire"]["priority"] == 0
    assert "LimitRTPRIO" in daemon.problems()


def test_a_port_in_use_stops_no_audio_and_is_taken_once_free(pipewire, sweepd):
    port, web_port = free_port(), free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.create_server(
        ("127.0.0.1", web_port)
    ):
        udp.bind(("127.0.0.1", port))
        daemon = sweepd(chain(LOWPASS), port=port, web_port=web_port)
        assert f"{port}" in daemon.problems() and f"{web_port}" in daemon.problems()
        assert "in use" in daemon.log
        pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
        listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    wait_for(lambda: "port" not in daemon.problems())
    daemon.osc("/main/lp/q", "f", 2)
    wait_for(lambda: daemon.get("/main/lp/q") == 2)


@pytest.mark.parametrize(
    "break_it, mend_it, cause",
    [
        ("head -c 1M /dev/zero >$0/filler", "rm $0/filler", "No space left"),
        ("mount -o remount,ro,bind $0", "mount -o remount,rw,bind $0", "Read-only file system"),
    ],
)
def test_a_state_disk_that_fails_loses_nothing(sweepd, tmp_path, break_it, mend_it, cause):
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("this user may not make a mount namespace")
    disk = tmp_path / "disk"
    disk.mkdir()
    daemon = sweepd(
        chain(LOWPASS),
        state_dir=disk,
        prefix=[
            "unshare",
            "-rm",
            "sh",
            "-c",
            'mount -t tmpfs -o size=64k tmpfs "$0" && exec "$@"',
            disk,
        ],
    )

    def inside(script):
        return subprocess.run(
            [
                "nsenter",
                "-t",
                str(daemon.pid),
                "-U",
                "-m",
                "--preserve-credentials",
                "sh",
                "-c",
                script,
                disk,
            ],
            capture_output=True,
            text=True,
            check=False,
        ).stdout

    daemon.set("/main/lp/cutoff", 700)
    saved = wait_for(lambda: inside("cat $0/state.json"), interval=0.1)
    inside(break_it)
    daemon.set("/main/lp/cutoff", 900)
    assert cause in daemon.ctl("preset", "save", "a", check=False).stderr
    wait_for(lambda: cause in daemon.problems(), interval=0.1)
    assert (daemon.get("/main/lp/cutoff"), inside("cat $0/state.json")) == (900, saved)
    inside(mend_it)
    wait_for(lambda: "900" in inside("cat $0/state.json"), interval=0.1)


def test_a_deleted_or_half_written_config_changes_nothing(sweepd):
    text = chain(LOWPASS)
    daemon = sweepd(text)
    daemon.config_path.unlink()
    assert "No such file" in daemon.ctl("reload", check=False).stderr
    daemon.config_path.write_text(text[:-12])
    daemon.wait_for_log("never closed")
    assert daemon.get("/main/lp/cutoff") == 500
    daemon.config_path.write_text(text.replace("500", "600"))
    wait_for(lambda: daemon.get("/main/lp/cutoff") == 600)
    assert "reload" not in daemon.problems()


def test_a_config_saved_fifty_times_a_second_ends_on_the_last(pipewire, sweepd):
    daemon = sweepd(chain(LOWPASS))
    pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
    for i in range(100):
        extra = 'g = { type = "gain"; };' * (i % 2)
        daemon.config_path.write_text(chain(LOWPASS.replace("500", str(901 + i)) + extra))
        time.sleep(0.02)
    wait_for(lambda: daemon.get("/main/lp/cutoff") == 1000)
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 1000))
    assert 2 <= daemon.log.count("reloaded") < 100


def test_the_watchdog_is_fed_while_waiting_and_starved_by_a_hung_audio_thread(sweepd):
    daemon = sweepd(chain(), env={"WATCHDOG_USEC": "200000"})

    def feeds():
        return daemon.read_notices().count("WATCHDOG=1")

    wait_for(lambda: feeds() >= 10)
    thread = max(map(int, os.listdir(f"/proc/{daemon.pid}/task")))
    ptrace = ctypes.CDLL(None).ptrace
    seize, interrupt, detach = 0x4206, 0x4207, 17
    if ptrace(seize, thread, None, None):
        pytest.skip("this user may not trace a child")
    try:
        ptrace(interrupt, thread, None, None)
        daemon.wait_for_log("the audio thread does not answer")
        starved = feeds()
        time.sleep(0.3)
        assert feeds() == starved
    finally:
        ptrace(detach, thread, None, None)
    wait_for(lambda: feeds() > starved)
