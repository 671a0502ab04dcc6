"""C/N0 and angles from GSV, and the time and place from the sentences around it."""

import datetime
import logging

from monitor.errors import import_extra
from monitor.gnss.place import Place
from monitor.sources.formats.nmea.gsv import GsvReader
from monitor.sources.formats.reports import Report, Time

logger = logging.getLogger(__name__)

_TIMED = (b"RMC", b"GGA", b"GNS", b"GLL", b"ZDA")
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
        return Time(
            time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6,
            (date - _UNIX_EPOCH).days if isinstance(date, datetime.date) else None,
            Place.of(getattr(message, "lat", None), getattr(message, "lon", None)),
        )
