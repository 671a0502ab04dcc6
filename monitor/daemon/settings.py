"""Checking a daemon's settings before it starts, and reloading them while it runs."""

import logging
from collections.abc import Callable
from pathlib import Path

from monitor.config.config import Config
from monitor.config.daemon import DaemonSettings
from monitor.daemon.access import DaemonKeys
from monitor.detect.registry import check_settings
from monitor.errors import MonitorError, SettingError, import_extra
from monitor.models.promise import given_bounds
from monitor.wire import ipc

log = logging.getLogger(__name__)

_RELOADED_KEYS = {
    "source_keys",
    "subscriber_keys",
    "expected_receivers",
    "dropped_receivers",
    "max_silent_receivers",
}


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


def reload_settings(
    load: Callable[[], Config], apply: Callable[[Config], None], running: DaemonSettings
) -> bool:
    """False if the new settings were refused, by `load` or by `apply`."""
    try:
        apply(config := load())
    except (MonitorError, OSError) as error:
        log.error("reload refused, and the old settings stay: %s", error)
        return False
    for key in sorted(DaemonSettings.model_fields.keys() - _RELOADED_KEYS):
        if getattr(config.daemon, key) != getattr(running, key):
            log.warning("the change of daemon.%s takes a restart", key)
    log.info("reloaded the settings")
    return True
