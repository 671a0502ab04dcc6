"""C/N0 from NAV-SIG, NAV-SAT and RXM-RAWX, and the date from NAV-PVT."""

import calendar
from typing import Any, NamedTuple

from monitor.errors import import_extra
from monitor.sources.receiver.frames import UBX_OVERHEAD
from monitor.sources.receiver.names import ubx_channel
from monitor.sources.receiver.options import Message
from monitor.sources.receiver.reports import DAY, Report, Time

_WEEK = 7 * DAY
_GPS_EPOCH = 315_964_800  # as Unix time
# Fixed, so that time does not step when a receiver learns the count. It is UTC since 2017.
_LEAP_SECONDS = 18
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
        signals = (_signal(fields, f"_{place + 1:02}") for place in range(count))
        return Report.of(layout.message, _measurement_time(fields), signals)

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


def _measurement_time(fields: dict[str, Any]) -> Time:
    of_week = fields["rcvTow"] if "rcvTow" in fields else fields["iTOW"] / 1000
    if not -1 <= of_week <= _WEEK + 1:
        raise ValueError(f"a time of week of {of_week} s")
    day, seconds = divmod(of_week - _LEAP_SECONDS, DAY)
    week = fields.get("week")  # 0 until the receiver knows it
    return Time(seconds, (_GPS_EPOCH + week * _WEEK) // DAY + int(day) if week else None)


def _solution_time(fields: dict[str, Any]) -> Time | None:
    if not (fields["validDate"] and fields["validTime"]):
        return None
    whole = calendar.timegm(
        tuple(fields[key] for key in ("year", "month", "day", "hour", "min", "second"))
    )
    day, seconds = divmod(whole, DAY)
    return Time(seconds + round(fields["nano"] / 1e9, 2), day)
