"""The daemon under test, and the clients that talk to it."""
import json
import re
import signal
import socket
import subprocess
import threading
from contextlib import suppress

from .system import BUILD, DEADLINE, end, free_port, private_env, spawn, wait_for
from .web import request

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def chain(effects="", settings="", top=""):
    """A config with one chain, "main"."""
    return f"{top}\nchains = {{ main = {{ {settings}\neffects = {{ {effects} }}; }}; }};\n"


def sweepctl(*args, check=True, **options):
    """Runs sweepctl and returns the CompletedProcess, with text. `check` demands exit status 0."""
    result = subprocess.run(
        [BUILD / "sweepctl", *map(str, args)],
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
        **{"timeout": 60, **options},
    )
    assert not SANITIZER_REPORT.search(result.stderr), result.stderr
    assert not check or result.returncode == 0, result.stderr
    return result


class Daemon:
    """One sweepd, with its own config file, state folder and ports.

    config      the file's text or bytes; None passes no -c
    args        further arguments
    env         further environment variables
    prefix      a command to run it under, which must exec it: ["prlimit", "--rtprio=0"]
    port, web_port   free ones by default; False passes no flag, so that the file's holds
    state_dir   a new folder by default

    Those and `folder`, `config_path` and `process` are attributes. `notices` gathers the lines
    that it has sent by sd_notify; read_notices() brings it up to date.
    It cannot reach a system bus, and so no Avahi, unless `env` names one.
    """

    def __init__(
        self,
        config,
        folder,
        runtime_dir,
        args=(),
        env=None,
        prefix=(),
        port=None,
        web_port=None,
        state_dir=None,
    ):
        self.folder = folder
        self.config_path = None if config is None else folder / "sweepd.conf"
        self.state_dir = state_dir or folder / "state"
        self.port = free_port() if port is None else port
        self.web_port = free_port() if web_port is None else web_port
        self.args, self.prefix = list(args), list(prefix)
        self.process, self.notices = None, []
        self._log_path = folder / "sweepd.log"
        self._log_path.touch()
        self._notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        notify_path = str(runtime_dir / f"notify-{folder.name}")
        self._notify.bind(notify_path)
        self._notify.setblocking(False)
        self._reading, self._finished = threading.Lock(), threading.Event()
        self._reader = threading.Thread(target=self._keep_reading, daemon=True)
        self._reader.start()
        self.env = private_env(runtime_dir) | {"NOTIFY_SOCKET": notify_path} | (env or {})
        if config is not None:
            self.write_config(config)

    def start(self, wait=True):
        """Starts it, also after stop() or kill(), and waits until it says READY=1."""
        flags = {
            "-c": self.config_path,
            "--port": self.port,
            "--web-port": self.web_port,
            "--state-dir": self.state_dir,
        }
        words = [word for flag in flags.items() if flag[1] for word in flag]
        self.read_notices().clear()
        with self._log_path.open("ab") as log:
            self.process = spawn(
                [*self.prefix, BUILD / "sweepd", *words, *self.args],
                env=self.env,
                stdout=log,
                stderr=log,
            )
        if wait:
            wait_for(self._is_ready, "sweepd to be ready", interval=0.005)
        return self

    def _is_ready(self):
        assert self.process.poll() is None, f"sweepd exited {self.process.returncode}:\n{self.log}"
        return "READY=1" in self.read_notices()

    def read_notices(self):
        with self._reading, suppress(BlockingIOError):
            while True:
                self.notices += self._notify.recv(65536).decode(errors="replace").splitlines()
        return self.notices

    def _keep_reading(self):
        """As systemd does: sd_notify blocks once ten messages wait."""
        while not self._finished.wait(0.05):
            self.read_notices()

    def stop(self, sig=signal.SIGTERM):
        """Ends it, and demands exit status 0."""
        process, self.process = self.process, None
        status = end(process, sig)
        assert status == 0, f"sweepd exited {status}:\n{self.log}"

    def kill(self):
        """SIGKILL."""
        self.process.kill()
        self.wait_for_exit()

    def wait_for_exit(self):
        """The exit status of a daemon that is meant to end by itself."""
        status = self.process.wait(DEADLINE)
        self.process = None
        return status

    def finish(self):
        try:
            if self.process:
                self.stop()
        finally:
            self._finished.set()
            self._reader.join()
            self._notify.close()
        assert not SANITIZER_REPORT.search(self.log), self.log

    @property
    def pid(self):
        return self.process.pid

    @property
    def log(self):
        """All that it has written so far, over every start."""
        return self._log_path.read_text(errors="replace")

    def wait_for_log(self, pattern, since=0):
        """Waits for a regular expression in the log, past offset `since`; returns the match."""
        return wait_for(lambda: re.search(pattern, self.log[since:]), f"{pattern!r} in the log")

    def write_config(self, config):
        """Replaces the config file in one step, by renaming, as many editors do."""
        draft = self.folder / "draft"
        draft.write_bytes(config if isinstance(config, bytes) else config.encode())
        draft.replace(self.config_path)

    def reload(self, config=None):
        """Writes `config`, if given, and waits for a successful `sweepctl reload`."""
        if config is not None:
            self.write_config(config)
        self.ctl("reload")

    def ctl(self, *args, check=True):
        """Runs sweepctl against this daemon."""
        return sweepctl("--port", self.port, *args, check=check, env=self.env)

    def status(self):
        return json.loads(self.ctl("status", "--json", check=False).stdout)

    def problems(self):
        return "\n".join(self.status()["problems"])

    def chain_status(self, name="main"):
        return next(each for each in self.status()["chains"] if each["name"] == name)

    def get(self, address):
        """One value by `sweepctl get`: a float, or else the text."""
        value = self.ctl("get", address).stdout.split(maxsplit=1)[1].strip()
        try:
            return float(value)
        except ValueError:
            return value

    def set(self, address, value, glide_ms=None):
        self.ctl("set", address, value, *([] if glide_ms is None else [glide_ms]))

    def http(self, path, **options):
        return request(self.web_port, path, **options)

    def osc(self, address, types="", *values):
        """One UDP message by oscsend: osc("/main/wah/cutoff", "f", 800)."""
        message = [address, types, *map(str, values)] if types else [address]
        subprocess.run(
            ["oscsend", "127.0.0.1", str(self.port), *message], check=True, timeout=DEADLINE
        )
