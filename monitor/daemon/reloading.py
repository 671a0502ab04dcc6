"""What SIGHUP does."""

import logging
from collections.abc import Callable

from monitor.config.config import Config
from monitor.config.daemon import DaemonSettings
from monitor.errors import MonitorError

log = logging.getLogger(__name__)

_RELOADED_KEYS = {"source_keys", "subscriber_keys"}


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
