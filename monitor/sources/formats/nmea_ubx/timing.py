"""One continuous time scale for all of a receiver's messages."""

from collections import deque
from statistics import median_low

from monitor.gnss.timescales import DAY
from monitor.sources.formats.reports import Round, Time

_ROLLOVER_DAYS = 1024 * 7
_MIDNIGHT_DOUBT = 2.0  # seconds for which the date may lag or lead the time of day
_SAME_EPOCH = 0.005
USUAL_PERIOD = 1.0


class TimeScale:
    """Unix time once a date has been stated, and seconds from the first midnight until then."""

    def __init__(self) -> None:
        self._latest = DAY / 2
        self.is_dated = False

    def tell(self, time: Time) -> float:
        """The place of a stated time on the scale."""
        day = max(round((self._latest - time.seconds) / DAY), 0)
        if time.day is not None:
            if not (self.is_dated and _is_false_step(time.day - day, time.seconds)):
                day = time.day
            self.is_dated = True
        self._latest = round(day * DAY + time.seconds, 3)
        return self._latest


def _is_false_step(days: int, seconds: float) -> bool:
    """Dates jump when the GPS week number wraps, and some turn a moment after midnight."""
    near_midnight = min(seconds, DAY - seconds) < _MIDNIGHT_DOUBT
    return days % _ROLLOVER_DAYS == 0 or (near_midnight and abs(days) == 1)


class GsvTimer:
    """Gives GSV, which states no time, the time last stated.

    When the sentences start over and no new time has come, because it was damaged or there is no
    fix yet, the epoch is put one period after the last.
    """

    def __init__(self, start: float = 0.0) -> None:
        self.stated: float | None = None
        """The latest time in the stream."""
        self._used: float | None = None
        self._epoch = start
        self._epochs_since_used = 1
        self._periods: deque[float] = deque(maxlen=9)
        self._round: Round | None = None

    def stamp(self, current: Round) -> float:
        """The time of the next GSV sentence."""
        stated = self.stated
        # A time that follows its own GSV, as GLL does, only confirms the epoch.
        if stated is not None and stated != self._used and abs(stated - self._epoch) > _SAME_EPOCH:
            if self._used is not None and stated > self._used:
                self._periods.append((stated - self._used) / self._epochs_since_used)
            self._epoch = round(stated, 3)
            self._used, self._epochs_since_used = stated, 1
        else:
            if stated != self._used:
                self._used, self._epochs_since_used = stated, 1
            for _ in range((self._round or current).number, current.number):
                self._epoch = round(self._epoch + median_low(self._periods or [USUAL_PERIOD]), 3)
                self._epochs_since_used += 1
        self._round = current
        return self._epoch
