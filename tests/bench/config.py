"""`make bench-config`: how loading grows with a config's size, and how fast too much is refused."""
import subprocess
import time

from harness import BUILD
from harness.system import resident_kib
from test_config_files import many, memory_cap


def check(path):
    """Seconds, peak KiB and the exit status: the least of five runs."""
    runs = []
    for _ in range(5):
        start = time.monotonic()
        result = subprocess.run(
            [*memory_cap(), "time", "-qf", "%M", BUILD / "sweepctl", "check", path],
            capture_output=True,
            text=True,
            check=False,
        )
        runs.append((time.monotonic() - start, int(result.stderr.split()[-1]), result.returncode))
    return min(runs)


def test_loading(tmp_path, sweepd):
    path, rows = tmp_path / "a.conf", []
    for chains in 13, 128:
        path.write_text(text := many(chains, 256, 'type="svf";cutoff=1234;'))
        seconds, kib, status = check(path)
        assert status == 0
        start = time.monotonic()
        daemon = sweepd(text)
        rows.append((len(text), seconds, kib, time.monotonic() - start, resident_kib(daemon.pid)))
        daemon.stop()
        print("\n%d bytes: check %.3f s, %d KiB; daemon %.3f s, %d KiB" % rows[-1], end="")
    print(
        "\nratios: size %.1f; check time %.1f, memory %.1f; daemon time %.1f, memory %.1f"
        % tuple(large / small for small, large in zip(*rows))
    )

    for name, text in [
        ("129 chains", many(129, 256)),
        ("40,000 effects", many(1, 40000)),
        ("32,768 delays", many(128, 256, 'type="delay";')),
        ("2 MiB", "#" * (2 << 20)),
    ]:
        path.write_text(text)
        seconds, kib, status = check(path)
        assert status == 1
        print(f"{name}: refused in {seconds:.3f} s, with {kib} KiB")
