"""`make bench-daemon`: the whole daemon beside PipeWire's filter-chain, and its memory."""
import time
from contextlib import contextmanager

import numpy as np
import pytest

from harness import ROOT, amplitude, chain, noise, tone
from harness.system import cpu_seconds, end, resident_kib

BANDS = [(31.25 * 2**i, 3 - 6 * (i % 2)) for i in range(10)]
EQ = 'eq = { type = "eq"; bands = { %s }; };' % "".join(
    f"b{i} = {{ freq = {hz}; gain = {db}; q = 1.4; }};" for i, (hz, db) in enumerate(BANDS)
)
FILTER_CHAIN = """
context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert
                     support.* = support/libspa-support }
context.modules = [
  { name = libpipewire-module-rt flags = [ ifexists nofail ] }
  { name = libpipewire-module-protocol-native }
  { name = libpipewire-module-client-node }
  { name = libpipewire-module-adapter }
  { name = libpipewire-module-filter-chain args = {
    filter.graph = { nodes = [ %s ] links = [ %s ] }
    audio.channels = 2 audio.position = [ FL FR ]
    capture.props = { node.name = peer media.class = Audio/Sink }
    playback.props = { node.name = peer.out node.passive = true } } }
]""" % (
    " ".join(
        f"{{ type = builtin name = b{i} label = bq_peaking "
        f"control = {{ Freq = {hz} Q = 1.4 Gain = {db} }} }}"
        for i, (hz, db) in enumerate(BANDS)
    ),
    " ".join(f'{{ output = "b{i}:Out" input = "b{i + 1}:In" }}' for i in range(9)),
)


@contextmanager
def host(name, pipewire, sweepd):
    """One at a time, since PipeWire runs all that is linked to a running device. Gives its pid."""
    if name == "peer":
        (pipewire.dir / "peer.conf").write_text(FILTER_CHAIN)
        process = pipewire.spawn("pipewire", "-c", pipewire.dir / "peer.conf")
    else:
        process = sweepd(chain(EQ)).process
    pipewire.wait_for_link(f"{name}.out", "speakers")
    yield process.pid
    end(process)


def test_cpu_beside_filter_chain(pipewire, sweepd):
    names, levels = ["sweepd.main", "peer"], []
    for name in names:
        with host(name, pipewire, sweepd), pipewire.play(tone(1000, 20), name):
            with pipewire.record("speakers") as recorder:
                recorder.wait_for_sound()
                levels.append(amplitude(recorder.wait(0.3), 1000))
    assert levels[0] == pytest.approx(levels[1], abs=0.5)

    print("\n| ten-band EQ, share of a core | sweepd | filter-chain | ratio |\n|---|--:|--:|--:|")
    for quantum in 32, 256, 1024:
        pipewire.set_clock(quantum=quantum)
        costs = {name: [] for name in names}
        for name in names * 5:
            with host(name, pipewire, sweepd) as pid, pipewire.play(noise(5), name):
                time.sleep(0.5)
                before = cpu_seconds(pid)
                time.sleep(2)
                costs[name].append((cpu_seconds(pid) - before) / 2)
        own, peer = (np.median(each) for each in costs.values())
        print(f"| quantum {quantum} | {own:.2%} | {peer:.2%} | {peer / own:.2f}× |")


def test_idle_chains_beside_one_that_plays(pipewire, sweepd):
    def cost(idle):
        one = 'c%d = { effects = { f = { type = "ladder"; }; p = { type = "phaser"; }; }; };'
        daemon = sweepd("chains = { %s };" % "".join(one % i for i in range(1 + idle)))
        pipewire.wait_for_link(f"sweepd.c{idle}.out", "speakers")
        with pipewire.play(noise(5), "sweepd.c0"):
            time.sleep(1.5)
            before = np.array([cpu_seconds(daemon.pid), cpu_seconds(pipewire.pid)])
            time.sleep(2)
            used = np.array([cpu_seconds(daemon.pid), cpu_seconds(pipewire.pid)]) - before
            assert daemon.chain_status("c0")["meter_out"] > -60
        daemon.stop()
        return used[0] / 2, used.sum() / 2

    print("\n| share of a core | alone | with twelve idle | ratio | with PipeWire's own |")
    print("|---|--:|--:|--:|--:|")
    for quantum in 256, 1024:
        pipewire.set_clock(quantum=quantum)
        alone, beside = np.median([[cost(0), cost(12)] for _ in range(5)], axis=0)
        own, both = beside / alone
        print(f"| quantum {quantum} | {alone[0]:.2%} | {beside[0]:.2%} |", end=" ")
        print(f"{own:.2f}× | {both:.2f}× |")


def test_memory_with_the_default_config(pipewire, sweepd):
    daemon = sweepd((ROOT / "config/sweepd.conf").read_text())
    pipewire.play(noise(10), "sweepd.main")
    time.sleep(3)
    playing = resident_kib(daemon.pid)
    assert [daemon.http(path).status for path in ("/?HTML", "/", "/sweepd/response/main")] == [
        200
    ] * 3
    print(
        f"\nresident: {playing / 1024:.1f} MiB playing, {resident_kib(daemon.pid) / 1024:.1f} MiB "
        "once a panel has connected"
    )
