"""Real audio through the three kinds of node, moved and reloaded while it plays."""
import signal
import struct
import time

import numpy as np
import pytest

from harness import (
    RATE,
    OscClient,
    amplitude,
    bundle,
    chain,
    click,
    lowpass_db,
    message,
    peak,
    tone,
    wait_for,
)

LOWPASS = 'lp = { type = "svf"; cutoff = 500; };'
PITCHES = [200, 1000, 5000]


def listen(pipewire, target, check, rate=RATE):
    """Gives `check` a recorder that has sound, again if PipeWire reports an overrun."""

    def take():
        with pipewire.record(target, rate=rate) as recorder:
            recorder.wait_for_sound()
            check(recorder)

    pipewire.repeat_on_overrun(take)


def assert_lowpass(recorder, cutoff, rate=RATE):
    heard = recorder.wait(0.25)
    assert [amplitude(heard, hz, rate) for hz in PITCHES] == pytest.approx(
        -18 + lowpass_db(PITCHES, cutoff, rate=rate), abs=0.02
    )


def test_a_sink_follows_oscsend_as_theory_predicts(pipewire, sweepd):
    daemon = sweepd(chain(LOWPASS))
    pipewire.play(tone(PITCHES, 60, -18), "sweepd.main")
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 500))
    daemon.osc("/main/lp/cutoff", "f", 3000)
    listen(pipewire, "speakers", lambda recorder: assert_lowpass(recorder, 3000))
    status = daemon.status()["chains"][0]
    assert (status["rate"], status["quantum"], status["outputs"]) == (RATE, 1024, ["speakers"])
    assert status["inputs"] == ["player0"]
    assert -18 < status["meter_in"] < -8
    assert "rate 48000 Hz, quantum 1024" in daemon.ctl("status").stdout


@pytest.mark.parametrize(
    "settings, feed, hear",
    [
        ('node = "source";', "microphone", "sweepd.main"),
        ('node = "source"; input = "microphone";', "microphone", "sweepd.main"),
        ('node = "filter";', "sweepd.main", "sweepd.main"),
        (
            'node = "filter"; input = "microphone"; output = "headphones";',
            "microphone",
            "headphones",
        ),
        ('output = "headphones";', "sweepd.main", "headphones"),
        ('channels = 1; output = "headphones";', "sweepd.main", "headphones"),
    ],
)
def test_every_kind_of_node_passes_audio(pipewire, sweepd, settings, feed, hear):
    sweepd(chain(LOWPASS, settings))
    pipewire.play(tone(PITCHES, 60, -18, channels=1 if "= 1" in settings else 2), feed)
    listen(pipewire, hear, lambda recorder: assert_lowpass(recorder, 500))


def test_nodes_and_ports_have_their_names(pipewire, sweepd):
    sweepd(
        """chains = {
      a = { description = "Front <room>"; properties = ["node.nick=Nick"]; };
      b = { node = "source"; };
      c = { node = "filter"; channels = ["FL", "LFE"]; }; };"""
    )
    for name in "sweepd.a.out", "sweepd.b", "sweepd.b.in", "sweepd-midi":
        pipewire.wait_for_node(name)
    props = pipewire.node("sweepd.a")["props"]
    assert (props["node.description"], props["node.nick"]) == ("Front <room>", "Nick")
    assert {port for port in pipewire.ports() if port.startswith("sweepd.c:")} == {
        f"sweepd.c:{side}_{position}" for side in ("input", "output") for position in ("FL", "LFE")
    }


def test_nothing_clicks_and_the_node_survives_reloads(pipewire, sweepd):
    wide = 'lp = { type = "svf"; cutoff = 8000; };'
    phaser = 'ph = { type = "phaser"; depth = 0; };'
    flanger = 'fl = { type = "flanger"; depth = 0; feedback = 0.3; };'
    daemon = sweepd(chain(wide, top="watch = false;"))
    pipewire.play(tone(200, 90), "sweepd.main")
    pipewire.wait_for_link("sweepd.main.out", "speakers")

    def identity():
        links = {ends: id for ends, id in pipewire.links().items() if "sweepd" in "".join(ends)}
        return pipewire.node("sweepd.main")["props"]["object.serial"], links

    def check(recorder):
        for address, values in [
            ("cutoff", (100, 8000)),
            ("mode", ("highpass", "lowpass")),
            ("bypass", (1, 0)),
        ]:
            for value in values:
                daemon.set(f"/main/lp/{address}", value)
                recorder.wait(0.1)
        for effects in wide + phaser, flanger + wide + phaser, phaser + wide + flanger, wide:
            daemon.reload(chain(effects, top="watch = false;"))
            recorder.wait(0.1)
        assert click(recorder.samples, 200) < -66

    pipewire.wait_for_link("sweepd.main", "sweepd.main.tail")
    before = identity()
    listen(pipewire, "speakers", check)
    assert identity() == before


def test_a_reload_adds_removes_and_moves_chains(pipewire, sweepd):
    daemon = sweepd("chains = { main = {}; old = {}; };")
    pipewire.play(tone(200, 60), "sweepd.main")
    serial = pipewire.node("sweepd.main")["props"]["object.serial"]
    daemon.reload('chains = { main = { output = "headphones"; description = "New"; }; new = {}; };')
    wait_for(lambda: pipewire.node("sweepd.new") and not pipewire.node("sweepd.old"))
    wait_for(lambda: pipewire.peers("sweepd.main.out") == {"headphones"})
    listen(
        pipewire,
        "headphones",
        lambda recorder: np.testing.assert_allclose(
            amplitude(recorder.wait(0.2), 200), -6, atol=0.01
        ),
    )
    props = pipewire.node("sweepd.main")["props"]
    assert (props["object.serial"], props["node.description"]) == (serial, "New")


@pytest.mark.parametrize("sig", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_fades_it_out(pipewire, sweepd, sig):
    daemon = sweepd(
        chain(settings='node = "filter"; input = "microphone"; output = "speakers";'), start=False
    )
    pipewire.play(tone(200, 60), "microphone")

    def take():
        if not daemon.process:
            daemon.start()
        with pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            recorder.wait(0.05)
            daemon.stop(sig)
            assert peak(recorder.wait(0.2)[-2400:]) < -200
        assert click(recorder.samples, 200) < -66

    pipewire.repeat_on_overrun(take)


def test_time_tags_land_on_their_frames(pipewire, sweepd):
    daemon = sweepd(chain(top="smoothing = 0;"))
    client = OscClient(daemon.port)
    pipewire.play(np.full((60 * RATE, 2), 0.25, np.float32), "sweepd.main")

    def check(recorder):
        start = time.time() + 0.2
        client.send(bundle(message("/main/level", "f", -6), at=start))
        client.send(bundle(message("/main/level", "f", 0), at=start + 0.1))
        recorder.wait(0.6)
        steps = np.flatnonzero(np.abs(np.diff(recorder.samples[:, 0])) > 0.01)
        assert len(steps) == 2
        assert steps[1] - steps[0] == pytest.approx(4800, abs=5)

    listen(pipewire, "speakers", check)


def test_nan_and_infinity_never_come_out_or_stick(pipewire, sweepd):
    daemon = sweepd(chain(LOWPASS, 'node = "filter";'))
    wave = tone(PITCHES, 60, -18)
    wave[:RATE:5000], wave[100:RATE:5000] = np.nan, np.inf
    with pipewire.record("sweepd.main") as recorder:
        pipewire.play(wave, "sweepd.main")
        recorder.wait(1.5)
    assert np.isfinite(recorder.samples).all()
    assert daemon.status()["chains"][0]["bad_input"] > 0
    listen(pipewire, "sweepd.main", lambda recorder: assert_lowpass(recorder, 500))


@pytest.mark.parametrize("kind", ["sink", "filter"])
def test_parameters_are_pipewire_controls(pipewire, sweepd, kind):
    daemon = sweepd(chain(LOWPASS, f'node = "{kind}";'))
    node = pipewire.wait_for_node("sweepd.main")["id"]
    assert '"lp:cutoff"' in pipewire.run("pw-cli", "enum-params", node, "PropInfo")
    pipewire.run(
        "pw-cli",
        "set-param",
        node,
        "Props",
        '{ params = [ "lp:cutoff" 800 "lp:mode" "notch" "level" -3.5 ] }',
    )
    wait_for(lambda: daemon.get("/main/lp/cutoff") == 800)
    assert (daemon.get("/main/lp/mode"), daemon.get("/main/level")) == ("notch", -3.5)
    daemon.set("/main/lp/cutoff", 1234)
    wait_for(lambda: "1234.0" in pipewire.run("pw-cli", "enum-params", node, "Props"))


@pytest.mark.parametrize("kind, port", [("sink", "playback_FL"), ("filter", "input_FL")])
def test_oversampling_reports_its_delay(pipewire, sweepd, kind, port):
    daemon = sweepd(chain('d = { type = "drive"; };', f'node = "{kind}"; output = "speakers";'))
    pipewire.play(tone(200, 60), "sweepd.main")
    frames = wait_for(lambda: daemon.status()["chains"][0]["latency"])
    node = pipewire.node("sweepd.main")["id"]

    def reported():
        (info,) = [
            each["info"]
            for each in pipewire.dump("Port")
            if (each["info"]["props"]["node.id"], each["info"]["props"]["port.name"])
            == (node, port)
        ]
        return [each["minRate"] for each in info["params"]["Latency"]]

    wait_for(lambda: frames in reported())


def test_a_midi_file_moves_a_cutoff_and_switches_a_preset(pipewire, sweepd, tmp_path):
    daemon = sweepd(
        chain(
            LOWPASS,
            top="""
        presets = { ringing = { main = { lp = { q = 9; }; }; }; };
        midi = { map = ({ cc = 74; channel = 2; to = "/main/lp/cutoff"; min = 100; max = 6400; },
                        { cc = 7; channel = 1; to = "/main/level"; },
                        { program = 5; preset = "ringing"; }); };""",
        )
    )
    wait = b"\x60"  # half a second
    track = (
        wait + b"\xb1\x4a\x40" + b"\0\xb1\x07\0" + b"\0\xc3\x05" + wait + b"\xb1\x01\0\0\xff\x2f\0"
    )
    path = tmp_path / "moves.mid"
    path.write_bytes(
        b"MThd"
        + struct.pack(">IHHH", 6, 0, 1, 96)
        + b"MTrk"
        + struct.pack(">I", len(track))
        + track
    )
    pipewire.wait_for_node("sweepd-midi")
    pipewire.spawn("pw-midiplay", "--target", "sweepd-midi", path)
    wait_for(lambda: daemon.get("/main/lp/q") == 9)
    assert daemon.get("/main/lp/cutoff") == pytest.approx(100 * 64 ** (64 / 127), rel=1e-5)
    assert daemon.get("/main/level") == 0
