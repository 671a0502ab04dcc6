"""What a log may leave open, for the user to settle."""

import math
from dataclasses import dataclass
from typing import Literal

from monitor.errors import SettingError

TimeFormat = Literal["s", "ms", "us", "ns", "days", "dmy", "mdy"]


@dataclass(frozen=True)
class LogOptions:
    """A plain log needs none of these."""

    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a name that is known here and the column, by name or number, that it is for."""
    rate: float | None = None
    """Samples a second, for a log with no time column."""
    time_format: TimeFormat | None = None
    """The unit of numeric times, or the order of day and month in dates."""
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    """For text that is neither UTF-8 nor UTF-16."""
    offsets: tuple[float, ...] = ()
    """The delay of each tap from the prompt, in chips."""

    def __post_init__(self) -> None:
        if self.rate is not None and not 0 < self.rate < math.inf:
            raise SettingError(f"--rate must be a finite number above 0, not {self.rate}")
        try:
            "text".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise SettingError(
                f"--encoding {self.encoding!r} is not known; Western Windows uses cp1252"
            ) from None
