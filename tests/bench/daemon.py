"""`make bench-daemon`: the whole daemon beside PipeWire's filter-chain, and its memory."""
import time

import numpy as np
import pytest

from harness import ROOT, amplitude, chain, noise, tone
from harness.system import cpu_seconds, resident_kib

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


@pytest.mark.parametrize("quantum", [32, 256, 1024])
def test_cpu_beside_filter_chain(pipewire, sweepd, runtime_dir, quantum):
    pipewire.set_clock(quantum=quantum)
    (runtime_dir / "peer.conf").write_text(FILTER_CHAIN)
    hosts = {
        "sweepd.main": sweepd(chain(EQ)).pid,
        "peer": pipewire.spawn("pipewire", "-c", runtime_dir / "peer.conf").pid,
    }
    costs, levels = {name: [] for name in hosts}, {}
    for name in hosts:
        with pipewire.play(tone(1000, 20), name), pipewire.record("speakers") as recorder:
            recorder.wait_for_sound()
            levels[name] = amplitude(recorder.wait(0.3), 1000)
    assert levels["peer"] == pytest.approx(levels["sweepd.main"], abs=0.5)
    for name, pid in [*hosts.items()] * 4:
        time.sleep(1.2)  # for the other to fall idle
        with pipewire.play(noise(5), name):
            time.sleep(0.5)
            before = cpu_seconds(pid) + cpu_seconds(pipewire.pid)
            time.sleep(2)
            costs[name].append((cpu_seconds(pid) + cpu_seconds(pipewire.pid) - before) / 2)
    own, peer = (np.median(each) for each in costs.values())
    print(
        f"\n| ten-band EQ, quantum {quantum} | sweepd {own:.2%} | filter-chain {peer:.2%} "
        f"| {peer / own:.2f}× |",
        end=" ",
    )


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
