"""A Bluetooth speaker. Of two emulated adapters, the one that bluetoothctl uses is the box's."""
import re

from box import CLIENT

A2DP_SINK = "0000110b-0000-1000-8000-00805f9b34fb"


def adapter(box, number, name):
    where = f"org.bluez /org/bluez/hci{number} org.bluez.Adapter1"
    return box.sh(f"busctl get-property {where} {name}", check=False)


def roles(box):
    """The numbers of the speaker's adapter and the box's. They vary from boot to boot."""
    first = adapter(box, 0, "Address").split('"')[1]
    return (1, 0) if f"Controller {first}" in box.sh("bluetoothctl show") else (0, 1)


def pair_with_speaker(box):
    """Returns the name of its node."""
    box.sh("modprobe hci_vhci && systemctl start bluetooth && systemd-run btvirt -B -l2")
    box.wait(
        lambda: all(A2DP_SINK in adapter(box, number, "UUIDs") for number in (0, 1)),
        "WirePlumber to give BlueZ its audio profiles",
    )
    far, near = roles(box)
    speaker, own = (adapter(box, number, "Address").split('"')[1] for number in (far, near))
    speaker_key, own_key = speaker.replace(":", "_"), own.replace(":", "_")
    box.sh(
        f"""set -e
        allow() {{ busctl set-property org.bluez /org/bluez/$1 org.bluez.$2 $3 b true; }}
        allow hci{far} Adapter1 Pairable
        allow hci{far} Adapter1 Discoverable
        bluetoothctl --timeout 10 scan on
        bluetoothctl --agent NoInputNoOutput pair {speaker}
        allow hci{far}/dev_{own_key} Device1 Trusted
        busctl call org.bluez /org/bluez/hci{near}/dev_{speaker_key} org.bluez.Device1 \
            ConnectProfile s {A2DP_SINK}"""
    )
    output = box.wait(
        lambda: re.search(r"bluez_output[\w.-]+", box.sh(f"{CLIENT} pw-link --input")), "its node"
    )
    # One WirePlumber cannot open both ends of a stream, so it must leave the speaker's alone.
    far_end = box.wait(lambda: box.find("Device", f"bluez_card.{own_key}"), "the speaker's end")
    box.sh(f"{CLIENT} wpctl set-profile {far_end.id} 0")
    return output[0]


def packets_received(box):
    return int(re.search(r"RX .* acl:(\d+)", box.sh(f"hciconfig hci{roles(box)[0]}"))[1])
