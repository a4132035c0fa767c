"""MIDI's way in and out, through a real PipeWire."""
import json

from harness import Controller, amplitude, chain, tone, wait_for


def config(settings=""):
    """A control's value v is a level of -v / 4 dB."""
    return chain(
        'a = { type = "gain"; }; b = { type = "gain"; };',
        top="""midi = { %s map = (
            { cc = 7; channel = 1; to = "/main/a/level"; min = 0; max = -31.75; },
            { cc = 8; channel = 1; to = "/main/b/level"; min = 0; max = -31.75; }); };"""
        % settings,
    )


def value(daemon, unit):
    return round(daemon.get(f"/main/{unit}/level") * -4)


def wait_for_value(daemon, unit, wanted):
    wait_for(lambda: value(daemon, unit) == wanted, f"{unit} to be {wanted}")


def wait_for_feedback(controller, *wanted):
    """Returns all that came until the last of them."""
    got = []
    wait_for(lambda: got.extend(controller.received()) or set(wanted) <= set(got), str(wanted))
    return got


def midi_links(pipewire):
    return {link for link in pipewire.links() if "sweepd-midi" in "".join(link)}


def test_bytes_whole_broken_and_in_a_flood(pipewire, sweepd):
    daemon = sweepd(config('input = "PEDAL";'))
    pedal = Controller(pipewire).wait_until_heard()
    log = daemon.log

    def take():
        pedal.send([0xB0, 7, 0xF8, 10, 0xFE, 8, 20])
        wait_for_value(daemon, "b", 20)
        assert value(daemon, "a") == 10

        broken = [[0xB0, 7], [30], [0xB0, 0x87, 31], [0xF0, 7, 32], [7, 33, 0xF7], [], [0xFF]]
        pedal.send(*broken, [0xB0, 8, 21])
        wait_for_value(daemon, "b", 21)
        assert value(daemon, "a") == 10

        # 50,000 messages in one cycle, which is more than the daemon holds, and then one an entry.
        run = [0xB0] + [byte for step in range(5000) for byte in (8, step % 100)]
        pedal.send([0xB0, 7, 11], *[run] * 10, *[[0xB0, 8, 1]] * 5000, [0xB0, 8, 127])
        wait_for_value(daemon, "b", 127)
        assert value(daemon, "a") == 11

    pipewire.repeat_on_overrun(take)
    assert daemon.log == log
    assert "sweepd-midi:output" not in pipewire.ports()


def test_a_ump_device_is_linked_both_ways_and_again_when_it_comes_back(pipewire, sweepd):
    daemon = sweepd(config('input = "pedal"; output = "pedal";'))
    for last, new in (0, 64), (64, 127):
        pedal = Controller(pipewire, ump=True)
        wait_for_feedback(pedal, (0xB0, 7, last), (0xB0, 8, last))
        pedal.wait_until_heard()
        pedal.send([0xB0, 7, new], [0x40B00800, new << 25])
        wait_for_value(daemon, "b", new)
        assert value(daemon, "a") == new
        pedal.unplug()
    assert not [each for each in daemon.status()["problems"] if "MIDI" in each]


def test_outputs_follow_a_reload_and_a_patch_by_hand(pipewire, sweepd):
    daemon = sweepd(config())
    pedal, lamps = Controller(pipewire).plug(), Controller(pipewire, "midi-lamps", ump=True)

    # The name is also a part of the daemon's own.
    daemon.reload(config('input = "sweepd-midi"; output = ["midi", "absent"];'))
    wait_for_feedback(lamps, (0xB0, 7, 0), (0xB0, 8, 0))
    patched, fed = ("pedal:out", "sweepd-midi:input"), ("sweepd-midi:output", "midi-lamps:in")
    assert midi_links(pipewire) == {patched, fed}

    devices = json.loads(daemon.ctl("devices", "--json").stdout)
    for key in "midi", "midi_outputs":
        assert sorted(each["node"] for each in devices[key]) == ["midi-lamps", "pedal"]
    assert '`midi.output`:\n  "pedal:in"\n' in daemon.ctl("devices").stdout

    pedal.send([0xB0, 7, 40])
    wait_for_value(daemon, "a", 40)
    pedal.plug_feedback()
    wait_for_feedback(pedal, (0xB0, 7, 40), (0xB0, 8, 0))
    daemon.set("/main/b/level", -5)
    for each in pedal, lamps:
        wait_for_feedback(each, (0xB0, 8, 20))

    daemon.reload(config())
    wait_for(lambda: midi_links(pipewire) == {patched, ("sweepd-midi:output", "pedal:in")})


def test_no_key_stays_held_after_a_loss_or_when_its_keyboard_goes(pipewire, sweepd):
    gate = 'modulators = { held = { type = "note"; follow = "gate"; release = 20; }; };'
    sweepd(chain('g = { type = "gain"; level = -12; mod = { level = { held = 12; }; }; };', gate))
    keyboard = Controller(pipewire, "keyboard").plug()
    pipewire.play(tone(1000, 60, -18), "sweepd.main")
    recorder = pipewire.record("speakers")

    def wait_for_level(level):
        wait_for(
            lambda: abs(amplitude(recorder.wait(0.05)[-2400:], 1000) - level) < 0.1, f"{level} dB"
        )

    for lose_track in lambda: keyboard.send([0xD0] + [1] * 10000), keyboard.unplug:
        keyboard.send([0x90, 60, 100])
        wait_for_level(-18)
        lose_track()
        wait_for_level(-30)
