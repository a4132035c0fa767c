"""A private PipeWire with WirePlumber, run by .make/private-pipewire.sh."""
import itertools
import json
import os
import signal
import subprocess
import time
import warnings

from .signals import RATE
from .streams import Player, Recorder, write_wav
from .system import DEADLINE, ROOT, end, private_env, realtime_prefix, spawn, wait_for

OVERRUN_REPORTS = ("too slow", "not finished", "xrun", "wakeups")
OVERRUN_SILENCE = 2.1  # seconds after one report in which PipeWire logs no other
MOST_REPEATS = 6  # in one test

# (test, seconds of recorded audio) for each take that an overrun excused. conftest.py prints it.
EXCUSED = []


def channel_map(positions):
    """Without the last comma, PipeWire 1.4.2 can lose the last position."""
    return ["--channel-map", positions.replace(" ", ",") + ","] if positions else []


class PipeWire:
    """48 kHz at quantum 1024, with three stereo null devices.

    They are the sinks "speakers" (the default) and "headphones", and the source "microphone".
    `env` is the environment for a client. `prefix` is a command to run the server under.
    """

    def __init__(self, runtime_dir, prefix=()):
        self.dir, self.prefix = runtime_dir, list(prefix)
        self.env = private_env(runtime_dir)
        self._script, self._clients = None, []
        self._numbers = itertools.count()
        self._excused, self._repeats, self._recorders = 0, 0, []

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Starts it, also after stop() or kill(), and waits until the devices have ports."""
        command = [*self.prefix, ROOT / ".make/private-pipewire.sh", self.dir]
        self._script = spawn(command, env=self.env)
        wait_for(
            lambda: (self.dir / "env").exists() or self._script.poll() is not None,
            "PipeWire to start",
            interval=0.005,
        )
        assert self._script.poll() is None, "PipeWire did not start"
        wanted = {"speakers:playback_FR", "headphones:playback_FR", "microphone:capture_FR"}
        wait_for(lambda: wanted <= self.ports(), "WirePlumber to set up the devices")
        return self

    def stop(self):
        """Ends its players and recorders, and then the server."""
        while self._clients:
            end(self._clients.pop())
        if self._script:
            end(self._script)
        self._script = None

    def kill(self):
        """SIGKILL for the server."""
        os.kill(self.pid, signal.SIGKILL)
        self._script.wait(DEADLINE)
        self.stop()

    @property
    def pid(self):
        return int((self.dir / "pipewire.pid").read_text())

    @property
    def log(self):
        return (self.dir / "pipewire.log").read_text(errors="replace")

    def run(self, *command, check=True, timeout=DEADLINE):
        """Runs a client such as pw-cli to its end, and returns its output."""
        result = subprocess.run(
            list(map(str, command)),
            env=self.env,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            check=False,
        )
        assert not check or result.returncode == 0, f"{command}: {result.stderr}"
        return result.stdout

    def _list(self, *command):
        """Runs a client that only reads. PipeWire's own can hang, rarely; it gets a second try."""
        try:
            return self.run(*command, timeout=DEADLINE / 3)
        except subprocess.TimeoutExpired:
            warnings.warn(f"{command[0]} hung, and was run again")
            return self.run(*command)

    def spawn(self, *command, **options):
        """Starts a client, which is ended with the server at the latest."""
        self._clients.append(spawn(command, env=self.env, **options))
        return self._clients[-1]

    def dump(self, kind):
        """pw-dump's objects of one kind: "Node", "Port", "Link"."""
        text, objects = self._list("pw-dump", "-N").strip(), {}
        while text:  # what changes meanwhile follows as further arrays
            batch, size = json.JSONDecoder().raw_decode(text)
            objects |= {each["id"]: each for each in batch}
            text = text[size:].lstrip()
        return [
            each
            for each in objects.values()
            if each.get("type") == f"PipeWire:Interface:{kind}" and each.get("info")
        ]

    def node(self, name):
        """pw-dump's "info" of a node, with its "id"; None if there is no such node."""
        for each in self.dump("Node"):
            if each["info"]["props"].get("node.name") == name:
                return each["info"] | {"id": each["id"]}
        return None

    def wait_for_node(self, name):
        return wait_for(lambda: self.node(name), f"the node {name}")

    def ports(self, flags="-io"):
        """Every "node:port"; "-i" and "-o" give the inputs and the outputs."""
        return set(self._list("pw-link", flags).splitlines())

    def links(self):
        """{("node:port", "node:port"): id}, from output to input."""
        links, port = {}, None
        for line in self._list("pw-link", "--links", "--id").splitlines():
            number, rest = line.split(maxsplit=1)
            if rest.startswith("|->"):
                links[port, rest.split(maxsplit=2)[2]] = int(number)
            elif not rest.startswith("|<-"):
                port = rest
        return links

    def peers(self, node):
        """The names of the nodes that a node is linked with, in either direction."""
        pairs = [[port.rpartition(":")[0] for port in link] for link in self.links()]
        return {b for a, b in pairs if a == node} | {a for a, b in pairs if b == node}

    def wait_for_link(self, one, other):
        wait_for(lambda: other in self.peers(one), f"a link between {one} and {other}")

    def link(self, source, target, channels=2):
        """Links one node's outputs to another's inputs, in the order of their names."""

        def ports(node, flags):
            found = sorted(port for port in self.ports(flags) if port.startswith(f"{node}:"))
            return found if len(found) >= channels else None

        outputs = wait_for(lambda: ports(source, "-o"), f"the outputs of {source}")
        inputs = wait_for(lambda: ports(target, "-i"), f"the inputs of {target}")
        for pair in zip(outputs, inputs):
            self.run("pw-link", *pair)

    def add_device(self, name, media_class="Audio/Sink", positions="FL FR", properties=""):
        """Plugs in a null device; "Audio/Source/Virtual" makes a source."""
        self.run(
            "pw-cli",
            "create-node",
            "adapter",
            f"""{{
            factory.name = support.null-audio-sink node.name = "{name}" object.linger = true
            media.class = {media_class} audio.position = [ {positions} ] priority.driver = 500
            {properties}
            }}""",
        )
        wait_for(lambda: any(port.startswith(f"{name}:") for port in self.ports()), name)

    def remove_device(self, name):
        self.run("pw-cli", "destroy", self.node(name)["id"])

    def set_default_sink(self, name, kind="sink"):
        key, value = f"default.configured.audio.{kind}", json.dumps({"name": name})
        self.run("pw-metadata", 0, key, value, "Spa:String:JSON")
        wait_for(lambda: f'"{name}"' in self.run("pw-metadata", 0, f"default.audio.{kind}"), name)

    def set_default_source(self, name):
        self.set_default_sink(name, "source")

    def set_clock(self, rate=None, quantum=None):
        """Forces the graph's rate, its quantum or both."""
        for key, value in ("clock.force-rate", rate), ("clock.force-quantum", quantum):
            if value is not None:
                self.run("pw-metadata", "-n", "settings", 0, key, value)

    def wpctl(self, command, name, value):
        """Such as wpctl("set-volume", "speakers", 0.5)."""
        self.run("wpctl", command, self.wait_for_node(name)["id"], value)

    def _cat(self, tool, name, target, properties, *args):
        if target != "auto":  # or it would follow a change of the default device
            properties += " node.dont-reconnect = true"
        # pw-cat moves its samples on its main thread, so all of it needs the priority.
        return self.spawn(
            *realtime_prefix(),
            tool,
            "--target",
            target,
            "--latency",
            1024,
            "-P",
            f"{{ node.name = {name} {properties} }}",
            *args,
        )

    def _media_class(self, node):
        return self.wait_for_node(node)["props"].get("media.class", "")

    def play(self, samples, target=None, rate=RATE, positions=None):
        """Starts pw-play, and returns a Player once it is linked.

        `target` is a sink, a filter chain or "microphone"; None is the default sink.
        `positions` is such as "FL FR LFE".
        """
        name = f"player{next(self._numbers)}"
        path = self.dir / f"{name}.wav"
        write_wav(path, samples, rate)
        managed = target is None or self._media_class(target) == "Audio/Sink"
        target_flag = (target or "auto") if managed else 0
        process = self._cat("pw-play", name, target_flag, "", *channel_map(positions), path)
        if not managed:
            self.link(name, target, samples.shape[1])
        wait_for(lambda: self.peers(name) or process.poll() == 0, "the player to be linked")
        return Player(name, process)

    def record(self, target="speakers", channels=2, rate=RATE, positions=None):
        """Starts pw-record on a sink's monitor, a source or a filter chain; returns a Recorder."""
        name = f"recorder{next(self._numbers)}"
        path = self.dir / f"{name}.wav"
        channels = len(positions.split()) if positions else channels
        media_class = self._media_class(target)
        managed = media_class.startswith(("Audio/Sink", "Audio/Source"))
        monitor = "stream.capture.sink = true" if media_class == "Audio/Sink" else ""
        process = self._cat(
            "pw-record",
            name,
            target if managed else 0,
            monitor,
            "--format",
            "f32",
            "--rate",
            rate,
            "--channels",
            channels,
            *channel_map(positions),
            path,
        )
        if not managed:
            self.link(target, name, channels)
        recorder = Recorder(name, process, path, channels, rate)
        self._recorders.append(recorder)
        wait_for(lambda: recorder.frames, "the recording to start", interval=0.01)
        return recorder

    def overruns(self):
        """How many times PipeWire has logged that a cycle was not finished in time."""
        lines = self.log.lower().splitlines()
        return sum(any(report in line for report in OVERRUN_REPORTS) for line in lines)

    def repeat_on_overrun(self, take):
        """Returns take(). A take that fails is repeated only if PipeWire reported an overrun.

        A report from before the take counts once, since it may have kept PipeWire from another.
        """
        while True:
            self._recorders.clear()
            try:
                return take()
            except AssertionError as error:
                if self.overruns() == self._excused or self._repeats == MOST_REPEATS:
                    raise
                print(f"PipeWire reported an overrun; repeating the take that gave: {error}")
                seconds = sum(each.frames / each.rate for each in self._recorders)
                EXCUSED.append((os.environ.get("PYTEST_CURRENT_TEST", "").split(" (")[0], seconds))
                time.sleep(OVERRUN_SILENCE)
                self._excused, self._repeats = self.overruns(), self._repeats + 1
