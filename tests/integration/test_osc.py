"""The OSC server, by real clients and by packets made by hand."""
import json
import math
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest

from harness import BUILD, OscClient, bundle, chain, free_port, message, tone, wait_for
from harness.system import end, spawn

EFFECTS = 'a = { type = "svf"; cutoff = 500; }; b = { type = "ladder"; };'
MAP = """map = ({ address = "/1/fader1"; to = "/main/a/cutoff"; min = 200; max = 3200; },
                { address = "/1/toggle1"; to = "/main/a/bypass"; },
                { address = "/3/xy"; to = ["/main/b/cutoff", "/main/b/resonance"];
                  min = [100, 0]; max = [10000, 1]; });"""
PRESETS = (
    'presets = { dark = { tempo = 90; main = { a = { cutoff = 100; mode = "notch"; }; }; }; };'
)


def config(osc="", top=""):
    return chain(EFFECTS, top=f"osc = {{ {MAP} {osc} }}; {PRESETS} {top}")


@pytest.fixture
def daemon(sweepd):
    return sweepd(config())


@pytest.fixture
def client(daemon):
    return OscClient(daemon.port)


def node(*args):
    script = Path(__file__).with_name("osc_client.mjs")
    return json.loads(
        subprocess.run(
            ["node", script, *map(str, args)],
            capture_output=True,
            text=True,
            timeout=60,
            check=True,
        ).stdout
    )


@pytest.mark.parametrize(
    "address, types, values, target, wanted",
    [
        ("/main/a/cutoff", "i", [800], None, 800),
        ("/main/a/cutoff", "d", [800.5], None, 800.5),
        ("/main/a/cutoff", "h", [2**40], None, 24000),
        ("/main/a/cutoff", "fi", [-1, 500], None, 5),
        ("/main/a/bypass", "T", [], None, 1),
        ("/main/a/mix", "F", [], None, 0),
        ("/main/a/mode", "s", ["NOTCH"], None, "notch"),
        ("/main/a/mode", "f", [2], None, "bandpass"),
        ("/norm/main/a/q", "f", [2 / 3], "/main/a/q", 10),
        ("/norm/main/a/mode", "f", [1], "/main/a/mode", "morph"),
        ("/1/fader1", "f", [0.5], "/main/a/cutoff", 800),
        ("/3/xy", "ff", [0.5, 0.25], "/main/b/resonance", 0.25),
        ("/m?in/{a,b}/cut*", "f", [321], "/main/b/cutoff", 321),
        ("/main/[!b]/cutoff", "f", [321], "/main/b/cutoff", 1000),
        ("/sweepd/tempo", "f", [133], None, 133),
        ("/sweepd/preset/load", "sf", ["dark", 100], "/sweepd/tempo", 90),
        ("/sweepd/preset/load/dark", "f", [1], "/main/a/mode", "notch"),
        ("/sweepd/preset/load/dark", "f", [0], "/main/a/mode", "lowpass"),
    ],
)
def test_oscsend_sets_a_value(daemon, client, address, types, values, target, wanted):
    daemon.osc(address, types, *values)
    assert client.get(target or address) == pytest.approx(wanted, rel=1e-5)


def test_liblo_talks_over_tcp_and_oscdump_hears_every_change(sweepd, tmp_path):
    port = free_port()
    heard = tmp_path / "heard"
    with heard.open("w") as out:
        dump = spawn(["oscdump", "-L", port], stdout=out)
    try:
        daemon = sweepd(config(f'send_to = ["localhost:{port}", "127.0.0.1:{port}"];'))
        subprocess.run(
            ["oscsend", f"osc.tcp://127.0.0.1:{daemon.port}", "/main/a/cutoff", "f", "800"],
            check=True,
        )
        wait_for(
            lambda: "/main/a/cutoff f 800.0" in heard.read_text()
            and "/1/fader1 f 0.5" in heard.read_text()
        )
    finally:
        end(dump)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_open_stage_controls_library_sets_queries_and_subscribes(daemon, transport):
    heard = node(transport, daemon.port)
    assert ["/main/a/cutoff", 1234.5] in heard and ["/main/b/mode", "hp12"] in heard
    assert ["/1/toggle1", 0] in heard and ["/main/b/resonance", 0.25] in heard


def test_touchosc_mk1_is_answered_at_its_port_and_its_chatter_is_ignored(sweepd):
    ear = OscClient(0)
    daemon = sweepd(config(f"reply_port = {ear.port};"))
    mouth, log = OscClient(daemon.port), daemon.log
    for chatter in [
        ("/ping",),
        ("/1",),
        ("/2", "f", 1),
        ("/accxyz", "fff", 0, 0, 1),
        ("/1/fader1/z", "f", 1),
        ("/main/a/cutoff/z", "f", 0),
    ]:
        mouth.send(*chatter)
    state = ear.gather(0.3)
    assert ("/main/a/cutoff", 500) in state and not any("error" in each[0] for each in state)
    for press in 1, 0:
        mouth.send("/sweepd/preset/load/dark", "f", press)
    ear.until("/1/fader1", 0)
    mouth.send("/1/toggle1", "f", 1)
    wait_for(lambda: daemon.get("/main/a/bypass") == 1)
    assert daemon.log == log and mouth.gather(0.05) == []


@pytest.mark.parametrize("slip", [False, True])
def test_touchosc_frames_tcp_both_ways(daemon, slip):
    def frame(packet):
        escaped = packet.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        return b"\xc0" + escaped + b"\xc0" if slip else struct.pack(">I", len(packet)) + packet

    sent = frame(bundle(message("/main/a/level", "f", -2), message("/main/a/mode", "i", 4)))
    wanted = frame(message("/main/a/level", "f", -2))
    with socket.create_connection(("127.0.0.1", daemon.port), 30) as connection:
        for byte in sent + frame(message("/main/a/level")):
            connection.sendall(bytes([byte]))
        assert connection.makefile("rb").read(len(wanted)) == wanted
    assert daemon.get("/main/a/mode") == "notch"


def test_lemur_sends_bundles_and_listens_elsewhere(daemon, client):
    ear = OscClient(0)
    client.send(bundle(message("/sweepd/subscribe", "f", ear.port), message("/3/xy", "ff", 1, 1)))
    ear.until("/main/a/cutoff", 500)
    assert daemon.get("/main/b/cutoff") == 10000
    daemon.set("/main/a/q", 3)
    ear.until("/main/a/q", 3)


def test_it_listens_on_ipv6(sweepd):
    try:
        socket.socket(socket.AF_INET6).bind(("::1", 0))
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    daemon = sweepd(config(), args=["--listen", "::1"])
    assert OscClient(daemon.port, "::1").get("/main/a/cutoff") == 500
    assert daemon.get("/main/a/cutoff") == 500


def test_a_move_reaches_the_other_subscriber_coalesced_and_is_not_echoed(daemon):
    mover, other = OscClient(daemon.port), OscClient(daemon.port)
    for each in mover, other:
        each.send("/sweepd/subscribe")
        assert ("/3/xy", 0.5, 0) in each.until("/3/xy")
        each.gather(0.1)
    start = time.monotonic()
    for value in range(1000, 1601):
        mover.send("/main/a/cutoff", "f", value)
        time.sleep(0.0005)
    heard = other.until("/1/fader1", 0.75)
    plain = [each[1] for each in heard if each[0] == "/main/a/cutoff"]
    assert plain == sorted(plain) and plain[-1] == 1600
    assert len(plain) <= 2 + 31 * (time.monotonic() - start)
    assert any(each[0] == "/norm/main/a/cutoff" for each in heard)
    assert mover.sync() + mover.gather(0.1) == []
    other.send("/sweepd/unsubscribe")
    other.sync()
    mover.send("/main/a/cutoff", "f", 5)
    assert other.gather(0.15) == []


def test_subscribers_that_are_gone_or_deaf_are_dropped_and_delay_nobody(sweepd):
    daemon = sweepd(chain("".join(f'e{i} = {{ type = "svf"; }};' for i in range(256))))
    client, gone = OscClient(daemon.port), OscClient(daemon.port)
    gone.send("/sweepd/subscribe")
    gone.socket.close()
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect(("127.0.0.1", daemon.port))
        deaf.sendall(b"\xc0" + message("/sweepd/subscribe") + b"\xc0")
        values = iter(range(100, 20000))

        def dropped():
            client.send("/main/*/cutoff", "f", value := next(values))
            assert client.get("/main/e7/cutoff") == value
            return not daemon.status()["osc"]["subscribers"]

        wait_for(dropped, timeout=60, interval=0.04)


def test_meters_reach_subscribers(pipewire, sweepd):
    daemon = sweepd(chain(settings="level = -10;"))
    client = OscClient(daemon.port)
    client.send("/sweepd/subscribe")
    with pipewire.play(tone(200, 60), "sweepd.main"):
        client.until("/main/meter/out", -16)
        assert client.get("/main/meter/in") == -6
    client.until("/main/meter/in", -120)


def test_tap_sets_the_tempo(client):
    start = time.time() + 0.1
    for beat in range(4):
        client.send(bundle(message("/sweepd/tap"), at=start + beat * 0.3))
    time.sleep(1.1)
    assert client.get("/sweepd/tempo") == pytest.approx(200, rel=0.1)


def nested(depth):
    packet = message("/main/a/cutoff", "f", 9)
    for _ in range(depth):
        packet = bundle(packet)
    return packet


@pytest.mark.parametrize(
    "packet, cause",
    [
        (message("/main/a/cutof", "f", 9), "did you mean /main/a/cutoff"),
        (message("/main/a/cutoff", "s", "nine"), "must be a number"),
        (message("/main/a/cutoff", "f", math.nan), "finite"),
        (message("/main/a/cutoff", "ff", 9, math.inf), "glide"),
        (message("/main/a/mode", "s", "nope"), "lowpass, highpass"),
        (message("/main/meter/in", "f", 0), "read-only"),
        (message("/sweepd/preset/save", "s", "../up"), "no slash"),
        (message("/" + "*?" * 40, "f", 9), "matches no address"),
        (message("/main/a/cutoff", "b"), ""),
        (message("/main/a/cutoff", "f", 9)[:-4], ""),
        (nested(3000), "8 deep"),
        (bundle(message("/main/a/cutoff", "f", 9), message("/nope", "f", 9)), "unknown address"),
        (bundle(message("/main/a/cutoff", "f", 9), at=time.time() + 86400), "60 s"),
    ],
    ids=range(13),
)
def test_a_bad_packet_changes_nothing_and_gets_an_error(daemon, client, packet, cause):
    before = daemon.ctl("get").stdout
    client.send(packet)
    ((address, _, text),) = client.sync()
    assert address == "/sweepd/error" and cause in text
    assert daemon.ctl("get").stdout == before


def test_errors_and_log_lines_are_rate_limited(daemon, client):
    start = time.monotonic()
    errors = []
    for _ in range(10):
        for _ in range(50):
            client.send("/nope\n", "f", 1)
        errors += client.sync()
    assert 0 < len(errors) <= 31 + 10 * (time.monotonic() - start)
    assert 0 < daemon.log.count("/nope?") <= 12


def test_the_limits_on_bundles_subscribers_and_connections(daemon, client):
    client.send(nested(8))
    assert client.get("/main/a/cutoff") == 9
    later = bundle(*[message("/main/a/q", "f", 2)] * 1024, at=time.time() + 50)
    refusals = [client.send(later) or client.sync() for _ in range(17)]
    assert refusals[:16] == [[]] * 16 and "16" in refusals[16][0][2]

    crowd = [OscClient(daemon.port) for _ in range(65)]
    for each in crowd:
        each.send("/sweepd/subscribe")
        first = each.receive()
    assert first[0] == "/sweepd/error" and "64" in first[2]

    connections = [socket.create_connection(("127.0.0.1", daemon.port), 30) for _ in range(80)]
    client.send("/sweepd/status")
    status = "".join(each[3] for each in client.sync() if each[0] == "/sweepd/status")
    assert json.loads(status)["osc"]["connections"] <= 64
    for each in connections:
        each.close()


def test_a_sender_outside_the_allow_list_gets_nothing(sweepd):
    daemon = sweepd(config(top='network = { allow = ["127.0.0.1/32"]; };'))
    stranger = OscClient(daemon.port, source="127.0.0.2")
    for packet in ("/main/a/cutoff", "f", 9), ("/main/a/cutoff",), ("/nope",):
        stranger.send(*packet)
    with socket.create_connection(("127.0.0.1", daemon.port), 30, ("127.0.0.2", 0)) as connection:
        assert connection.recv(1) == b""
    with pytest.raises(OSError):
        daemon.http("/", source="127.0.0.2")
    assert stranger.gather(0.1) == [] and daemon.get("/main/a/cutoff") == 500


def test_by_default_only_loopback_is_bound(daemon):
    sockets = subprocess.run(["ss", "-Hlntup"], capture_output=True, text=True, check=True).stdout
    bound = [line.split()[4] for line in sockets.splitlines() if f"pid={daemon.pid}," in line]
    assert sorted(bound) == sorted(
        f"127.0.0.1:{port}" for port in [daemon.port] * 2 + [daemon.web_port]
    )


def test_sweepctl_gets_sets_watches_and_resets(daemon, tmp_path):
    assert daemon.ctl("get", "/main/?/cutoff").stdout == "/main/a/cutoff 500\n/main/b/cutoff 1000\n"
    refused = daemon.ctl("set", "/main/a/mode", "nope", check=False)
    assert refused.returncode == 1 and "lowpass" in refused.stderr
    with (tmp_path / "seen").open("w") as out:
        watch = spawn([BUILD / "sweepctl", "watch"], stdout=out, env=daemon.env)
    try:
        wait_for(lambda: daemon.status()["osc"]["subscribers"])
        daemon.set("/main/a/level", -7.5)
        wait_for(lambda: "/main/a/level -7.5\n" in (tmp_path / "seen").read_text())
    finally:
        end(watch)
    daemon.ctl("reset")
    assert daemon.get("/main/a/level") == 0
    daemon.stop()
    assert "cannot reach sweepd" in daemon.ctl("status", check=False).stderr
