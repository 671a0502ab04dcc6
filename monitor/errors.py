"""Failures that users can mend, each with a message that names the cause."""

import importlib
import sys
from types import ModuleType

EXTRAS = {
    "mat": "h5py",
    "metrics": "prometheus-client",
    "nats": "nats-py nkeys",
    "plot": "matplotlib",
    "receivers": "pynmeagps pyrtcm pyserial",
    "rinex": "hatanaka ncompress",
    "tables": "openpyxl pyarrow",
}
"""The packages behind each extra. pip cannot be asked for the extra itself without a checkout."""


class MonitorError(Exception):
    """A failure that the command line reports in one line, without a traceback."""

    exit_status = 1


class SettingError(MonitorError, ValueError):
    """An impossible model, flag or configuration."""

    exit_status = 2


class InputError(MonitorError, ValueError):
    """A recording that cannot be read, or not without guessing."""

    exit_status = 2


class StateError(InputError):
    """Saved state that no engine can carry on from."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MonitorError(
            f"this needs {module}, which is not installed. "
            f"Run: {sys.executable} -m pip install {EXTRAS[extra]}"
        ) from error
