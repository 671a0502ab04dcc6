"""From a stream's decoder to its `Broadcast`."""

from collections import defaultdict, deque
from math import inf

from monitor.gnss.atmosphere import Klobuchar
from monitor.gnss.broadcast import OLDEST, Broadcast
from monitor.gnss.orbits import Ephemeris
from monitor.gnss.timescales import DAY, WEEK
from monitor.sources.formats.parameters import Parameters

# GLONASS may state only the time of day, so yesterday's ephemeris could pass for a later one.
_OLDEST_BY_TIME_OF_DAY = 3600.0
_MOST_WAITING = 512
_REMEMBERED = 4  # for each satellite: Galileo has two messages, and an old issue may linger


class Relay:
    """Holds what a stream broadcasts until its time is known, and passes on what is new."""

    def __init__(self, broadcast: Broadcast) -> None:
        self._broadcast = broadcast
        self._waiting: deque[Parameters] = deque(maxlen=_MOST_WAITING)
        self._ionosphere: Klobuchar | None = None
        self._passed: dict[str, deque[Ephemeris]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._passed_at = -inf

    def hold(self, found: Parameters | Klobuchar | None) -> None:
        """Keep it for the next `pass_on`."""
        if isinstance(found, Parameters):
            self._waiting.append(found)
        elif found:
            self._ionosphere = found

    def pass_on(self, now: float) -> None:
        """Date what waits by the stream's time, and leave out the stale and the repeated."""
        if abs(now - self._passed_at) > OLDEST:  # after a jump, the broadcast may have forgotten
            self._passed.clear()
        if self._ionosphere:
            self._broadcast.follow_ionosphere(self._ionosphere, now)
            self._ionosphere = None
        new = []
        while self._waiting:
            ephemeris = _if_current(self._waiting.popleft(), now)
            if ephemeris and ephemeris not in self._passed[ephemeris.satellite]:
                self._passed[ephemeris.satellite].append(ephemeris)
                new.append(ephemeris)
        if new:
            self._broadcast.follow(new, now)
            self._passed_at = now


def _if_current(parameters: Parameters, now: float) -> Ephemeris | None:
    # Receivers go on repeating the last ephemeris of a satellite that has set. A date that is
    # further off than this tells of a wrong week, which is no reason to drop it.
    sent = parameters.time_by_calendar(now)
    if sent is not None and DAY / 2 < now - sent < WEEK / 2:
        return None
    ephemeris = parameters.ephemeris(now)
    oldest = _OLDEST_BY_TIME_OF_DAY if "tb" in parameters.values else OLDEST
    return ephemeris if ephemeris and abs(ephemeris.t - now) <= oldest else None
