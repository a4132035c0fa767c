"""OSC by hand, from the 1.0 specification, for packets that no real client would make."""
import socket
import struct
import time

from .system import DEADLINE

UNIX_EPOCH = 2208988800
PACKED = {"f": ">f", "i": ">i", "d": ">d", "h": ">q"}


def _text(value):
    data = value if isinstance(value, bytes) else value.encode()
    return data + bytes(4 - len(data) % 4)


def message(address, types="", *values):
    """T, F and N take no value."""
    rest = iter(values)
    body = b"".join(
        struct.pack(PACKED[kind], next(rest))
        if kind in PACKED
        else _text(next(rest))
        if kind == "s"
        else b""
        for kind in types
    )
    return _text(address) + _text("," + types) + body


def bundle(*elements, at=None):
    """`at` is a Unix time; None is "at once"."""
    tag = 1 if at is None else round((at + UNIX_EPOCH) * 2**32) % 2**64
    return (
        _text("#bundle")
        + struct.pack(">Q", tag)
        + b"".join(struct.pack(">I", len(each)) + each for each in elements)
    )


def decode(packet):
    """(address, value, ...)"""

    def text(at):
        end = packet.index(0, at)
        return packet[at:end].decode(), (end + 4) & ~3

    address, at = text(0)
    types, at = text(at)
    values = []
    for kind in types[1:]:
        if kind == "s":
            value, at = text(at)
        elif kind in PACKED:
            (value,) = struct.unpack_from(PACKED[kind], packet, at)
            at += struct.calcsize(PACKED[kind])
        else:
            value = kind == "T"
        values.append(value)
    return (address, *values)


class OscClient:
    """One UDP socket. `port` is its own."""

    def __init__(self, daemon_port, host="127.0.0.1", source=None):
        self.socket = socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        )
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.bind((source or host, 0))
        self.to, self.port = (host, daemon_port), self.socket.getsockname()[1]

    def __del__(self):
        self.socket.close()

    def send(self, packet, *rest):
        """A packet's bytes, or the arguments of message()."""
        self.socket.sendto(packet if isinstance(packet, bytes) else message(packet, *rest), self.to)

    def receive(self, timeout=DEADLINE):
        self.socket.settimeout(timeout)
        return decode(self.socket.recv(65536))

    def until(self, address, *values):
        """All that comes up to and with the first message that starts this way."""
        heard, end = [], time.monotonic() + DEADLINE
        while not heard or heard[-1][: 1 + len(values)] != (address, *values):
            heard.append(self.receive(max(end - time.monotonic(), 0.001)))
        return heard

    def sync(self):
        """All that comes before the daemon has dealt with what was sent so far."""
        self.send("/sweepd/sync")
        return self.until("/sweepd/synced")[:-1]

    def gather(self, seconds):
        """All that comes in that time."""
        heard, end = [], time.monotonic() + seconds
        try:
            while True:
                heard.append(self.receive(max(end - time.monotonic(), 0.001)))
        except TimeoutError:
            return heard

    def get(self, address):
        self.send(address)
        return self.until(address)[-1][1]
