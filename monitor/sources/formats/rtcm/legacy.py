"""Messages 1002, 1004, 1010 and 1012, which came before MSM.

The field numbers were checked against RTCM_PAYLOADS_GET and RTCM_DATA_FIELDS in pyrtcm 1.2.1. The
code indicators, range moduli, marks for absent values, SBAS numbers and lock times were checked
against RTKLIB's rtcm3e.c (rtklibexplorer, a198460d).
"""

from math import nan
from typing import NamedTuple

from monitor.gnss.epochs import Observation
from monitor.gnss.signals import SPEED_OF_LIGHT
from monitor.sources.formats.rtcm.messages import LEGACY_SYSTEMS, Measurements, fields_of, utc_of

# A field's most negative value marks it as absent. Only that value lies below these, in metres.
_NO_PHASE = -262.1439
_NO_DIFFERENCE = -163.83
# The carrier is given against the code, and is moved by 1500 cycles when the two drift apart.
_ROLLOVER = 200.0  # metres


class _Band(NamedTuple):
    """The numbers of a band's fields, and the signal for each value of its code indicator."""

    indicator: int
    difference: int | None
    phase: int
    lock: int
    cn0: int
    codes: tuple[str, ...]


class _Layout(NamedTuple):
    time: int
    rows: int
    satellite: int
    range: int
    ambiguity: int
    modulus: float
    bands: tuple[_Band, _Band]


_LAYOUTS = {
    "G": _Layout(
        4, 6, 9, 11, 14, SPEED_OF_LIGHT / 1000,
        (_Band(10, None, 12, 13, 15, ("1C", "1P")),
         _Band(16, 17, 18, 19, 20, ("2X", "2P", "2P", "2P"))),
    ),
    "R": _Layout(
        34, 35, 38, 41, 44, SPEED_OF_LIGHT / 500,
        (_Band(39, None, 42, 43, 45, ("1C", "1P")),
         _Band(46, 47, 48, 49, 50, ("2C", "2P"))),
    ),
}  # fmt: skip


class LegacyReader:
    """Remembers each carrier, to notice its rollover."""

    def __init__(self) -> None:
        self._phases: dict[str, float] = {}

    def read(self, frame: bytes, near: float) -> Measurements:
        """The observations in one frame. Raises ValueError for a message that makes no sense."""
        fields = fields_of(frame)
        system = LEGACY_SYSTEMS[fields["DF002"]]
        layout = _LAYOUTS[system]
        t = utc_of(system, fields[f"DF{layout.time:03}"] / 1000, near)
        observations, unnamed = [], 0
        for place in range(1, fields[f"DF{layout.rows:03}"] + 1):
            suffix = f"_{place:02}"
            row = {int(name[2:5]): value for name, value in fields.items() if name[5:] == suffix}
            satellite = _satellite(system, row[layout.satellite])
            first_range = row[layout.range] + row[layout.ambiguity] * layout.modulus
            for band in layout.bands:
                if not row.get(band.cn0):
                    continue
                if satellite and row[band.indicator] < len(band.codes):
                    channel = f"{satellite}-{band.codes[row[band.indicator]]}"
                    observations.append(self._observation(t, channel, first_range, band, row))
                else:
                    unnamed += 1
        return Measurements(fields["DF003"], t, not fields["DF005"], observations, unnamed)

    def _observation(
        self, t: float, channel: str, first_range: float, band: _Band, row: dict[int, float]
    ) -> Observation:
        difference = row[band.difference] if band.difference else 0.0
        phase = row[band.phase] if row[band.phase] > _NO_PHASE else nan
        has_rolled = abs(phase - self._phases.get(channel, nan)) > _ROLLOVER
        self._phases[channel] = phase
        return Observation.in_metres(
            t,
            channel,
            cn0=row[band.cn0],
            pseudorange=first_range + difference if difference > _NO_DIFFERENCE else nan,
            phase_range=first_range + phase,
            lock_time=0 if has_rolled else _lock_time(int(row[band.lock])),
        )


def _satellite(system: str, number: int) -> str | None:
    if 40 <= number <= 58:
        return f"S{number - 20}"
    return f"{system}{number:02}" if 1 <= number <= 32 else None


def _lock_time(indicator: int) -> int:
    """The lock time in seconds for an indicator, whose step doubles with every 24 values."""
    doublings, steps = divmod(indicator, 24)
    return (24 + steps << doublings) - 24
