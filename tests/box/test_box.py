"""The package on a headless box with emulated sound cards. The tests run in order, on one boot."""
import json
import os
import re
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from harness import ROOT, db

from box import CLIENT, Box
from controller import Controller
from speaker import packets_received, pair_with_speaker

ONBOARD = "alsa_output.pci-0000_00_03.0.analog-stereo"
USB = "alsa_output.usb-QEMU_QEMU_USB_Audio_1-00.analog-stereo"
CONFIG = f"""
midi = {{ map = ( {{ cc = 74; to = "/main/lp/cutoff"; min = 400; max = 1600; }} ); }};
chains = {{
  main = {{ effects = {{ lp = {{ type = "svf"; cutoff = 800; }}; }}; }};
  desk = {{ output = "{USB}"; effects = {{ lp = {{ type = "svf"; cutoff = 1200; }}; }}; }};
}};
"""
STAGE = """
midi = { %s map = (
  { cc = 74; to = "/main/lp/cutoff"; min = 400; max = 1600; },
  { cc = 80; to = "/main/lp/bypass"; action = "toggle"; },
  { note = 36; to = "/desk/lp/cutoff"; min = 100; max = 6400; action = "toggle"; },
  { pitchbend = true; to = "/desk/lp/cutoff"; min = 100; max = 6400; },
  { pressure = true; to = "/desk/lp/cutoff"; min = 100; max = 6400; },
  { program = 5; bank = 130; preset = "dull"; } ); };
presets = { dull = { desk = { lp = { cutoff = 333; }; }; }; };
"""
LARGE_QUANTUM = """context.properties = {
    default.clock.quantum = 4096  default.clock.min-quantum = 4096  default.clock.max-quantum = 4096
}"""
# One setting of the owner's, as WirePlumber 0.4 and 0.5 take it.
OWN_SETTINGS = {
    "main.lua.d/60-own.lua": """table.insert(alsa_monitor.rules, {
        matches = { { { "node.name", "matches", "alsa_output.pci*" } } },
        apply_properties = { ["node.description"] = "Living room" } })""",
    "wireplumber.conf.d/own.conf": """monitor.alsa.rules = [ {
        matches = [ { node.name = "~alsa_output.pci.*" } ]
        actions = { update-props = { node.description = "Living room" } } } ]""",
}
KNOB = 100
MOVED_CUTOFF = 400 * (1600 / 400) ** (KNOB / 127)
NEW_CARD = db(0.4**3)  # WirePlumber's default volume, on its cubic scale
CYCLES = 6 * 48000 / 4096  # of the graph, in the time for which wakeups are counted
MIXER_STEP = 0.2  # dB, in the mixer that ALSA gives a card with none


def documented(page, pattern):
    """The one line of a page that matches."""
    (line,) = re.findall(f"^{pattern}$", (ROOT / page).read_text(), re.MULTILINE)
    return line


def decibels(value):
    return pytest.approx(value, abs=0.05)


def turn_up_command(box, device):
    command = documented("docs/service.md", "sudo .*wpctl set-volume.*")
    return command.replace(" ID ", f" {box.node(device).id} ")


def get(box, address):
    return float(box.sh(f"sweepctl get {address}").split()[1])


def wait_for_value(box, address, value):
    box.wait(lambda: get(box, address) == pytest.approx(value, rel=1e-3), f"{address} {value}")


def take_the_stage(box, settings):
    box.write("/etc/sweepd/sweepd.conf", STAGE % settings + CONFIG[CONFIG.index("chains") :])
    box.sh("sweepctl reload")


def wait_for_lamp(controller, value):
    def shown():
        return [each[2] for each in controller.received() if each[1] == 80][-1:] == [value]

    controller.box.wait(shown, f"the lamp to show {value}")


def turn_knob(box, value):
    controller = Controller(box)
    before = box.sh("sweepctl get /main/lp/cutoff")

    def moved():
        controller.send(0xB0, 74, value)
        return box.sh("sweepctl get /main/lp/cutoff") != before

    box.wait(moved, "the control change")


def wakeups(box, meanwhile="sleep 6"):
    """Of the daemon for each six seconds of a command. Its watchdog accounts for a few."""
    count = (
        "cat /proc/$(pidof sweepd)/task/*/status | awk '/^voluntary/ { n += $2 } END { print n }'"
    )
    look = f"{count}; date +%s.%N"
    before, began, after, ended = map(float, box.sh(f"{look}; {meanwhile}; {look}").split())
    print(f"{after - before:.0f} wakeups in {ended - began:.1f} s; 6 s are {CYCLES:.0f} cycles")
    return (after - before) * 6 / (ended - began)


@pytest.fixture(scope="module")
def box():
    # Not in /tmp, which may be too small for the disk.
    with tempfile.TemporaryDirectory(prefix="sweepd-box-", dir="/var/tmp") as folder:
        with closing(Box(Path(os.environ["SWEEPD_GUEST"]), Path(folder))) as made:
            made.wait_for_boot()
            made.write("/root/sweepd.deb", Path(os.environ["SWEEPD_PACKAGE"]).read_bytes())
            made.sh("rm /usr/sbin/policy-rc.d && dpkg -i /root/sweepd.deb")
            made.write("/etc/sweepd/sweepd.conf", CONFIG)
            made.write("/etc/sweepd/pipewire/pipewire.conf.d/quantum.conf", LARGE_QUANTUM)
            for name, text in OWN_SETTINGS.items():
                made.write(f"/etc/sweepd/wireplumber/{name}", text)
            made.sh(documented("README.md", "sudo systemctl enable .*"))
            yield made


@pytest.fixture(autouse=True)
def journal(box):
    """pytest shows it for a test that fails."""
    yield
    box.stop_playing()
    print(box.sh("sweepctl status; journalctl -n 30 -u 'sweepd*'", check=False))


def test_status_names_a_new_card_before_it_plays_even_when_a_chain_is_the_default(box):
    box.wait_for_outputs("main", ONBOARD)
    box.sh(f"{CLIENT} wpctl set-default {box.node('sweepd.main').id}")
    default = f"{CLIENT} pw-metadata 0 default.audio.sink"
    box.wait(lambda: "sweepd.main" in box.sh(default), "the new default")
    (problem,) = box.wait(lambda: box.problems(ONBOARD), "the problem")
    assert "turned down by 24 dB" in problem
    assert f"`{turn_up_command(box, ONBOARD)}`" in problem


def test_the_readmes_command_brings_sound_to_a_new_card_24_db_down(box):
    assert box.error("main", 800, box.onboard) == pytest.approx(NEW_CARD, abs=MIXER_STEP)


def test_the_documented_command_turns_the_card_up(box):
    box.sh(turn_up_command(box, ONBOARD))
    assert box.error("main", 800, box.onboard) == decibels(0)
    assert box.problems(ONBOARD) == []


def test_status_names_a_muted_card_and_its_advice_works(box):
    box.sh(f"{CLIENT} wpctl set-mute {box.node(ONBOARD).id} 1")
    try:
        (problem,) = box.wait(lambda: box.problems(ONBOARD), "the problem")
        assert "is muted" in problem
        box.sh(re.search("`(.*wpctl.*?)`", problem)[1])
        assert box.error("main", 800, box.onboard) == decibels(0)
        assert box.problems(ONBOARD) == []
    finally:
        box.sh(f"{CLIENT} wpctl set-mute {box.node(ONBOARD).id} 0")


def test_the_audio_thread_is_realtime_inside_the_unit(box):
    pid = box.sh("systemctl show --value -p MainPID sweepd").strip()
    threads = [line.split() for line in box.sh(f"ps -L -o cls=,rtprio= -p {pid}").splitlines()]
    priorities = [int(priority) for policy, priority in threads if policy == "FF"]
    assert priorities == [box.status()["pipewire"]["priority"]]


def test_the_owners_wireplumber_settings_hold(box):
    assert "Living room" in box.sh(f"{CLIENT} wpctl inspect {box.node(ONBOARD).id}")


def test_a_knob_on_an_alsa_midi_port_moves_a_filter_while_nothing_plays(box):
    turn_knob(box, KNOB)
    assert box.error("main", MOVED_CUTOFF, box.onboard) == decibels(0)


def test_an_idle_midi_map_wakes_nothing(box):
    box.wait(lambda: wakeups(box) < CYCLES / 5, "the daemon to sleep")


def test_devices_lists_the_card_and_the_midi_port(box):
    devices = json.loads(box.sh("sweepctl devices --json"))
    assert {each["name"]: each["positions"] for each in devices["outputs"]}[ONBOARD] == ["FL", "FR"]
    assert [each for each in devices["midi"] if "VirMIDI" in each["name"]]


def test_a_named_card_is_unplugged_while_it_plays_and_comes_back(box):
    box.plug_usb()
    box.wait_for_outputs("desk", USB)
    box.sh(turn_up_command(box, USB))
    assert box.error("desk", 1200, box.usb) == decibels(0)

    unplugged = box.onboard.frames
    box.unplug_usb()
    box.wait_for_outputs("desk")
    assert "waiting" in box.problems(USB)[0]
    box.plug_usb()
    box.wait_for_outputs("desk", USB)
    assert box.error_of_last_tone(1200, box.usb) == decibels(0)
    assert box.problems(USB) == []
    assert not box.onboard.since(unplugged).any()


def test_the_only_card_is_unplugged_and_comes_back(box):
    box.sh("echo 1 >/sys/bus/pci/devices/0000:00:03.0/remove")
    try:
        box.wait_for_outputs("main", USB)
        assert box.error("main", MOVED_CUTOFF, box.usb) == decibels(0)
        node = box.node("sweepd.main")

        box.unplug_usb()
        box.wait_for_outputs("main")
        box.plug_usb()
        box.wait_for_outputs("main", USB)
        assert box.error("main", MOVED_CUTOFF, box.usb) == decibels(0)
        assert box.node("sweepd.main") == node
    finally:
        box.unplug_usb()


def test_after_a_reboot_it_plays_with_the_saved_values_and_nobody_logged_in(box):
    box.reboot()
    box.wait_for_outputs("main", ONBOARD)
    assert box.error("main", MOVED_CUTOFF, box.onboard) == decibels(0)
    assert box.status()["pipewire"]["priority"] > 0
    assert box.sh("loginctl --no-legend list-sessions && loginctl --no-legend list-users") == ""


def test_the_knob_still_works_when_the_boot_has_started_the_unit(box):
    turn_knob(box, 0)
    assert box.error("main", 400, box.onboard) == decibels(0)


def test_a_footswitch_toggles_a_bypass_and_its_lamp_shows_that(box):
    pedal = Controller(box)
    pedal.listen()
    take_the_stage(box, 'output = "VirMIDI";')
    wait_for_lamp(pedal, 0)
    for bypass in 1, 0, 1:
        pedal.send(0xB0, 80, 127, 80, 0)
        wait_for_value(box, "/main/lp/bypass", bypass)
        wait_for_lamp(pedal, 127 * bypass)
    box.sh("sweepctl set /main/lp/bypass 0")
    wait_for_lamp(pedal, 0)
    assert "sweepd-midi" not in box.sh(f"{CLIENT} pw-link --links")
    devices = json.loads(box.sh("sweepctl devices --json"))
    assert [each for each in devices["midi_outputs"] if "VirMIDI" in each["name"]]
    assert not [each for each in devices["midi"] + devices["midi_outputs"] if "sweepd" in str(each)]


def test_wheels_keys_and_programs_come_through_the_sequencer(box):
    keyboard = Controller(box)
    for data, cutoff in [
        ((0xE0, 12345 % 128, 12345 // 128), 100 * 64 ** (12345 / 16383)),
        ((0xD3, 20), 100 * 64 ** (20 / 127)),
        ((0x90, 36, 100, 36, 0), 6400),
        ((0xB0, 0, 1, 32, 2, 0xC0, 5), 333),
    ]:
        keyboard.send(*data)
        wait_for_value(box, "/desk/lp/cutoff", cutoff)


def test_clock_and_active_sensing_wake_nothing_that_has_no_use_for_them(box):
    drums = Controller(box)
    both = f"{drums.repeat_command(0xFE, 240, 0.025)} & {drums.repeat_command(0xF8, 240, 0.025)}"
    box.wait(lambda: wakeups(box, f"{both}; wait") < CYCLES / 5, "the daemon to sleep")


def test_clock_from_the_sequencer_sets_the_tempo(box):
    drums = Controller(box)
    take_the_stage(box, "clock = true;")
    assert get(box, "/sweepd/tempo") == 120
    drums.send(0xFA)
    box.sh(drums.repeat_command(0xF8, 12 * 24, 60 / 100 / 24))
    tempo = get(box, "/sweepd/tempo")
    print(f"the tempo is {tempo}")
    assert tempo == pytest.approx(100, abs=0.5)


def test_the_manuals_first_steps_with_a_config_that_has_no_midi(box):
    pedal = Controller(box)
    box.write("/etc/sweepd/sweepd.conf", CONFIG[CONFIG.index("chains") :])
    box.sh("sweepctl reload && sweepctl set /main/lp/bypass 0")

    def press_until(path, text):
        def heard():
            pedal.send(0xB0, 81, 127, 81, 0)
            return text in box.sh(f"cat {path}", check=False)

        box.wait(heard, text)

    box.sh("systemd-run --unit shown -p StandardOutput=file:/run/shown sweepctl midi")
    press_until("/run/shown", "channel 1 cc 81 = 127: not mapped")
    box.sh("systemctl stop shown")
    box.sh("systemd-run -p StandardOutput=file:/run/line sweepctl learn /main/lp/bypass toggle")
    press_until("/run/line", '{ cc = 81; channel = 1; to = "/main/lp/bypass"; action = "toggle"; }')

    box.sh("sweepctl set /main/lp/bypass 0")
    for bypass in 1, 0:
        pedal.send(0xB0, 81, 127, 81, 0)
        wait_for_value(box, "/main/lp/bypass", bypass)
    box.sh("sweepctl unlearn /main/lp/bypass")


def test_a_through_port_that_gets_feedback_is_not_listened_to(box):
    def connections():
        clients = box.sh("cat /proc/asound/seq/clients")
        own = re.search(r'Client +(\d+) : "sweepd"', clients)[1]
        through = re.search(r'"Midi Through".*?(?=\nClient)', clients, re.DOTALL)[0]
        return re.findall(rf"(Connecting To|Connected From):.*\b{own}:", through)

    take_the_stage(box, "")
    box.sh("modprobe snd-seq-dummy")
    box.wait(lambda: connections() == ["Connecting To"], "the daemon to listen to it")
    take_the_stage(box, 'output = "Midi Through";')
    box.wait(lambda: connections() == ["Connected From"], "the daemon only to send to it")


def test_a_chain_plays_to_a_bluetooth_speaker_with_no_seat(box):
    output = pair_with_speaker(box)
    box.write("/etc/sweepd/sweepd.conf", CONFIG.replace(USB, output))
    box.wait_for_outputs("desk", output)
    before = packets_received(box)
    box.play("desk")
    # Setting a stream up takes a few dozen.
    box.wait(lambda: packets_received(box) > before + 500, "audio at the speaker")


def test_with_the_sequencer_shut_away_the_knob_comes_through_pipewire(box):
    """On PipeWire 1.4, as UMP."""
    box.write("/etc/systemd/system/sweepd.service.d/no-seq.conf", "[Service]\nBindPaths=\n")
    box.sh("systemctl daemon-reload && systemctl restart sweepd")
    turn_knob(box, KNOB)
    assert get(box, "/main/lp/cutoff") == pytest.approx(MOVED_CUTOFF)
    assert "MIDI comes through PipeWire" in box.sh("journalctl -u sweepd")
    assert not [each for each in box.status()["problems"] if "MIDI" in each]
    assert wakeups(box) > CYCLES / 2


def test_with_the_sequencer_shut_away_the_lamp_is_lit_through_pipewire(box):
    pedal = Controller(box)
    pedal.listen()
    take_the_stage(box, 'output = "VirMIDI";')
    wait_for_lamp(pedal, 0)
    pedal.send(0xB0, 80, 127, 80, 0)
    wait_for_lamp(pedal, 127)
    assert "sweepd-midi:output" in box.sh(f"{CLIENT} pw-link --links")
