"""C/N0 from UBX messages, with their angles, ranges and quality flags, and the time and fix.

The layouts are spelled out here because pyubx2 takes 5 ms for each of these messages.
"""

import calendar
from collections.abc import Callable
from math import nan
from struct import Struct
from struct import error as StructError
from typing import Any

from monitor.gnss.epochs import Observation
from monitor.gnss.place import Place
from monitor.gnss.timescales import DAY, GPS_EPOCH, WEEK, utc_from_gps
from monitor.sources.formats.numbering import legacy_ubx_channel, ubx_channel
from monitor.sources.formats.reports import Report, Time

Row = tuple[Any, ...]

# GPS time is taken to be this far ahead of UTC until a message states the date. The receiver's own
# count is not used, as it steps after a cold start.
_LEAP_SECONDS = 18
_LARGEST = 1e12  # metres, cycles or hertz
# Values of the quality indicator, as in QUALITYIND of pyubx2 1.4.0. The lower ones mean no signal,
# searching, acquired, and detected but unusable.
_CODE_LOCKED = 4
_CARRIER_LOCKED = 5
# The types of fix that come of satellites, as in FIXTYPE: 2D, 3D, and aided by dead reckoning.
_SOLVED = (2, 3, 4)

# A pair is a message's header and its repeated row; the last field that is read of a header is the
# count of rows. The layouts, and the message ids and flag bits below, were checked against
# UBX_PAYLOADS_GET and UBX_MSGIDS in pyubx2 1.4.0. The meanings of RXM-RAW's mesQI and lli were not.
_NAV_SIG = Struct("<IxB2x"), Struct("<BBB3xBB8x")
_NAV_SAT = Struct("<IxB2x"), Struct("<BBBbh2xB3x")
_NAV_SVINFO = Struct("<IB3x"), Struct("<xBxBBbh4x")
_RXM_RAWX = Struct("<dHxB4x"), Struct("<ddfBBBBHB3xBx")
_RXM_RAW = Struct("<ihBx"), Struct("<ddfBbbB")
_NAV_PVT = Struct("<4xH5BB4xiBB2xii")
_NAV_TIMEUTC = Struct("<8xiH5BB")
_NAV_TIMEGPS = Struct("<I4xhxB4x")
_NAV_SOL = Struct("<I4xhBB3i")

# RXM-RAWX, RXM-RAW, NAV-PVT, NAV-TIMEUTC, NAV-TIMEGPS and NAV-SOL.
_WITH_DATE = (b"\x02\x15", b"\x02\x10", b"\x01\x07", b"\x01\x21", b"\x01\x20", b"\x01\x06")


def may_state_date(frame: bytes) -> bool:
    return frame[2:4] in _WITH_DATE


class UbxParser:
    """Reads whole UBX frames whose checksums hold."""

    def __init__(self) -> None:
        self._leap_seconds: float = _LEAP_SECONDS
        self._readers: dict[bytes, Callable[[bytes], Report | Time | None]] = {
            b"\x01\x43": self._nav_sig,
            b"\x01\x35": self._nav_sat,
            b"\x01\x30": self._nav_svinfo,
            b"\x02\x15": self._rxm_rawx,
            b"\x02\x10": self._rxm_raw,
            b"\x01\x07": self._nav_pvt,
            b"\x01\x21": self._nav_timeutc,
            b"\x01\x20": self._nav_timegps,
            b"\x01\x06": self._nav_sol,
        }

    def parse(self, frame: bytes) -> Report | Time | None:
        """None for a frame of no use here. Raises ValueError for one that makes no sense."""
        read, payload = self._readers.get(frame[2:4]), frame[6:-2]
        try:
            return read(payload) if read and payload else None  # u-center logs its polls too
        except StructError as error:
            raise ValueError(error) from error

    def _nav_sig(self, payload: bytes) -> Report:
        (milliseconds,), rows = _unpack(payload, *_NAV_SIG)
        report = Report("nav-sig", self._gps_time(milliseconds / 1000))
        for gnss, number, signal, cn0, quality in rows:
            report.add(ubx_channel(gnss, number, signal), cn0, quality >= _CODE_LOCKED)
        return report

    def _nav_sat(self, payload: bytes) -> Report:
        (milliseconds,), rows = _unpack(payload, *_NAV_SAT)
        report = Report("nav-sat", self._gps_time(milliseconds / 1000), names_signals=False)
        for gnss, number, cn0, elevation, azimuth, flags in rows:
            channel = ubx_channel(gnss, number, 0)
            report.add(channel, cn0, flags & 7 >= _CODE_LOCKED)
            report.point(channel, elevation, azimuth)
        return report

    def _nav_svinfo(self, payload: bytes) -> Report:
        (milliseconds,), rows = _unpack(payload, *_NAV_SVINFO)
        report = Report("nav-svinfo", self._gps_time(milliseconds / 1000), names_signals=False)
        for number, quality, cn0, elevation, azimuth in rows:
            channel = legacy_ubx_channel(number)
            report.add(channel, cn0, quality & 15 >= _CODE_LOCKED)
            report.point(channel, elevation, azimuth)
        return report

    def _rxm_rawx(self, payload: bytes) -> Report:
        (t, week), rows = _unpack(payload, *_RXM_RAWX)
        report = Report("rxm-rawx", self._gps_time(t, week))
        for code, carrier, doppler, gnss, number, signal, slot, lock, cn0, status in rows:
            channel = ubx_channel(gnss, number, signal)
            if report.add(channel, cn0, bool(status & 1)) and channel:
                ranges = _measured(code, status & 1), _measured(carrier, status & 2)
                state = lock / 1000, not status & 4, slot - 7
                report.observations.append(
                    Observation(t, channel, cn0, *ranges, _measured(doppler, True), *state)
                )
        return report

    def _rxm_raw(self, payload: bytes) -> Report:
        (milliseconds, week), rows = _unpack(payload, *_RXM_RAW)
        t = milliseconds / 1000
        report = Report("rxm-raw", self._gps_time(t, week))
        for carrier, code, doppler, number, quality, cn0, loss_of_lock in rows:
            channel, is_locked = legacy_ubx_channel(number), quality >= _CODE_LOCKED
            if report.add(channel, cn0, is_locked) and channel:
                ranges = _measured(code, is_locked), _measured(carrier, quality >= _CARRIER_LOCKED)
                state = 0 if loss_of_lock & 1 else nan, bool(loss_of_lock & 2)
                report.observations.append(
                    Observation(t, channel, cn0, *ranges, _measured(doppler, is_locked), *state)
                )
        return report

    def _nav_pvt(self, payload: bytes) -> Time | None:
        *date, valid, nanoseconds, kind, flags, longitude, latitude = _NAV_PVT.unpack_from(payload)
        place = Place.of(latitude / 1e7, longitude / 1e7) if flags & 1 else None
        if valid & 3 != 3:
            return None
        fix = place if kind in _SOLVED else None
        return self._utc(date, nanoseconds)._replace(place=place, fix=fix)

    def _nav_timeutc(self, payload: bytes) -> Time | None:
        nanoseconds, *date, valid = _NAV_TIMEUTC.unpack_from(payload)
        return self._utc(date, nanoseconds) if valid & 3 == 3 else None

    def _nav_timegps(self, payload: bytes) -> Time | None:
        milliseconds, week, valid = _NAV_TIMEGPS.unpack_from(payload)
        return self._gps_time(milliseconds / 1000, week) if valid & 3 == 3 else None

    def _nav_sol(self, payload: bytes) -> Time | None:
        milliseconds, week, kind, flags, *centimetres = _NAV_SOL.unpack_from(payload)
        if flags & 12 != 12:
            return None
        is_solved = flags & 1 and kind in _SOLVED
        fix = Place.at(*(each / 100 for each in centimetres)) if is_solved else None
        return self._gps_time(milliseconds / 1000, week)._replace(fix=fix)

    def _utc(self, date: list[int], nanoseconds: int) -> Time:
        whole = calendar.timegm(tuple(date))
        self._leap_seconds = whole - utc_from_gps(whole)
        day, seconds = divmod(whole, DAY)
        return Time(seconds + round(nanoseconds / 1e9, 2), day)

    def _gps_time(self, of_week: float, week: int = 0) -> Time:
        """The UTC of a GPS time of week. It has no day if `week` is 0, which means unknown."""
        if not -1 <= of_week <= WEEK + 1 or week < 0:
            raise ValueError(f"a time of {of_week} s in week {week}")
        if week:
            gps_time = GPS_EPOCH + week * WEEK + round(of_week)
            self._leap_seconds = gps_time - utc_from_gps(gps_time)
        day, seconds = divmod(of_week - self._leap_seconds, DAY)
        return Time(seconds, (GPS_EPOCH + week * WEEK) // DAY + int(day) if week else None)


def _unpack(payload: bytes, header: Struct, row: Struct) -> tuple[list[Any], list[Row]]:
    *fields, count = header.unpack_from(payload)
    if len(payload) != header.size + count * row.size:
        raise ValueError(f"{count} signals in {len(payload)} bytes")
    return fields, list(row.iter_unpack(payload[header.size :]))


def _measured(value: float, is_valid: object) -> float:
    return value if is_valid and 0 < abs(value) < _LARGEST else nan
