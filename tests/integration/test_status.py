"""`sweepctl devices`, and what `sweepctl status` says of devices, links and lost blocks."""
import json
import re
import signal
import time

import pytest

from harness import chain, free_port, private_env, sweepctl, tone, wait_for

CARD = "alsa_output.usb-Focusrite_Scarlett_2i2_USB-00.analog-stereo"


def plug_in_card(pipewire):
    pipewire.add_device(CARD, positions="AUX0 AUX1", properties='node.description = "Scarlett 2i2"')


def turn(pipewire, command, device, value):
    """A null device that has never run does not announce its volume."""
    pipewire.record(device).stop()
    pipewire.wpctl(command, device, value)


def test_devices_lists_what_a_config_takes(pipewire, sweepd, tmp_path):
    plug_in_card(pipewire)
    turn(pipewire, "set-volume", CARD, 0.4)
    song = tmp_path / "rest.mid"
    song.write_bytes(b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk\0\0\0\5\xff\x7f\xff\x2f\0")
    pipewire.spawn("pw-midiplay", "--target", 0, "-P", "{ node.name = pedal }", song)
    daemon = sweepd(chain())
    pipewire.wait_for_link("sweepd.main.out", "speakers")
    devices = wait_for(
        lambda: (now := json.loads(daemon.ctl("devices", "--json").stdout))["midi"] and now
    )
    outputs = {each["name"]: each for each in devices["outputs"]}
    assert set(outputs) == {"speakers", "headphones", CARD, "sweepd.main"}
    assert [(each["name"], each["positions"]) for each in devices["inputs"]] == [
        ("microphone", ["FL", "FR"])
    ]
    assert outputs["speakers"]["default"] and outputs["sweepd.main"]["chain"]
    assert outputs[CARD]["positions"] == ["AUX0", "AUX1"]
    text = daemon.ctl("devices").stdout
    assert f'  "{CARD}"\n      "Scarlett 2i2", at -23.9 dB\n      ["AUX0", "AUX1"]\n' in text

    (port,) = devices["midi"]
    midi = 'midi = { input = "%s"; map = ({ cc = 7; to = "/main/level"; }); };' % port["name"]
    daemon.reload(chain(top=midi))
    pipewire.wait_for_link("pedal", "sweepd-midi")


def test_devices_needs_no_daemon(pipewire, tmp_path):
    def ask(env, **options):
        # The config tells sweepctl where to look for one.
        (tmp_path / "sweepd").mkdir(exist_ok=True)
        (tmp_path / "sweepd/sweepd.conf").write_text(
            chain(top=f"osc = {{ port = {free_port()}; }};")
        )
        return sweepctl("devices", "--json", env=env | {"XDG_CONFIG_HOME": tmp_path}, **options)

    devices = json.loads(ask(pipewire.env).stdout)
    assert {each["name"]: each["positions"] for each in devices["outputs"]} == {
        "speakers": ["FL", "FR"],
        "headphones": ["FL", "FR"],
    }
    failed = ask(private_env(tmp_path), check=False)
    assert failed.returncode == 1 and "PipeWire cannot be reached" in failed.stderr


def test_a_missing_device_gets_the_nearest_name(pipewire, sweepd):
    plug_in_card(pipewire)
    daemon = sweepd(chain())
    for written, meant in [
        ("headphone", "headphones"),
        ("Speakers", "speakers"),
        (CARD.replace("analog-stereo", "pro-output-0"), CARD),
        ("Scarlett 2i2", CARD),
        ("focusrite", CARD),
        ("alsa_output.pci-0000_00_1f.3.analog-stereo", None),
        ("microphon", None),
        ("bluez_output.00_11", None),
    ]:
        daemon.reload(chain(settings=f'output = "{written}";'))
        wait_for(lambda: f'waiting for its output "{written}"' in daemon.problems())
        assert re.findall(r'did you mean "(.*?)"', daemon.problems()) == [meant] * bool(meant)


@pytest.mark.parametrize(
    "settings, device", [("", "speakers"), ('node = "source"; input = "microphone";', "microphone")]
)
def test_a_quiet_device_is_named_with_the_command_that_mends_it(pipewire, sweepd, settings, device):
    daemon = sweepd(chain(settings=settings))
    turn(pipewire, "set-mute", "headphones", 1)
    for command, value, words in ("set-mute", 1, "muted"), ("set-volume", 0.4, "turned down by 24"):
        turn(pipewire, command, device, value)
        found = wait_for(lambda: re.search(f'"{device}" is {words}.*`(.*)`', daemon.problems()))
        assert "headphones" not in daemon.problems()
        pipewire.run(*found[1].split())
        wait_for(lambda: device not in daemon.problems())


def test_lost_blocks_are_counted_and_named(pipewire, sweepd):
    daemon = sweepd('chains = { main = {}; f = { node = "filter"; output = "speakers"; }; };')
    for name in "sweepd.main", "sweepd.f":
        pipewire.play(tone(200, 60), name)

    def lost():
        return [each["lost_blocks"] for each in daemon.status()["chains"]]

    def take():
        before = lost()
        with pipewire.record("speakers") as recorder:
            recorder.wait(0.5)
        assert lost() == before

    pipewire.repeat_on_overrun(take)
    before, start = lost(), time.monotonic()
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    daemon.process.send_signal(signal.SIGCONT)
    wait_for(lambda: all(now >= then + 20 for now, then in zip(lost(), before)))
    most = (time.monotonic() - start) * 48000 / 1024 + 1
    assert all(now - then <= most for now, then in zip(lost(), before))
    assert re.search(r"main has lost \d+ blocks.*larger quantum", daemon.problems())
    wait_for(lambda: any("has lost" in line for line in daemon.read_notices()))


def test_a_link_that_is_refused_is_named_and_tried_again(pipewire, sweepd):
    daemon = sweepd(chain(settings='output = "usb";'))
    client = pipewire.wait_for_node("sweepd.main")["props"]["client.id"]
    (factory,) = [
        each["id"] for each in pipewire.dump("Factory") if each["info"]["name"] == "link-factory"
    ]
    pipewire.run("pw-cli", "permissions", client, factory, 0)
    pipewire.add_device("usb")
    wait_for(lambda: 'link with its output "usb" has failed (unknown factory' in daemon.problems())
    pipewire.run("pw-cli", "permissions", client, factory, 0o710)
    pipewire.wait_for_link("sweepd.main.out", "usb")
    wait_for(lambda: "link" not in daemon.problems())


def test_a_link_that_never_starts_is_named(pipewire, sweepd):
    device = pipewire.spawn(
        "pw-loopback",
        "--capture-props={ node.name = hung media.class = Audio/Sink }",
        "--playback-props={ node.autoconnect = false }",
    )
    daemon = sweepd(chain(settings='node = "filter"; output = "hung";'))
    pipewire.wait_for_link("sweepd.main", "hung")
    device.send_signal(signal.SIGSTOP)
    try:
        daemon.reload(chain(settings='node = "filter"; input = "microphone"; output = "hung";'))
        wait_for(lambda: 'link with its output "hung" has failed' in daemon.problems())
    finally:
        device.send_signal(signal.SIGCONT)
    wait_for(lambda: "link" not in daemon.problems())
