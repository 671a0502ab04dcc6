"""C/N0 and angles from GSV, and the time and place from the sentences around it."""

import datetime
import logging
from typing import Any

from monitor.errors import import_extra
from monitor.gnss.place import Place
from monitor.sources.formats.nmea.gsv import GsvReader
from monitor.sources.formats.reports import Report, Time

logger = logging.getLogger(__name__)

_TIMED = (b"RMC", b"GGA", b"GNS", b"GLL", b"ZDA")
# GGA's qualities and the other sentences' modes that come of satellites. The rest are no fix, dead
# reckoning, manual input and simulation. Checked against QUALITY and POSMODE in pynmeagps 1.1.8,
# which leave out 3 and P (precise) and 9 (SBAS).
_SOLVED_QUALITIES = (1, 2, 3, 4, 5, 9)
_SOLVED_MODES = frozenset("ADFPR")
_UNIX_EPOCH = datetime.date(1970, 1, 1)


class NmeaParser:
    """Reads whole sentences."""

    def __init__(self) -> None:
        self._library = import_extra("pynmeagps", "receivers")
        self.gsv = GsvReader()
        self._has_warned = False

    def parse(self, sentence: bytes) -> Report | Time | None:
        """None for a sentence of no use here. Raises ValueError for one that makes no sense."""
        kind = sentence[3:6]
        if b"*" not in sentence:
            if kind == b"GSV" and not self._has_warned:
                self._has_warned = True
                logger.warning("this NMEA has no checksums, so damage to it may go unseen")
            sentence = sentence.rstrip() + b"*00"
        if kind in _TIMED:
            time = self._time(sentence)
            if time is None:
                self.gsv.note_time(None)
            return time
        # The library's GSV model refuses most dialects, such as a C/N0 with decimals.
        address, *fields = map(str.strip, sentence.decode().partition("*")[0].split(","))
        if kind == b"GSA":
            self.gsv.mixed.note_gsa(address[1:3], fields)
        return self.gsv.read(address[1:3], fields) if kind == b"GSV" else None

    def _time(self, sentence: bytes) -> Time | None:
        library = self._library
        try:
            message = library.NMEAReader.parse(sentence, validate=library.VALNONE)
        except (library.NMEAParseError, library.NMEATypeError) as error:
            raise ValueError(error) from error
        time = getattr(message, "time", "")
        if not isinstance(time, datetime.time):
            return None
        date = getattr(message, "date", "")
        if getattr(message, "year", ""):
            date = datetime.date(message.year, message.month or 0, message.day or 0)
        place = Place.of(getattr(message, "lat", None), getattr(message, "lon", None))
        return Time(
            time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6,
            (date - _UNIX_EPOCH).days if isinstance(date, datetime.date) else None,
            place,
            place if _is_solved(message) else None,
        )


def _is_solved(message: Any) -> bool:
    """Whether its position is a fix of this epoch. Many receivers go on stating the last one."""
    if getattr(message, "numSV", None) == 0:
        return False
    if message.msgID == "GGA":
        return getattr(message, "quality", 0) in _SOLVED_QUALITIES
    modes = getattr(message, "posMode", "")
    if message.msgID == "GNS":  # which has a mode for each system
        return not _SOLVED_MODES.isdisjoint(modes)
    return getattr(message, "status", "") == "A" and _SOLVED_MODES.issuperset(modes)
