"""Paths, ports, processes and waiting."""
import functools
import os
import random
import signal
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("SWEEPD_BUILD", ROOT / "build")).resolve()
DEADLINE = int(os.environ.get("SWEEPD_DEADLINE", 30))  # seconds that a failing test waits


def wait_for(condition, what=None, timeout=DEADLINE, interval=0.02):
    """Calls `condition` until its result is true, and returns that."""
    end = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < end, f"waited {timeout} s for {what or 'a condition'}"
        time.sleep(interval)
    return result


_ports_given = set()


def free_port():
    """A port that is free for UDP and TCP, below the range that the kernel hands to clients."""
    while True:
        port = random.SystemRandom().randrange(12000, 32000)
        if port in _ports_given:
            continue
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            try:
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
            except OSError:
                continue
        _ports_given.add(port)
        return port


def private_env(runtime_dir):
    """An environment whose PipeWire, buses, config and state are those of `runtime_dir`."""
    inherited = (
        "PIPEWIRE_",
        "WIREPLUMBER_",
        "LISTEN_",
        "WATCHDOG_",
        "NOTIFY_SOCKET",
        "STATE_DIRECTORY",
        "JOURNAL_STREAM",
    )
    env = {name: value for name, value in os.environ.items() if not name.startswith(inherited)}
    return env | {
        "XDG_RUNTIME_DIR": f"{runtime_dir}",
        "XDG_CONFIG_HOME": f"{runtime_dir}/config",
        "XDG_STATE_HOME": f"{runtime_dir}/state",
        "PIPEWIRE_RUNTIME_DIR": f"{runtime_dir}",
        "PIPEWIRE_REMOTE": f"{runtime_dir}/pipewire-0",
        "DBUS_SESSION_BUS_ADDRESS": f"unix:path={runtime_dir}/bus",
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={runtime_dir}/no-system-bus",
    }


@functools.cache
def realtime_prefix():
    """What to put before a command to run it at realtime priority; empty if that is refused."""
    prefix = ["chrt", "--fifo", "70"]
    allowed = subprocess.run([*prefix, "true"], capture_output=True, check=False).returncode == 0
    return prefix if allowed else []


def spawn(command, **options):
    """subprocess.Popen for a child that ends with the test run, however that ends."""
    command = ["setpriv", "--pdeathsig", "TERM", *map(str, command)]
    return subprocess.Popen(command, **{"stdin": subprocess.DEVNULL, **options})


def end(process, sig=signal.SIGTERM):
    """Signals a child, kills it if that is not enough, and returns its exit status."""
    process.send_signal(sig)
    try:
        return process.wait(DEADLINE)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


def resident_kib(pid):
    return (
        int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") // 1024
    )


def wakeups(pid):
    return sum(
        int(line.split()[1])
        for task in os.listdir(f"/proc/{pid}/task")
        for line in open(f"/proc/{pid}/task/{task}/status")
        if "ctxt_switches" in line
    )


def wait_for_sleep(pid):
    def slept():
        before = wakeups(pid)
        time.sleep(1)
        return wakeups(pid) == before

    wait_for(slept, "a second with no wakeup")


def cpu_seconds(pid):
    return time.clock_gettime(~pid << 3 | 2)  # the clock that clock_getcpuclockid() names
