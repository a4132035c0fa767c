"""The touch panel, in Chromium. browser.mjs does the touching."""
import json
import subprocess
from pathlib import Path

import pytest

from harness import chain, wait_for
from harness.system import end

NASTY = "<img src=x onerror=document.title='owned'>"
EFFECTS = 'a = { type = "svf"; cutoff = 500; }; p = { type = "phaser"; };'
SETTINGS = f'description = "{NASTY}";'
SIZES = {"tablet": (1180, 820), "phone": (390, 844)}
RECORD_ADDRESSES = """{
  const send = WebSocket.prototype.send;
  window.sent = [];
  WebSocket.prototype.send = function (packet) {
    const text = typeof packet === "string" ? "" : new TextDecoder().decode(packet);
    const address = text.split("\\0")[0];
    if (/tap|beat/.test(address)) sent.push(address);
    send.call(this, packet);
  };
  null;
}"""


class Browser:
    def __init__(self, url, size):
        self.process = subprocess.Popen(
            [
                "setpriv",
                "--pdeathsig",
                "TERM",
                "node",
                Path(__file__).with_name("browser.mjs"),
                url,
                *map(str, size),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __getattr__(self, action):
        def ask(*args):
            print(json.dumps([action, *args]), file=self.process.stdin, flush=True)
            answer = json.loads(self.process.stdout.readline())
            assert "error" not in answer, answer["error"]
            return answer.get("result")

        return ask


def control(name):
    return f'[data-address="/main/{name}"]'


@pytest.mark.parametrize("size", SIZES)
def test_the_panel_plays_the_daemon_and_follows_it(sweepd, request, size):
    daemon = sweepd(chain(EFFECTS, SETTINGS))
    page = Browser(f"http://127.0.0.1:{daemon.web_port}/", SIZES[size])
    request.addfinalizer(lambda: end(page.process))

    page.expect(control("a/cutoff"), "500 Hz")
    page.expect("#description", NASTY)
    assert page.evaluate("document.documentElement.scrollWidth") == SIZES[size][0]
    assert page.evaluate("document.querySelector('header').offsetHeight") < 2 * 44  # one row

    page.drag([control("a/cutoff"), 80, 0])  # a quarter of the way from 5 Hz to 24 kHz
    wait_for(lambda: daemon.get("/main/a/cutoff") == pytest.approx(500 * 4800**0.25, rel=0.01))
    daemon.osc("/main/a/cutoff", "f", 2500)
    page.expect(control("a/cutoff"), "2.50 kHz")

    page.drag([control("a/cutoff"), -40, 0], [control("a/mix"), -32, 0])
    wait_for(lambda: daemon.get("/main/a/mix") == pytest.approx(0.9, abs=0.01))
    assert daemon.get("/main/a/cutoff") == pytest.approx(2500 / 4800**0.125, rel=0.01)
    page.drag([".pad", 30, -30])
    wait_for(lambda: daemon.get("/main/a/q") > 2)

    page.press("main a q", "End")
    page.tap(control("p/bypass"))
    wait_for(lambda: (daemon.get("/main/a/q"), daemon.get("/main/p/bypass")) == (100, 1))
    assert not page.visible(control("a/gain"))
    page.select("main a mode", "bell")
    assert page.visible(control("a/gain"))

    page.evaluate(RECORD_ADDRESSES)
    page.tap("#tap")
    page.tap("#bar")
    assert page.evaluate("sent") == ["/sweepd/tap", "/sweepd/beat/reset"]

    daemon.ctl("preset", "save", NASTY)
    daemon.ctl("reset")
    page.expect("#preset-list button", NASTY)
    page.tap("#preset-list button")
    page.expect(control("a/q"), "100")

    daemon.write_config(chain(EFFECTS + 'x = { type = "<b>"; };', SETTINGS))
    page.expect("#errors", 'unknown type "<b>"')
    daemon.write_config(chain(EFFECTS + 'x = { type = "flanger"; };', SETTINGS))
    page.expect(control("x/delay"), "2.00 ms")
    assert not page.visible("#errors")

    daemon.stop()
    page.expect("#connection", "Reconnecting")
    daemon.start().set("/main/x/delay", 7)
    page.expect(control("x/delay"), "7.00 ms")
    assert page.evaluate("[document.title, document.images.length]") == ["sweepd", 0]
    assert page.faults() == []
