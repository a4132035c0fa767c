"""The virtual machine, as a box that runs sweepd."""
import itertools
import json
import re
import struct
from collections import namedtuple

from harness import RATE, lowpass_db, tone, wait_for

from machine import PATIENCE, Machine

CLIENT = "PIPEWIRE_RUNTIME_DIR=/run/pipewire"

# PipeWire gives an id out again, but never a serial number.
Found = namedtuple("Found", "id serial")


class Box(Machine):
    # No two tones are alike, so that an old recording cannot pass for a new one. None fits a
    # millisecond, which is what a lost USB packet takes out.
    _tones = itertools.count(1130, 20)
    _hz = None

    def wait(self, condition, what):
        return wait_for(condition, what, PATIENCE / 3, 0.5)

    def status(self):
        return json.loads(self.sh("sweepctl status --json", check=False))

    def problems(self, device):
        return [each for each in self.status()["problems"] if f'output "{device}"' in each]

    def outputs(self, chain):
        (found,) = [each for each in self.status()["chains"] if each["name"] == chain]
        return found["outputs"]

    def wait_for_outputs(self, chain, *devices):
        self.wait(lambda: self.outputs(chain) == list(devices), f"{chain} to play to {devices}")

    def find(self, kind, name):
        """The "Node" or "Device" of that name; None if there is none."""
        for each in self.sh(f"{CLIENT} pw-cli ls {kind}").split("\tid "):
            if f'{kind.lower()}.name = "{name}"' in each:
                return Found(each.partition(",")[0], re.search(r'serial = "(\d+)"', each)[1])
        return None

    def node(self, name):
        return self.wait(lambda: self.find("Node", name), f"the node {name}")

    def play(self, chain):
        """Plays a new tone of -6 dBFS into a chain, in place of the last."""
        self._hz = next(self._tones)
        # A Sun audio file need not state its length, so the guest can repeat one second.
        self.write("/run/header", struct.pack(">4siiiii", b".snd", 24, -1, 6, RATE, 1))
        self.write("/run/second", tone(self._hz, 1, channels=1).astype(">f4").tobytes())
        self.stop_playing()
        self.sh(
            f"""cat /run/header $(yes /run/second | head -n 300) >/run/tone.au &&
            systemd-run --unit player --collect -E {CLIENT} \
                chrt --fifo 70 pw-play --target sweepd.{chain} /run/tone.au"""
        )

    def stop_playing(self):
        self.sh("systemctl stop player", check=False)

    def error(self, chain, cutoff, card):
        """By how many dB a new tone at the card is above what theory gives the chain's lowpass."""
        self.play(chain)
        return self.error_of_last_tone(cutoff, card)

    def error_of_last_tone(self, cutoff, card):
        level, theory = card.level(self._hz), -6 + lowpass_db(self._hz, cutoff)
        print(f"{self._hz} Hz in {card.path.name}: {level:.3f} dBFS; the filter gives {theory:.3f}")
        return level - theory
