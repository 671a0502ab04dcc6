"""Counting what goes wrong, and logging it at a limited rate."""

import logging
import math
from collections import Counter
from collections.abc import Callable

from monitor.wire import clock

log = logging.getLogger(__name__)

LOG_PERIOD = 10.0
MAX_DETAIL = 300


class Throttle:
    """Lets each kind of log line through once in LOG_PERIOD."""

    def __init__(self) -> None:
        self._last: dict[str, float] = {}

    def allows(self, kind: str) -> bool:
        now = clock.now()
        if now - self._last.get(kind, -math.inf) < LOG_PERIOD:
            return False
        self._last[kind] = now
        return True


class RefusedInput:
    """Input that never reached the engine, by cause."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._throttle = Throttle()

    def add(self, cause: str, detail: str | Callable[[], str], count: int = 1) -> None:
        """Count a refusal. A detail that is costly to work out can be given as a function."""
        self.counts[cause] += count
        if self._throttle.allows(cause):
            text = (detail if isinstance(detail, str) else detail())[:MAX_DETAIL]
            safe = text if text.isprintable() else ascii(text)
            log.warning("refused input (%s, %d so far): %s", cause, self.counts[cause], safe)
