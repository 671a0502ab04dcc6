"""What a dump cannot say for itself."""

import math
from dataclasses import dataclass

from monitor.errors import SettingError
from monitor.sources.formats.gnss_sdr.signals import SIGNALS


@dataclass(frozen=True)
class GnssSdrOptions:
    """Stand-ins for the receiver's .conf. Where there is one, they win over it."""

    sampling_rate: float | None = None
    """In samples a second, as the tracking loops see them."""
    signal: str | None = None
    """GNSS-SDR's code for it, such as 1C."""
    spacing: tuple[float, ...] = ()
    """Chips from the prompt to the inner taps and, if there are five, to the outer ones."""

    def __post_init__(self) -> None:
        if self.sampling_rate is not None and not 1e5 <= self.sampling_rate < math.inf:
            raise SettingError(
                f"--sampling-rate is in samples a second, such as 4e6, not {self.sampling_rate:g}"
            )
        if self.signal is not None and self.signal.upper() not in SIGNALS:
            raise SettingError(f"--signal must be one of {', '.join(SIGNALS)}, not {self.signal!r}")
        if len(self.spacing) > 2 or not is_spacing(self.spacing):
            raise SettingError("--spacing is INNER or INNER,OUTER in chips, with 0 < INNER < OUTER")


def is_spacing(spacing: tuple[float, ...]) -> bool:
    """Whether each pair of taps lies outside the one before."""
    return all(a < b for a, b in zip((0, *spacing), (*spacing, math.inf), strict=True))
