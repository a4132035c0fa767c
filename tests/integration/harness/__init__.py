"""What the integration tests share. conftest.py has the fixtures and an example."""
from .daemon import Daemon, sweepctl
from .pipewire import PipeWire
from .signals import RATE, amplitude, click, db, peak, tone
from .system import BUILD, ROOT, free_port, private_env, wait_for

__all__ = ["BUILD", "Daemon", "PipeWire", "RATE", "ROOT", "amplitude", "click", "db", "free_port",
           "peak", "private_env", "sweepctl", "tone", "wait_for"]
