"""Fixtures for the integration tests. The classes behind them are in integration/harness/.

    from harness import click, tone, wait_for

    def test_without_audio(sweepd):
        daemon = sweepd('chains = { main = { effects = { f = { type = "svf"; }; }; }; };')
        daemon.osc("/main/f/cutoff", "f", 800)
        wait_for(lambda: daemon.get("/main/f/cutoff") == 800)

    def test_with_audio(pipewire, sweepd):
        daemon = sweepd(CONFIG)
        pipewire.play(tone(200, 60), "sweepd.main")

        def take():
            with pipewire.record("speakers") as recorder:
                recorder.wait_for_sound()
                daemon.set("/main/f/cutoff", 800)
                recorder.wait(0.3)
            assert click(recorder.samples, 200) < -66

        pipewire.repeat_on_overrun(take)
"""
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon, PipeWire  # noqa: E402
from harness.pipewire import EXCUSED, MOST_REPEATS  # noqa: E402


def pytest_terminal_summary(terminalreporter):
    total = sum(seconds for _, seconds in EXCUSED)
    terminalreporter.line(
        f"Takes repeated after an overrun: {len(EXCUSED)}, with {total:.1f} s of audio left out "
        f"(a test may repeat {MOST_REPEATS})"
    )
    for test, seconds in EXCUSED:
        terminalreporter.line(f"  {seconds:.1f} s in {test}")


@pytest.fixture
def runtime_dir():
    """The test's XDG_RUNTIME_DIR. Its path is short, as that of a socket must be."""
    path = Path(tempfile.mkdtemp(prefix="sweepd-"))
    yield path
    shutil.rmtree(path, ignore_errors=True)


@pytest.fixture
def pipewire(runtime_dir):
    """A running harness.PipeWire of this test's own."""
    with PipeWire(runtime_dir) as server:
        yield server


@pytest.fixture
def sweepd(runtime_dir, tmp_path, request):
    """sweepd(config_text, **options) starts a harness.Daemon and waits until it is ready.

    It finds the `pipewire` fixture if the test has that too, and otherwise no PipeWire at all.
    With start=False it is only prepared. At the end each daemon is stopped, and a sanitizer
    report or an exit status other than 0 fails the test.
    """
    with ExitStack() as stack:

        def make(config, start=True, **options):
            folder = Path(tempfile.mkdtemp(prefix="sweepd-", dir=tmp_path))
            daemon = Daemon(config, folder, runtime_dir, **options)
            stack.callback(lambda: request.node.add_report_section("teardown", "log", daemon.log))
            stack.callback(daemon.finish)
            return daemon.start() if start else daemon

        yield make
