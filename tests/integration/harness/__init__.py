"""What the integration tests share. conftest.py has the fixtures and an example."""
from .daemon import Daemon, chain, sweepctl
from .midi import Controller
from .osc import OscClient, bundle, message
from .pipewire import PipeWire
from .render import read_wav, render
from .signals import RATE, amplitude, click, db, difference, lowpass_db, noise, peak, tone
from .system import BUILD, ROOT, free_port, private_env, wait_for

__all__ = [
    "BUILD",
    "Controller",
    "Daemon",
    "OscClient",
    "PipeWire",
    "RATE",
    "ROOT",
    "amplitude",
    "bundle",
    "chain",
    "click",
    "db",
    "difference",
    "free_port",
    "lowpass_db",
    "message",
    "noise",
    "peak",
    "private_env",
    "read_wav",
    "render",
    "sweepctl",
    "tone",
    "wait_for",
]
