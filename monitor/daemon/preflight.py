"""What `check` looks at, beyond the form of the settings."""

import logging
from pathlib import Path

from monitor.config.config import Config
from monitor.config.daemon import DaemonSettings
from monitor.daemon.access import DaemonKeys
from monitor.detect.pipeline import check_settings
from monitor.errors import SettingError, import_extra
from monitor.models.promise import given_bounds
from monitor.wire import ipc

log = logging.getLogger(__name__)


def review(config: Config) -> list[str]:
    """Raise for what the daemon would refuse; otherwise say what it would do."""
    check_settings(config)
    for number, settings in enumerate(config.all_settings()):
        if settings.model and not (bounds := given_bounds(settings)).available:
            log.warning(
                "%s: pmd is %.3g against a budget of %.3g, so no channel will be ok",
                f"override {number}" if number else "the given model",
                bounds.pmd,
                settings.pmd,
            )
    daemon = config.daemon
    keys = DaemonKeys.load(daemon)
    if daemon.metrics:
        import_extra("prometheus_client", "metrics")
    check_places(daemon)
    allowed = [f"{len(keys.allowed[role])} {role} keys" for role in keys.allowed] if keys else []
    facts = {
        "listen": daemon.listen_endpoint,
        "input": ", ".join(daemon.input),
        "output": daemon.output,
        "CURVE": ", ".join(allowed) or "off",
    }
    if daemon.is_worker:
        import_extra("nats", "nats")
        from monitor.wire.nats.connection import Connector

        facts = {"worker": f"at {Connector(daemon.output, 'worker').servers}"}
    facts |= {
        "journal": daemon.journal,
        "state": daemon.state,
        "metrics": daemon.metrics,
    }
    return [f"{name:8} {fact}" for name, fact in facts.items() if fact]


def check_places(daemon: DaemonSettings) -> None:
    """Raise if a socket, the journal or the state file is named where it cannot be."""
    for endpoint in daemon.bound_endpoints:
        ipc.check_path(endpoint)
    if daemon.journal and Path(daemon.journal).is_file():
        raise SettingError(f"{daemon.journal}: the journal needs a folder, and this is a file")
    if daemon.state and Path(daemon.state).exists() and not Path(daemon.state).is_file():
        raise SettingError(f"{daemon.state}: the state needs a plain file")
