"""A MIDI controller on the private PipeWire, played by midi_controller.c."""
import select
import struct
import subprocess
import time

from .system import BUILD, DEADLINE, end, wait_for

BYTES, UMP = 2, 4  # PipeWire's types of entry
NODE = "sweepd-midi"


def _size(status):
    if status >= 0xF0:
        return {0xF1: 2, 0xF2: 3, 0xF3: 2}.get(status, 1)
    return 2 if 0xC0 <= status < 0xE0 else 3


def _packet(message):
    """The Universal MIDI Packet of a whole MIDI 1.0 message."""
    padded = bytes([0x10 if message[0] >= 0xF0 else 0x20, *message, 0, 0][:4])
    return [int.from_bytes(padded, "big")]


class Controller:
    """The node `name`, with the ports "out" and "in". It ends with the `pipewire` fixture.

    A message is a list of bytes. They go as they are into one entry, so they may be broken or be
    several messages. With `ump` it is a device of PipeWire 1.4, which takes and gives only
    Universal MIDI Packets: a message is then a whole one, or a list of 32-bit words.
    """

    def __init__(self, pipewire, name="pedal", ump=False):
        self.pipewire, self.name, self.ump = pipewire, name, ump
        self.process = pipewire.spawn(
            BUILD / "tests/midi_controller",
            name,
            "ump" if ump else "bytes",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.send()

    def _ask(self, lines, seconds=0):
        self.process.stdin.write("\n".join(lines) + "\n")
        self.process.stdin.flush()
        ready = select.select([self.process.stdout], [], [], seconds + DEADLINE)[0]
        answer = self.process.stdout.readline() if ready else ""
        assert answer, f"the controller {self.name} does not answer"
        return answer

    def _entry(self, message):
        if not self.ump:
            return f"{BYTES} {bytes(message).hex()}"
        words = message if max(message) > 0xFF else _packet(message)
        return f"{UMP} {struct.pack(f'={len(words)}I', *words).hex()}"

    def _link(self, output, target):
        wait_for(lambda: {output, target} <= self.pipewire.ports(), f"{output} and {target}")
        self.pipewire.run("pw-link", output, target, check=False)  # sweepd may have made it

    def _wait_for_link(self, own_end):
        node = self.pipewire.wait_for_node(self.name)["id"]
        wait_for(
            lambda: any(
                link["info"][own_end] == node and link["info"]["state"] == "active"
                for link in self.pipewire.dump("Link")
            ),
            f"a link with {self.name}",
        )
        self.send()

    def plug(self):
        """Links its output to sweepd, as a user would by hand, and waits until data flows."""
        self._link(f"{self.name}:out", f"{NODE}:input")
        return self.wait_until_heard()

    def plug_feedback(self):
        """The same for its input."""
        self._link(f"{NODE}:output", f"{self.name}:in")
        return self.wait_until_fed()

    def wait_until_heard(self):
        """Waits for the link that sweepd makes for `midi.input`."""
        self._wait_for_link("output-node-id")
        return self

    def wait_until_fed(self):
        """Waits for the link that sweepd makes for `midi.output`."""
        self._wait_for_link("input-node-id")
        return self

    def unplug(self):
        """Ends the node."""
        end(self.process)
        wait_for(lambda: not self.pipewire.node(self.name), f"{self.name} to go")

    def send(self, *messages):
        """Sends them in one cycle, or 1364 a cycle, and returns once they have left."""
        self.play([(0, message) for message in messages])

    def play(self, score):
        """Sends each (seconds from now, message) on its frame, and returns the Unix time of 0.

        That is the time which sweepd gives to a message at 0. It gets each up to a cycle later.
        """
        score = sorted(score, key=lambda each: each[0])
        lines = [f"add {round(at * 1e9)} {self._entry(message)}" for at, message in score]
        zero = int(self._ask([*lines, "play"], score[-1][0] if score else 0))
        return zero / 1e9 + time.time() - time.monotonic()

    def received(self):
        """The messages, as tuples of bytes, that its input has had since the last call."""
        messages = []
        for entry in self._ask(["received"]).split():
            kind, data = int(entry[0]), bytes.fromhex(entry[2:])
            if kind == UMP:
                data = struct.unpack("=I", data)[0].to_bytes(4, "big")[1:]
                data = data[: _size(data[0])]
            messages.append(tuple(data))
        return messages
