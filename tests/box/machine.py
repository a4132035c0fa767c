"""A virtual machine with a sound card and no network, on QEMU's software emulation.

Commands go through QEMU's guest agent. That is a system service, so nobody ever logs in.
"""
import base64
import itertools
import json
import socket
import subprocess
from contextlib import suppress

from harness import wait_for
from harness.system import end, spawn

from card import Card

PATIENCE = 300  # seconds for a boot or a command: emulation is slow


class Channel:
    """A socket of QEMU's that takes commands and gives answers, as lines of JSON."""

    def __init__(self, path):
        self._socket = socket.socket(socket.AF_UNIX)
        wait_for(lambda: self._socket.connect_ex(str(path)) == 0, "QEMU to listen")
        self._numbers, self._pending = itertools.count(), b""

    def close(self):
        self._socket.close()

    def _line(self):
        while b"\n" not in self._pending:
            data = self._socket.recv(65536)
            assert data, "QEMU has gone"
            self._pending += data
        line, self._pending = self._pending.split(b"\n", 1)
        return line

    def call(self, command, arguments=None, timeout=PATIENCE):
        """Skips events, and late answers to earlier commands."""
        request = {"execute": command, "arguments": arguments or {}, "id": next(self._numbers)}
        self._socket.settimeout(timeout)
        self._socket.sendall(json.dumps(request).encode() + b"\n")
        while (answer := json.loads(self._line())).get("id") != request["id"]:
            pass
        assert "return" in answer, answer
        return answer["return"]


class Machine:
    """Boots a copy of `root`. The card `onboard` is always there, and `usb` once it is plugged."""

    def __init__(self, root, folder):
        disk = folder / "disk"
        disk.touch()
        subprocess.run(["mke2fs", "-q", "-t", "ext4", "-d", root, disk, "3G"], check=True)
        self.onboard = Card(folder / "onboard.wav")
        self.usb = Card(folder / "usb.wav", gain=240 / 255)  # where QEMU's volume stays
        self.console = folder / "console"
        options = [
            ("-accel", "tcg"),
            ("-m", 1024),
            ("-display", "none"),
            ("-nic", "none"),
            ("-kernel", root / "vmlinuz"),
            ("-initrd", root / "initrd.img"),
            ("-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off"),
            ("-drive", f"file={disk},format=raw,if=virtio,cache=unsafe"),
            ("-serial", f"file:{self.console}"),
            ("-qmp", f"unix:{folder}/monitor,server=on,wait=off"),
            ("-chardev", f"socket,id=agent,path={folder}/agent,server=on,wait=off"),
            ("-device", "virtio-serial"),
            ("-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"),
            ("-audiodev", self.onboard.backend("onboard")),
            ("-audiodev", self.usb.backend("usb")),
            ("-device", "intel-hda"),
            # QEMU's mixer does not give the decibels that it claims, so the guest has to.
            ("-device", "hda-output,audiodev=onboard,mixer=off"),
            ("-device", "qemu-xhci"),
        ]
        self._qemu = spawn(["qemu-system-x86_64", "-nodefaults", *itertools.chain(*options)])
        self._monitor, self._agent = Channel(folder / "monitor"), Channel(folder / "agent")
        self._monitor.call("qmp_capabilities")

    def close(self):
        self._monitor.close()
        self._agent.close()
        end(self._qemu)

    def wait_for_boot(self):
        def answers():
            with suppress(TimeoutError):
                return self._agent.call("guest-ping", timeout=2) == {}

        wait_for(answers, "the guest agent", PATIENCE)
        self.sh("systemctl is-system-running --wait", check=False)

    def reboot(self):
        def starts():
            return self.console.read_bytes().count(b"reboot: Restarting system")

        before = starts()
        self.sh("systemd-run --on-active=1 --timer-property=AccuracySec=100ms systemctl reboot")
        wait_for(lambda: starts() > before, "the shutdown", PATIENCE, 0.5)
        self.wait_for_boot()

    def sh(self, script, stdin=b"", check=True):
        """Runs a script as root, and returns its output."""
        request = {"path": "/bin/sh", "arg": ["-c", script], "capture-output": True}
        if stdin:
            request["input-data"] = base64.b64encode(stdin).decode()
        process = self._agent.call("guest-exec", request)

        def ended():
            status = self._agent.call("guest-exec-status", process)
            return status["exited"] and status

        status = wait_for(ended, script, PATIENCE, 0.1)
        out, err = (
            base64.b64decode(status.get(key, "")).decode(errors="replace")
            for key in ("out-data", "err-data")
        )
        assert not check or status.get("exitcode") == 0, f"{script}\n{out}{err}"
        return out

    def write(self, path, data):
        data = data if isinstance(data, bytes) else data.encode()
        self.sh(f"install -Dm644 /dev/stdin {path}", data)

    def plug_usb(self):
        card = {"driver": "usb-audio", "id": "card", "audiodev": "usb", "buffer": 48000}
        self._monitor.call("device_add", card | {"port": "1", "serial": "1"})

    def unplug_usb(self):
        """Also forgets what the card has played."""
        self._monitor.call("device_del", {"id": "card"})
        self.usb.path.unlink(missing_ok=True)
