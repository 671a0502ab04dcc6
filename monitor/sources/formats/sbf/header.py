"""What every block starts with."""

from struct import unpack_from

from monitor.gnss.timescales import GPS_EPOCH, WEEK, utc_from_gps

_NO_WEEK = 65_535


def number_of(block: bytes) -> int:
    """Without its revision."""
    return int.from_bytes(block[4:6], "little") & 0x1FFF


def time_of(block: bytes) -> float | None:
    """Unix time in UTC, once the receiver knows it. Raises struct.error."""
    milliseconds, week = unpack_from("<IH", block, 8)
    if week == _NO_WEEK or milliseconds >= 1000 * WEEK:
        return None
    return utc_from_gps(GPS_EPOCH + week * WEEK + milliseconds / 1000)
