"""`make bench-osc`: a flood of OSC on loopback, and the time from a packet to its sound."""
import time

import numpy as np

from harness import RATE, OscClient, bundle, chain, click, message, tone
from harness.system import cpu_seconds, resident_kib

PER_SECOND, SECONDS, BATCH, QUANTUM = 50000, 10, 50, 1024


def dropped(port):
    rows = [line.split() for line in open("/proc/net/udp")]
    return sum(int(row[-1]) for row in rows if row[1].endswith(f":{port:04X}"))


def test_a_flood(pipewire, sweepd):
    daemon = sweepd(chain('lp = { type = "svf"; };'))
    client, listener = OscClient(daemon.port), OscClient(daemon.port)
    listener.send("/sweepd/subscribe")
    count = PER_SECOND * SECONDS
    cutoffs = np.float32(3000 * 2 ** np.sin(np.arange(count) / PER_SECOND * 5))
    packets = [message("/main/lp/cutoff", "f", each) for each in cutoffs]
    pipewire.play(tone(200, 120), "sweepd.main")

    def take():
        memory, lost = [], dropped(daemon.port)
        with pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            start, cpu = time.monotonic(), cpu_seconds(daemon.pid)
            for first in range(0, count, BATCH):
                time.sleep(max(start + first / PER_SECOND - time.monotonic(), 0))
                for packet in packets[first : first + BATCH]:
                    client.send(packet)
                if first % PER_SECOND == 0:
                    memory.append(resident_kib(daemon.pid))
            took, cpu = time.monotonic() - start, cpu_seconds(daemon.pid) - cpu
            last = client.get("/main/lp/cutoff")
        print(
            f"\n{count / took:,.0f} messages a second for {took:.1f} s, "
            f"{dropped(daemon.port) - lost} lost, on {cpu / took:.0%} of a core\n"
            f"click figure {click(recorder.samples, 200):.1f} dBFS\n"
            f"resident KiB, each second: {memory}"
        )
        assert last == cutoffs[-1]
        assert click(recorder.samples, 200) < -66
        assert memory[-1] - memory[5] < 256

    pipewire.repeat_on_overrun(take)


def test_the_time_from_packet_to_sound(pipewire, sweepd):
    """A time tag marks, on the right channel, the moment at which a plain message is sent."""
    daemon = sweepd(
        chain(
            'l = { type = "gain"; channels = ["FL"]; };'
            'r = { type = "gain"; channels = ["FR"]; };',
            top="smoothing = 0;",
        )
    )
    client = OscClient(daemon.port)
    pipewire.play(np.full((60 * RATE, 2), 0.25, np.float32), "sweepd.main")

    def take():
        with pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            for i in range(100):
                moment, level = time.time() + 0.0537, -6 * (1 - i % 2)
                client.send(bundle(message("/main/r/level", "f", level), at=moment))
                time.sleep(max(moment - time.time() - 0.002, 0))
                while time.time() < moment:
                    pass
                client.send("/main/l/level", "f", level)
            recorder.wait(0.2)
        heard, sent = (np.flatnonzero(np.abs(np.diff(each)) > 0.01) for each in recorder.samples.T)
        assert len(heard) == len(sent) == 100
        quanta = (heard - sent) / QUANTUM
        print(
            f"\npacket to sound at quantum {QUANTUM}, without the device's buffer: "
            f"{quanta.mean():.2f} quanta on average, {quanta.max():.2f} at most"
        )

    pipewire.repeat_on_overrun(take)
