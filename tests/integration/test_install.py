"""`make install`, `make uninstall` and `make run`."""
import os
import shutil
import signal
import subprocess

import numpy as np

from harness import (
    BUILD,
    ROOT,
    difference,
    free_port,
    noise,
    private_env,
    read_wav,
    render,
    sweepctl,
    tone,
    wait_for,
)
from harness.streams import write_wav
from harness.system import end, spawn


def make(folder, *args):
    """With the programs taken as built."""
    subprocess.run(
        ["make", "-s", "-o", "all", f"BUILD={BUILD}", *args],
        cwd=folder,
        check=True,
        env={name: value for name, value in os.environ.items() if "MAKE" not in name},
    )


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def test_an_installation_needs_no_checkout_and_uninstall_keeps_an_edited_config(tmp_path):
    copy, root = tmp_path / "checkout", tmp_path / "root"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("build", "tests", ".git"))
    make(copy, "install", "PREFIX=/usr", f"DESTDIR={root}")
    shutil.rmtree(copy)
    assert {
        "etc/sweepd/sweepd.conf",
        "usr/lib/systemd/user/sweepd.service",
        "usr/share/man/man5/sweepd.conf.5",
    } <= files(root)
    instance = (root / "usr/lib/systemd/system/sweepd@.service").read_text()
    assert "ExecStart=/usr/bin/sweepd -c /etc/sweepd/%i.conf" in instance

    write_wav(tmp_path / "in.wav", noise(0.1), 48000)
    subprocess.run(
        [
            root / "usr/bin/sweepctl",
            "render",
            "-c",
            root / "usr/share/sweepd/examples/own-filter.conf",
            "in.wav",
            "out.wav",
        ],
        cwd=tmp_path,
        check=True,
    )
    assert np.abs(read_wav(tmp_path / "out.wav")).max() > 0.01
    offered = subprocess.run(
        [
            "bash",
            "-c",
            "source $0; COMP_WORDS=($1 effects ph) COMP_CWORD=2; _sweepctl $1 ph effects; "
            'echo "${COMPREPLY[@]}"',
            root / "usr/share/bash-completion/completions/sweepctl",
            root / "usr/bin/sweepctl",
        ],
        capture_output=True,
        text=True,
        check=True,
    )
    assert offered.stdout == "phaser\n"

    (root / "etc/sweepd/sweepd.conf").write_text("mine")
    make(ROOT, "install", "uninstall", "PREFIX=/usr", f"DESTDIR={root}")
    assert files(root) == {"etc/sweepd/sweepd.conf"}
    assert (root / "etc/sweepd/sweepd.conf").read_text() == "mine"


def descendants(pid):
    children = [
        int(child)
        for task in os.listdir(f"/proc/{pid}/task")
        for child in open(f"/proc/{pid}/task/{task}/children").read().split()
    ]
    return children + [each for child in children for each in descendants(child)]


def test_make_run_plays_on_a_private_pipewire_and_leaves_nothing(runtime_dir, tmp_path):
    port, said = free_port(), tmp_path / "said"
    with said.open("w") as out:
        script = spawn(
            [".make/run.sh", BUILD, "--port", port, "--web-port", free_port()],
            cwd=ROOT,
            env=private_env(runtime_dir),
            stdout=out,
        )
    try:

        def level():
            words = subprocess.run(
                [BUILD / "sweepctl", "--port", str(port), "get", "/main/meter/out"],
                capture_output=True,
                text=True,
                check=False,
            ).stdout.split()
            return float(words[1]) if words else -120

        wait_for(lambda: level() > -30 and "Ctrl-C" in said.read_text(), "sound")
        started = descendants(script.pid)
    finally:
        status = end(script, signal.SIGINT)
    folder = said.read_text().partition("PIPEWIRE_REMOTE=")[2].partition("/pipewire-0")[0]
    assert status == 0 and len(started) >= 5
    assert folder and not os.path.exists(folder)
    assert not [pid for pid in started if os.path.exists(f"/proc/{pid}")]


def test_make_run_sounds_as_render_does_through_every_kind_of_node(pipewire, tmp_path):
    def config(cutoff):
        effects = f"""effects = {{ d = {{ type = "drive"; }};
                                  lp = {{ type = "svf"; cutoff = {cutoff}; }}; }};"""
        return "chains = { %s };" % "".join(
            f'{kind} = {{ node = "{kind}"; {effects} }};' for kind in ("sink", "source", "filter")
        )

    port, path = free_port(), tmp_path / "three.conf"
    path.write_text(config(500))
    script = pipewire.spawn(
        ".make/run.sh", BUILD, "-c", path, "--port", port, "--web-port", free_port(), cwd=ROOT
    )
    # A chain that has never played fades in, so the tone comes after that.
    wave = np.pad(tone(440, 0.3) + noise(0.3, -30), ((4800, 9600), (0, 0)))
    for kind, feed, hear in [
        ("sink", "sweepd.sink", "speakers"),
        ("source", "microphone", "sweepd.source"),
        ("filter", "sweepd.filter", "sweepd.filter"),
    ]:

        def take():
            with pipewire.record(hear) as recorder:
                # The rig links a channel at a time where no session manager does.
                lead = 0 if kind == "sink" else 48000
                pipewire.play(np.pad(wave, ((lead, 0), (0, 0))), feed).wait()
                recorder.wait(0.1)
            assert difference(recorder.samples, expected) < -90

        pipewire.wait_for_node(f"sweepd.{kind}")
        for cutoff in 500, 3000:
            address = f"/{kind}/lp/cutoff"
            pipewire.run("oscsend", "127.0.0.1", port, address, "f", cutoff)
            wait_for(lambda: str(cutoff) in sweepctl("--port", port, "get", address).stdout)
            expected = render(tmp_path, config(cutoff), wave, "--chain", kind)
            pipewire.repeat_on_overrun(take)
    assert end(script, signal.SIGINT) == 0
