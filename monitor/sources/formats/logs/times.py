"""Time cells as seconds: numbers in some unit, times of day, and dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from fractions import Fraction

from monitor.errors import InputError
from monitor.gnss.timescales import WEEK
from monitor.sources.formats.logs.log import Log, Unusable
from monitor.sources.formats.logs.numbers import Numbers, is_number

UNITS = {
    name: Fraction(seconds)
    for seconds, names in {
        "1": "s sec secs second seconds",
        "1e-3": "ms msec millis millisecond milliseconds",
        "1e-6": "us μs usec micros microseconds",
        "1e-9": "ns nsec nanos nanoseconds",
        "60": "min mins minutes",
        "3600": "h hr hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TIME_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DATE_AND_TIME = re.compile(
    r"(\d{1,4})([-/. ])(\d{1,2}|[A-Z]{3})\2(\d{1,4})[T,_ ]+(\d{1,2})(:[\d:.,]+) ?([AP]M)? ?(.*)"
)


class TimeReader:
    """Reads a row's time. Dates become Unix seconds, and are UTC unless they name a zone."""

    def __init__(self, log: Log, numbers: Numbers, unit: str | None, evidence: Sequence[str]):
        stated = log.options.time_format
        self.unit = UNITS.get(stated or "") or UNITS.get(unit or "s", UNITS["s"])
        self._times, self._over = self.unit.as_integer_ratio()
        self._log = log
        self._numbers = numbers
        self._order = stated if stated in ("dmy", "mdy") else _order_shown(evidence)

    def read(self, time: str, date: str = "", week: str = "") -> float:
        """Seconds. A date completes a time of day, and a GPS week a time of week."""
        if ":" in time:
            return self._read_text(time.strip().upper(), date.strip().upper())
        try:
            seconds = self._numbers.read(time, "time") * self._times / self._over
        except Unusable:
            if "T" not in time:
                raise
            return self._read_text(time.strip(), "")  # such as 20261220T063818Z
        if week and seconds < WEEK:
            number = self._numbers.read(week, "week")
            if self._log.first_week is None:
                self._log.first_week = number
            seconds += WEEK * (number - self._log.first_week)
        return seconds

    def _read_text(self, time: str, date: str) -> float:
        if date and re.match(r"\d{1,2}:", time):
            time = f"{date} {time}"
        elif clock := _TIME_OF_DAY.fullmatch(time):
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        time = self._as_iso(time)
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(time)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        raise Unusable("unreadable time")

    def _as_iso(self, text: str) -> str:
        parts = _DATE_AND_TIME.fullmatch(text)
        if not parts:
            return text
        day, separator, month, year, hour, minutes, half, zone = parts.groups()
        if len(day) == 4:
            year, day = day, year
        elif len(year) != 4:
            raise Unusable("a date without its century")
        elif month.isdigit() and separator != ".":  # dotted dates put the day first everywhere
            if self._order is None:
                raise InputError(
                    f"{text!r} may have the day or the month first; "
                    "say --time-format dmy or --time-format mdy"
                )
            day, month = (month, day) if self._order == "mdy" else (day, month)
        month = _MONTHS.index(month) + 1 if month in _MONTHS else month
        hour = int(hour) % 12 + 12 * (half == "PM") if half else hour
        zone = "" if zone in ("UTC", "GMT", "GPS", "GPST") else zone
        return f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{minutes}{zone}"


def _order_shown(cells: Sequence[str]) -> str | None:
    """A number over 12 can only be the day."""
    orders = set()
    for cell in cells:
        if not is_number(cell) and (date := re.match(r"\s*(\d\d?)[-/](\d\d?)[-/]\d{4}", cell)):
            if int(date[1]) > 12:
                orders.add("dmy")
            if int(date[2]) > 12:
                orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None
