"""A real-time integrity monitor for GNSS signals.

The names here and in `monitor.bounds` are the public API. All else is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.client.client import AsyncClient, Client
    from monitor.client.health import Health
    from monitor.client.history import KeptEvent, read_alarms
    from monitor.client.positions import Position
    from monitor.client.publisher import Publisher
    from monitor.client.verdicts import Verdict
    from monitor.config.config import Config
    from monitor.config.detector import Settings
    from monitor.config.files import load_config
    from monitor.detect.engine import Channel, Engine
    from monitor.errors import InputError, MonitorError, SettingError
    from monitor.messages import AlarmEvent, BoundsEvent
    from monitor.samples import Fix, Parameters, Readings, Sample
    from monitor.taps import tap_metrics
    from monitor.wire.keys import ClientKeys

__all__ = [
    "AlarmEvent",
    "AsyncClient",
    "BoundsEvent",
    "Channel",
    "Client",
    "ClientKeys",
    "Config",
    "Engine",
    "Fix",
    "Health",
    "InputError",
    "KeptEvent",
    "MonitorError",
    "Parameters",
    "Position",
    "Publisher",
    "Readings",
    "Sample",
    "SettingError",
    "Settings",
    "Verdict",
    "load_config",
    "read_alarms",
    "tap_metrics",
]

_HOMES = {
    "config.config": ("Config",),
    "config.detector": ("Settings",),
    "config.files": ("load_config",),
    "detect.engine": ("Channel", "Engine"),
    "errors": ("InputError", "MonitorError", "SettingError"),
    "messages": ("AlarmEvent", "BoundsEvent"),
    "samples": ("Fix", "Parameters", "Readings", "Sample"),
    "client.client": ("AsyncClient", "Client"),
    "client.verdicts": ("Verdict",),
    "client.health": ("Health",),
    "client.history": ("KeptEvent", "read_alarms"),
    "client.positions": ("Position",),
    "client.publisher": ("Publisher",),
    "wire.keys": ("ClientKeys",),
    "taps": ("tap_metrics",),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use: a client needs no scipy, and `--help` needs none of it.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"monitor.{home}"), name)
    raise AttributeError(f"module 'monitor' has no attribute {name!r}")
