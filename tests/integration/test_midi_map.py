"""midi.map's sources, targets and actions, and feedback, with a controller on a real PipeWire."""
import subprocess
import time

import pytest
from harness import BUILD, ROOT, OscClient, amplitude, chain, tone, wait_for
from harness.midi import Controller

EFFECTS = """
    lp = { type = "svf"; cutoff = 800; };
    swirl = { type = "phaser"; stages = 4; };
    g = { type = "gain"; };
"""
PRESETS = """presets = {
    a = { main = { lp = { cutoff = 100; }; }; };
    b = { main = { lp = { cutoff = 1600; }; }; };
    c = { main = { lp = { cutoff = 6400; }; }; };
};"""
CUTOFF = 'to = "/main/lp/cutoff"; min = 100; max = 6400;'  # 800 is its middle
MIX = 'to = "/main/g/mix";'
BYPASS = 'to = "/main/swirl/bypass";'
ROUND = 0.1  # long enough for a round of feedback to arrive


def config(*entries, midi=""):
    listed = ", ".join("{ %s }" % entry for entry in entries)
    return chain(EFFECTS, top=f"{PRESETS} watch = false; midi = {{ {midi} map = ({listed}); }};")


def cc(number, value, channel=1):
    return (0xB0 + channel - 1, number, value)


def tap(number):
    return cc(number, 127), cc(number, 0)


def cutoff_at(position):
    return pytest.approx(100 * 64**position, rel=1e-5)


class Rig:
    """A daemon and a controller. A last entry marks when all that was sent has been dealt with."""

    MARK = 'cc = 119; channel = 16; to = "/main/mix"; min = 0.5;'

    def __init__(self, pipewire, sweepd, *entries, midi=""):
        self.daemon = sweepd(config(*entries, self.MARK, midi=midi))
        self.client = OscClient(self.daemon.port)
        self.pedal = Controller(pipewire).plug()
        self.marks = 0

    def load(self, *entries, midi=""):
        self.daemon.reload(config(*entries, self.MARK, midi=midi))
        self.daemon.ctl("reset")

    def send(self, *messages):
        self.marks = self.marks % 100 + 1
        self.pedal.send(*messages, cc(119, self.marks, 16))
        mark = pytest.approx(0.5 + self.marks / 254)
        wait_for(lambda: self.get("/main/mix") == mark, "the MIDI to arrive", interval=0.002)

    def get(self, address):
        return self.client.get(address)

    def set(self, address, value):
        self.client.send(address, "f", value)
        assert self.client.sync() == []

    def after(self, address, *messages):
        self.send(*messages)
        return self.get(address)

    def heard(self):
        time.sleep(ROUND)
        return [each for each in self.pedal.received() if each[:2] != cc(119, 0, 16)[:2]]


@pytest.fixture
def rig(pipewire, sweepd):
    return lambda *entries, **options: Rig(pipewire, sweepd, *entries, **options)


def test_each_source_sets_its_value(rig):
    rig = rig(
        f"cc = 74; channel = 2; {CUTOFF}",
        f"cc14 = 7; {MIX}",
        'pitchbend = true; to = "/main/g/pan";',
        'pressure = true; to = "/main/lp/mix";',
        'note = 60; to = "/main/swirl/mix";',
        f"note = 61; {BYPASS}",
    )
    assert rig.after("/main/lp/cutoff", cc(74, 100, 2)) == cutoff_at(100 / 127)
    assert rig.after("/main/lp/cutoff", cc(74, 5), cc(75, 5, 2)) == cutoff_at(100 / 127)

    assert rig.after("/main/g/mix", cc(39, 5)) == 1, "a low byte alone says nothing yet"
    for messages, value in [
        ([cc(7, 64), cc(39, 3)], 64 * 128 + 3),
        ([cc(39, 100)], 64 * 128 + 100),
        ([cc(7, 65)], 65 * 128),
        ([cc(7, 127), cc(39, 127)], 16383),
    ]:
        assert rig.after("/main/g/mix", *messages) == pytest.approx(value / 16383)

    for bend, pan in (0, -1), (16383, 1), (4096, -0.5), (8192, 0):
        assert rig.after("/main/g/pan", (0xE3, bend & 127, bend >> 7)) == pan
    assert rig.after("/main/lp/mix", (0xD0, 32)) == pytest.approx(32 / 127)

    assert rig.after("/main/swirl/mix", (0x90, 60, 40)) == pytest.approx(40 / 127)
    assert rig.after("/main/swirl/mix", (0x80, 60, 64)) == 0
    assert rig.after("/main/swirl/bypass", (0x90, 61, 1)) == 1
    assert rig.after("/main/swirl/bypass", (0x90, 61, 0)) == 0


def test_programs_answer_in_their_banks(rig):
    rig = rig(
        'program = 1; bank = 130; preset = "c";',
        'program = 1; preset = "a";',
        'program = 2; bank = 0; preset = "b";',
        'program = 2; bank = 2; preset = "c";',
    )
    for messages, cutoff in [
        ([(0xC0, 2)], 1600),
        ([(0xC0, 1)], 100),
        ([cc(32, 2)], 100),  # only at the next program change
        ([(0xC0, 2)], 6400),
        ([(0xC0, 1)], 100),
        ([cc(0, 1), (0xC0, 2)], 100),
        ([(0xC0, 1)], 6400),
        ([(0xC1, 2)], 1600),  # each channel has its own bank
    ]:
        assert rig.after("/main/lp/cutoff", *messages) == cutoff, messages


def test_a_toggle_flips_once_for_each_press(rig):
    toggle = 'action = "toggle";'
    sources = ["cc = 80", "cc14 = 1", "note = 36", "program = 9", "pressure = true"]
    rig = rig(
        *(f"{source}; {BYPASS} {toggle}" for source in [*sources, "pitchbend = true"]),
        f"cc = 81; {CUTOFF} {toggle}",
        f'cc = 82; to = "/main/lp/mode"; max = "bandpass"; {toggle}',
    )
    presses = [
        tap(80),
        [cc(80, 127)],  # a switch that sends no release
        [cc(80, 127)],
        [cc(80, value) for value in (0, 40, 70, 100, 127, 90, 30, 0)],
        [cc(1, 127), cc(33, 127), cc(1, 0), cc(33, 0)],
        [(0x90, 36, 5), (0x90, 36, 0)],
        [(0x90, 36, 127), (0x80, 36, 127)],
        [(0xC0, 9)],
        [(0xD0, value) for value in (30, 90, 127, 127, 0)],
        [(0xE0, 0, value) for value in (70, 110, 127, 64, 0, 64)],
    ]
    for count, press in enumerate(presses, 1):
        assert rig.after("/main/swirl/bypass", *press) == count % 2, press
    assert rig.after("/main/swirl/bypass", *tap(80) * 3) == 1
    rig.set("/main/swirl/bypass", 0)
    assert rig.after("/main/swirl/bypass", *tap(80)) == 1

    rig.set("/main/lp/cutoff", 300)
    assert [rig.after("/main/lp/cutoff", *tap(81)) for _ in range(3)] == [6400, 100, 6400]
    modes = [rig.after("/main/lp/mode", *tap(82)) for _ in range(4)]
    assert modes == ["highpass", "bandpass", "lowpass", "highpass"]


def test_encoders_step_along_the_curve(rig):
    relative = 'action = "relative";'
    rig = rig(
        f"cc = 1; {CUTOFF} {relative}",
        f'cc = 2; {CUTOFF} {relative} encoding = "offset";',
        f'cc = 3; {CUTOFF} {relative} encoding = "sign";',
        f"cc = 4; {CUTOFF} {relative} step = 0.25;",
        f'cc = 5; to = "/main/swirl/stages"; {relative}',
    )
    for number, up, down, none in (1, 1, 125, 0), (2, 65, 61, 64), (3, 1, 67, 64):
        rig.set("/main/lp/cutoff", 800)
        assert rig.after("/main/lp/cutoff", *[cc(number, up)] * 10) == cutoff_at(0.5 + 10 / 127)
        turns = cc(number, down), cc(number, none)
        assert rig.after("/main/lp/cutoff", *turns) == cutoff_at(0.5 + 7 / 127)
    assert rig.after("/main/lp/cutoff", cc(4, 9), cc(4, 127)) == cutoff_at(0.75)
    assert [rig.after("/main/swirl/stages", cc(5, click)) for click in (1, 2, 127)] == [6, 10, 8]


def test_pickup_waits_for_the_value_each_time(rig):
    pickup = f'{CUTOFF} action = "pickup";'
    entries = [f"{source}; {pickup}" for source in ("cc = 74", "cc14 = 2", "pitchbend = true")]
    rig = rig(*entries, f"pressure = true; {pickup}")
    for move, top in [
        (lambda value: [cc(74, value)], 127),
        (lambda value: [(0xD0, value)], 127),
        (lambda value: [cc(2, value), cc(34, 0)], 16383 / 128),
        (lambda value: [(0xE0, 0, value)], 128),
    ]:
        rig.set("/main/lp/cutoff", 800)
        assert rig.after("/main/lp/cutoff", *move(120), *move(100), *move(70)) == 800
        assert rig.after("/main/lp/cutoff", *move(50)) == cutoff_at(50 / top)
        assert rig.after("/main/lp/cutoff", *move(60), *move(10)) == cutoff_at(10 / top)
        rig.set("/main/lp/cutoff", 1600)
        assert rig.after("/main/lp/cutoff", *move(0), *move(60)) == 1600
    rig.set("/main/lp/cutoff", 800)
    assert rig.after("/main/lp/cutoff", cc(74, 90)) == cutoff_at(90 / 127)
    rig.daemon.reload()
    assert rig.after("/main/lp/cutoff", cc(74, 110)) == cutoff_at(110 / 127)


def test_commands_fire_on_the_press_alone(rig):
    rig = rig(
        'cc = 80; to = "/sweepd/preset/next";',
        'note = 36; to = "/sweepd/preset/previous";',
        'cc = 81; preset = "c";',
        'cc = 82; to = "/sweepd/preset/save"; preset = "mine";',
        'cc = 83; to = "/sweepd/tap";',
        'cc = 4; to = "/sweepd/preset/morph/a/c";',
        'cc = 5; to = "/sweepd/preset/morph/a/c"; action = "relative"; step = 0.1;',
    )
    assert rig.after("/main/lp/cutoff", *tap(80)) == 100
    assert rig.after("/main/lp/cutoff", *tap(80), *tap(80)) == 6400
    assert rig.after("/main/lp/cutoff", (0x90, 36, 9), (0x80, 36, 9)) == 1600
    assert rig.after("/main/lp/cutoff", cc(81, 127)) == 6400
    rig.set("/main/lp/cutoff", 500)
    assert rig.after("/main/lp/cutoff", cc(81, 0)) == 500
    rig.send(*tap(82))
    assert rig.daemon.ctl("preset", "list").stdout.split() == ["a", "b", "c", "mine"]

    assert rig.after("/main/lp/cutoff", cc(4, 32)) == cutoff_at(32 / 127)
    assert rig.after("/main/lp/cutoff", cc(5, 2)) == cutoff_at(32 / 127 + 0.2)

    beats = [(0.25 * beat + 0.1 * off, tap(83)[off]) for beat in range(3) for off in (0, 1)]
    rig.pedal.play(beats)
    assert rig.after("/sweepd/tempo") == pytest.approx(240, abs=1)


def test_a_flood_and_broken_messages_change_nothing_else_and_fill_no_log(rig):
    rig = rig(
        f"cc = 74; {CUTOFF}", 'program = 0; preset = "gone";', 'cc = 9; to = "/sweepd/reload";'
    )
    rig.send()
    before, lines = rig.daemon.ctl("get", "/main/*/*").stdout, rig.daemon.log.count("\n")
    broken = [(0xB0, 74), (74, 3), (0xB0, 74, 0xF0), (0xF0, 74, 3, 0xF7), (0xFE,), (0xF8,)]
    rig.send(*[*broken, (0xC0, 0), cc(9, 127), cc(10, 1), (0x90, 60, 1)] * 500)
    assert rig.daemon.ctl("get", "/main/*/*").stdout == before
    assert 'no preset named "gone"' in rig.daemon.log
    assert rig.daemon.log.count("\n") - lines <= 15
    assert rig.after("/main/lp/cutoff", cc(74, 127)) == 6400


def test_a_controller_is_sent_what_it_does_not_show_and_no_echo(rig, pipewire):
    rig = rig(
        f"cc = 74; channel = 3; {CUTOFF}",
        f"cc14 = 7; {MIX}",
        'pitchbend = true; to = "/main/g/pan";',
        f'cc = 80; {BYPASS} action = "toggle";',
        'cc = 81; to = "/main/lp/bypass";',
        'note = 36; preset = "b";',
        'program = 5; bank = 130; preset = "b";',
        midi='output = "pedal";',
    )
    rig.pedal.wait_until_fed()
    time.sleep(0.3)
    first = {cc(74, 64, 3), cc(7, 127), cc(39, 127), (0xE0, 0, 64), cc(80, 0), cc(81, 0)}
    assert set(rig.heard()) == first | {(0x90, 36, 0)}

    rig.send(cc(74, 10, 3), cc(7, 3), cc(39, 4), (0xE0, 5, 6), cc(81, 70))
    assert rig.heard() == []
    rig.set("/main/g/mix", 1000 / 16383)
    assert rig.heard() == [cc(7, 7), cc(39, 104)]

    rig.send(cc(80, 127))
    assert rig.heard() == [cc(80, 127)]
    rig.send(cc(80, 0))
    assert rig.heard() == [cc(80, 127)], "the release may have put the LED out"
    assert rig.after("/main/swirl/bypass", *tap(80)) == 0
    assert rig.heard() == [cc(80, 0)]

    rig.set("/main/swirl/bypass", 1)
    other = Controller(pipewire, "other").plug()
    other.send(cc(74, 20, 3), cc(80, 127))
    wait_for(lambda: rig.get("/main/swirl/bypass") == 0, "a press soon after its LED was lit")
    assert rig.heard() == [cc(80, 127), cc(80, 0)], "a new input has nothing sent again"

    rig.daemon.ctl("preset", "load", "b")
    program = [cc(0, 1), cc(32, 2), (0xC0, 5)]
    assert sorted(rig.heard()) == sorted([cc(74, 85, 3), (0x90, 36, 127), *program])


def test_feedback_that_comes_back_moves_nothing(rig, pipewire):
    rig = rig(
        f'cc = 1; {CUTOFF} action = "relative";',
        f'cc = 80; {BYPASS} action = "toggle";',
        'note = 36; to = "/main/lp/mode"; action = "toggle";',
        f"cc = 7; {MIX}",
        midi='output = "thru";',
    )
    port = Controller(pipewire, "thru")

    def thru():
        """Sends back all that comes, until it has been quiet for a while."""
        messages, count, quiet = wait_for(port.received, interval=0.002), 0, 0
        while (messages or time.monotonic() < quiet) and count < 100:
            quiet = time.monotonic() + 2 * ROUND if messages else quiet
            count += len(messages)
            rig.pedal.send(*messages)
            messages = port.received()
        return count

    assert thru() == 5
    rig.pedal.send(*tap(80), cc(1, 5), (0x90, 36, 99), (0x80, 36, 0))
    rig.client.send("/main/g/mix", "f", 0.3)
    assert 4 <= thru() <= 6
    assert (rig.get("/main/swirl/bypass"), rig.get("/main/lp/mode")) == (1, "highpass")
    assert rig.get("/main/lp/cutoff") == cutoff_at(0.5 + 5 / 127)
    assert rig.get("/main/g/mix") == pytest.approx(0.3)


def test_a_controller_that_missed_its_first_values_does_not_turn_its_own_encoder(rig):
    rig = rig(f'cc = 1; {CUTOFF} action = "relative";', midi='output = "pedal";')
    wait_for(rig.pedal.received)
    time.sleep(0.3)
    rig.set("/main/lp/cutoff", 200)
    assert rig.after("/main/lp/cutoff", *wait_for(rig.pedal.received, interval=0.002)) == 200


def test_the_daemons_output_patched_to_its_input_is_harmless(rig, pipewire):
    rig = rig(f'cc = 80; {BYPASS} action = "toggle";', midi='output = "pedal";')
    rig.pedal.wait_until_fed()
    pipewire.run("pw-link", "sweepd-midi:output", "sweepd-midi:input")
    time.sleep(0.4)
    rig.heard()
    rig.set("/main/swirl/bypass", 1)
    time.sleep(0.3)
    assert rig.heard() == [cc(80, 127)] and rig.get("/main/swirl/bypass") == 1


def test_sweepctl_midi_says_what_each_message_did(rig, pipewire):
    rig = rig(
        f'cc = 80; {BYPASS} action = "toggle";',
        f'cc = 74; {CUTOFF} action = "pickup";',
        'program = 0; preset = "b";',
        'program = 1; preset = "gone";',
    )
    command = BUILD / "sweepctl", "--port", rig.daemon.port, "midi"
    tool = pipewire.spawn(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "Listening" in tool.stderr.readline()
    rig.pedal.send(
        *tap(80), cc(74, 0), (0x92, 60, 9), (0xC0, 0), (0xC0, 1), *[(0xF8,), (0xFE,)] * 9
    )
    rig.send(*[cc(9, 1)] * 1000)
    lines = [tool.stdout.readline().strip() for _ in range(7)]
    assert lines == [
        "channel 1 cc 80 = 127: /main/swirl/bypass 1",
        "channel 1 cc 80 = 0: no press, so nothing for /main/swirl/bypass",
        "channel 1 cc 74 = 0: waits to pick up /main/lp/cutoff 800",
        "channel 3 note 60 = 9: not mapped",
        "channel 1 program 0: /sweepd/preset/load b",
        'channel 1 program 1: /sweepd/preset/load failed: there is no preset named "gone"',
        "clock: ignored without midi.clock = true",
    ]
    shown = 0
    while (line := tool.stdout.readline()).startswith("channel"):
        shown += 1
    assert line == f"{1001 - shown} more came too fast to show\n" and shown < 500
    tool.terminate()
    assert tool.wait() == 0


def test_the_pedalboards_footswitch_turns_its_phaser_on_and_off(pipewire, sweepd):
    example = (ROOT / "config/examples/pedalboard.conf").read_text()
    daemon = sweepd(example.replace('"filter"', '"sink"'))
    daemon.set("/board/phaser/depth", 0)
    pedal = Controller(pipewire).plug()
    notch = 620 * (2**0.5 - 1)  # where four first-order allpasses turn the phase by 180 degrees
    pipewire.play(tone(notch, 30), "sweepd.board")

    def level(bypass):
        wait_for(lambda: daemon.get("/board/phaser/bypass") == bypass)
        with pipewire.record() as recorder:
            recorder.wait_for_sound()
            recorder.wait(0.3)
        return amplitude(recorder.samples[-9600:, 0], notch)

    dry = level(1)
    daemon.set("/board/phaser/feedback", 0)
    pedal.send(*tap(81))
    assert level(0) < dry / 30
    pedal.send(*tap(81))
    assert level(1) == pytest.approx(dry, rel=0.05)
