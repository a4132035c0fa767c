"""The web port, held to the OSCQuery proposal, and its guards."""
import socket

import pytest

from harness import OscClient, chain, lowpass_db, message, wait_for
from harness.web import BINARY, FINAL, WebSocket

EFFECTS = 'a = { type = "svf"; cutoff = 500; }; p = { type = "phaser"; bypass = true; };'
CONFIG = chain(EFFECTS, top='web = { hosts = ["stage.example"]; }; presets = { one = {}; };')


@pytest.fixture
def daemon(sweepd):
    return sweepd(CONFIG)


def walk(node):
    yield node
    for name, child in node.get("CONTENTS", {}).items():
        assert child["FULL_PATH"] == f"{node['FULL_PATH'].rstrip('/')}/{name}"
        yield from walk(child)


def test_every_node_has_the_required_attributes_and_takes_its_own_type(daemon):
    reply, client = daemon.http("/"), OscClient(daemon.port)
    assert (reply.status, reply.type, reply.json["FULL_PATH"]) == (200, "application/json", "/")
    live = {}
    for node in walk(reply.json):
        assert daemon.http(node["FULL_PATH"]).json == node
        assert ("TYPE" in node) != ("CONTENTS" in node)
        assert ("VALUE" in node) == bool(node["ACCESS"] & 1)
        if node["ACCESS"] == 3:
            assert all(len(node[key]) == 1 for key in ("TYPE", "VALUE", "RANGE", "CLIPMODE"))
            limits = node["RANGE"][0]
            live[node["FULL_PATH"]] = limits["VALS"][-1] if "VALS" in limits else limits["MAX"]
            client.send(node["FULL_PATH"], node["TYPE"], live[node["FULL_PATH"]])
    assert client.sync() == []
    assert set(live) == {line.split()[0] for line in daemon.ctl("get").stdout.splitlines()}
    assert {
        node["FULL_PATH"]: node["VALUE"][0]
        for node in walk(daemon.http("/").json)
        if node["ACCESS"] == 3
    } == live


@pytest.mark.parametrize(
    "path, status, answer",
    [
        ("/main/a/cutoff?VALUE", 200, {"VALUE": [500]}),
        ("/main/a/cutoff?RANGE", 200, {"RANGE": [{"MIN": 5, "MAX": 24000}]}),
        ("/main/a/cutoff?UNIT", 200, {"UNIT": ["time.hz"]}),
        ("/main/a/cutoff?CLIPMODE", 200, {"CLIPMODE": ["both"]}),
        ("/main/a/model?TYPE", 200, {"TYPE": "s"}),
        ("/main/p/order?TYPE", 200, {"TYPE": "i"}),
        ("/main/meter/in?ACCESS", 200, {"ACCESS": 1}),
        ("/main/?FULL_PATH", 200, {"FULL_PATH": "/main"}),
        ("/norm/main/a/mix?VALUE", 200, {"VALUE": [1]}),
        ("/sweepd/preset/load?RANGE", 200, {"RANGE": [{"VALS": ["one"]}]}),
        ("/sweepd/beat/reset?TYPE", 200, {"TYPE": "N"}),
        ("/main?VALUE", 204, None),
        ("/sweepd/panic?VALUE", 204, None),
        ("/main/a/cutoff?NONSENSE", 400, None),
        ("/main/a/cut", 404, None),
        ("/nope?VALUE", 404, None),
        ("/sweepd/panel/..%2fnope", 404, None),
    ],
)
def test_attribute_queries_and_error_codes(daemon, path, status, answer):
    reply = daemon.http(path)
    assert (reply.status, reply.json) == (status, answer)


def test_host_info_and_the_panel(daemon):
    info = daemon.http("/anywhere?HOST_INFO").json
    assert (info["OSC_PORT"], info["OSC_TRANSPORT"]) == (daemon.port, "UDP")
    assert all(
        info["EXTENSIONS"][name]
        for name in (
            "ACCESS",
            "VALUE",
            "RANGE",
            "UNIT",
            "DESCRIPTION",
            "CLIPMODE",
            "LISTEN",
            "PATH_CHANGED",
        )
    )
    assert daemon.http("/?HTML").body == daemon.http("/", Accept="text/html,*/*").body
    assert daemon.http("/?HTML").type.startswith("text/html")
    assert (daemon.http("/", method="HEAD").status, daemon.http("/", method="POST").status) == (
        200,
        405,
    )


def test_the_curve_follows_live_values(daemon):
    daemon.set("/main/a/cutoff", 2000)
    curve = daemon.http("/sweepd/response/main").json
    assert curve["db"] == [pytest.approx(lowpass_db(curve["hz"], 2000), abs=0.02)]


def settle(websocket):
    """All that arrives before the daemon has dealt with what was sent so far."""
    websocket.send(message("/sweepd/sync"))
    heard = []
    while (received := websocket.receive()) != ("/sweepd/synced", 0):
        assert received is not None, "the daemon closed the WebSocket"
        heard.append(received)
    return heard


def test_chataigne_listens_sets_and_hears_of_reloads(daemon):
    websocket = WebSocket(daemon.web_port)
    for address in "/main/a/mode", "/main/a/bypass", "/main/p/stages", "/main/a/q":
        websocket.command("LISTEN", address)
    websocket.command("IGNORE", "/main/a/q")
    websocket.command("NONSENSE", 7)
    packet = message("/main/a/mode", "s", "notch")
    websocket.send(packet[:5], BINARY)
    websocket.send(packet[5:], FINAL)
    assert settle(websocket) == [] and daemon.get("/main/a/mode") == "notch"
    daemon.set("/main/a/q", 3)
    for change in ("/main/a/mode", "peak"), ("/main/a/bypass", True), ("/main/p/stages", 8):
        daemon.set(*change)
        heard = websocket.receive()
        assert repr(heard) == repr(change)  # True and 8, not 1.0 and 8.0
    daemon.reload()
    assert {"COMMAND": "PATH_CHANGED", "DATA": "/"} in settle(websocket)


@pytest.mark.parametrize(
    "headers, allowed",
    [
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, True),
        ({"Host": "[::1]:9901", "Origin": "http://[::1]:9901"}, True),
        ({"Host": f"{socket.gethostname().split('.')[0]}.local."}, True),
        ({"Host": "Stage.Example:80"}, True),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, False),
        ({"Host": "127.0.0.1.example"}, False),
        ({"Origin": "http://other.example"}, False),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
    ],
)
def test_other_sites_are_refused(daemon, headers, allowed):
    assert WebSocket(daemon.web_port, **headers).status == (101 if allowed else 403)
    if "Host" in headers:
        assert daemon.http("/", **headers).status == (200 if allowed else 403)


def test_sizes_and_connections_are_capped_and_a_stalled_client_delays_nobody(daemon):
    greedy = WebSocket(daemon.web_port)
    with pytest.raises(OSError):
        greedy.send(bytes(70000))
        if greedy.receive() is None:
            raise ConnectionError
    with pytest.raises(OSError):
        if daemon.http("/", Padding="x" * 20000).status >= 400:
            raise ConnectionError

    listener = WebSocket(daemon.web_port)
    stalled = [socket.create_connection(("127.0.0.1", daemon.web_port)) for _ in range(100)]
    wait_for(lambda: daemon.status()["web"]["connections"] <= 64)
    assert daemon.http("/main/a/cutoff?VALUE").json == {"VALUE": [500]}
    assert settle(listener) == []
    for each in stalled:
        each.close()

    deaf = WebSocket(daemon.web_port)
    with pytest.raises(OSError):
        for _ in range(100000):
            deaf.send(message("/sweepd/status"))
    assert settle(listener) == []


def test_the_web_port_can_be_turned_off_and_on(daemon):
    daemon.reload(CONFIG.replace("hosts", "enabled = false; hosts"))
    with pytest.raises(ConnectionRefusedError):
        daemon.http("/")
    daemon.reload(CONFIG)
    assert daemon.http("/").status == 200
