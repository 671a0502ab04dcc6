"""C/N0 from NAV-SIG, NAV-SAT and RXM-RAWX, with their angles and ranges, and NAV-PVT's fix."""

import calendar
from math import nan
from typing import Any, NamedTuple

from monitor.errors import import_extra
from monitor.sources.frames import UBX_OVERHEAD
from monitor.sources.observations import Observation
from monitor.sources.observations.timescales import GPS_EPOCH, WEEK, utc_from_gps
from monitor.sources.place import Place
from monitor.sources.receiver.names import ubx_channel
from monitor.sources.receiver.options import Message
from monitor.sources.receiver.reports import DAY, Report, Time

# Until a week is stated. The receiver's own count is not used, as it steps after a cold start.
_LEAP_SECONDS = 18
_LARGEST = 1e12  # metres, cycles or hertz
_NAV_PVT = b"\x01\x07"


class _Layout(NamedTuple):
    message: Message
    count_field: str
    header_size: int
    signal_size: int


_LAYOUTS = {
    b"\x01\x43": _Layout("nav-sig", "numSigs", 8, 16),
    b"\x01\x35": _Layout("nav-sat", "numSvs", 8, 12),
    b"\x02\x15": _Layout("rxm-rawx", "numMeas", 16, 32),
}


class UbxParser:
    """Reads whole UBX frames whose checksums hold."""

    def __init__(self) -> None:
        self._library = import_extra("pyubx2", "receivers")
        self._leap_seconds: float = _LEAP_SECONDS

    def parse(self, frame: bytes) -> Report | Time | None:
        """None for a frame of no use here. Raises ValueError for one that makes no sense."""
        kind, size = frame[2:4], len(frame) - UBX_OVERHEAD
        if size == 0:  # a poll, which u-center logs too
            return None
        if kind == _NAV_PVT:
            return _solution_time(self._fields(frame))
        if kind not in _LAYOUTS:
            return None
        layout, fields = _LAYOUTS[kind], self._fields(frame)
        count = fields[layout.count_field]
        if size != layout.header_size + count * layout.signal_size:
            raise ValueError(f"{count} signals in {size} bytes")
        suffixes = [f"_{place + 1:02}" for place in range(count)]
        signals = [_signal(fields, suffix) for suffix in suffixes]
        report = Report.of(layout.message, self._measurement_time(fields), signals)
        # Backwards, so that the first of two signals with one name stands, as for the C/N0.
        named = {name: end for (name, _), end in zip(signals[::-1], suffixes[::-1], strict=True)}
        for channel, suffix in named.items():
            if layout.message == "nav-sat":
                report.point(
                    channel, float(fields["elev" + suffix]), float(fields["azim" + suffix])
                )
            elif layout.message == "rxm-rawx" and channel:
                report.observations.append(_observation(fields, suffix, channel))
        return report

    def _measurement_time(self, fields: dict[str, Any]) -> Time:
        of_week = fields["rcvTow"] if "rcvTow" in fields else fields["iTOW"] / 1000
        if not -1 <= of_week <= WEEK + 1:
            raise ValueError(f"a time of week of {of_week} s")
        week = fields.get("week")  # 0 until the receiver knows it
        if week:
            gps_time = GPS_EPOCH + week * WEEK + round(of_week)
            self._leap_seconds = gps_time - utc_from_gps(gps_time)
        day, seconds = divmod(of_week - self._leap_seconds, DAY)
        return Time(seconds, (GPS_EPOCH + week * WEEK) // DAY + int(day) if week else None)

    def _fields(self, frame: bytes) -> dict[str, Any]:
        library = self._library
        try:
            message = library.UBXReader.parse(frame, validate=library.VALNONE)
        except (library.UBXMessageError, library.UBXParseError, library.UBXTypeError) as error:
            raise ValueError(error) from error
        return dict(vars(message))


def _signal(fields: dict[str, Any], suffix: str) -> tuple[str | None, float]:
    signal = fields.get("sigId" + suffix, 0)  # NAV-SAT names none
    channel = ubx_channel(fields["gnssId" + suffix], fields["svId" + suffix], signal)
    return channel, float(fields["cno" + suffix])


def _observation(fields: dict[str, Any], suffix: str, channel: str) -> Observation:
    def measured(name: str, is_valid: bool) -> float:
        value: float = fields[name + suffix]
        return value if is_valid and 0 < abs(value) < _LARGEST else nan

    return Observation(
        fields["rcvTow"],
        channel,
        cn0=fields["cno" + suffix],
        pseudorange=measured("prMes", fields["prValid" + suffix]),
        carrier=measured("cpMes", fields["cpValid" + suffix]),
        doppler=measured("doMes", True),
        lock_time=fields["locktime" + suffix] / 1000,
        half_cycle=not fields["halfCyc" + suffix],
        frequency_number=fields["freqId" + suffix] - 7,
    )


def _solution_time(fields: dict[str, Any]) -> Time | None:
    if not (fields["validDate"] and fields["validTime"]):
        return None
    whole = calendar.timegm(
        tuple(fields[key] for key in ("year", "month", "day", "hour", "min", "second"))
    )
    day, seconds = divmod(whole, DAY)
    place = Place.of(fields["lat"], fields["lon"]) if fields["gnssFixOk"] else None
    return Time(seconds + round(fields["nano"] / 1e9, 2), day, place)
