"""C/N0 and angles from GSV, and the time and place from the sentences around it."""

import datetime
import math

from monitor.errors import import_extra
from monitor.sources.place import Place
from monitor.sources.receiver.names import nmea_channel
from monitor.sources.receiver.reports import Part, Report, Time

_TIMED = (b"RMC", b"GGA", b"GNS", b"GLL", b"ZDA")
_FIELDS_PER_SATELLITE = 4
_UNIX_EPOCH = datetime.date(1970, 1, 1)


class NmeaParser:
    """Reads whole sentences whose checksums hold."""

    def __init__(self) -> None:
        self._library = import_extra("pynmeagps", "receivers")
        self._names_main_signal: set[str] = set()

    def parse(self, sentence: bytes) -> Report | Time | None:
        """None for a sentence of no use here. Raises ValueError for one that makes no sense."""
        kind = sentence[3:6]
        if kind == b"GSV":
            return self._satellites(sentence)
        return self._time(sentence) if kind in _TIMED else None

    def _satellites(self, sentence: bytes) -> Report:
        # The fields as text, since the library's GSV model refuses a C/N0 with decimals.
        _, talker, _, (_, number, _, *fields), _ = self._library.get_parts(sentence)
        signal_id = fields.pop() if len(fields) % _FIELDS_PER_SATELLITE == 1 else ""
        signal = self._signal(talker, int(signal_id or "0", 16))
        numbers, elevations, azimuths, levels = (
            fields[place::_FIELDS_PER_SATELLITE] for place in range(_FIELDS_PER_SATELLITE)
        )
        channels = [nmea_channel(talker, int(satellite or 0), signal) for satellite in numbers]
        signals = zip(channels, (float(cn0.strip() or 0) for cn0 in levels), strict=True)
        report = Report.of("gsv", Part(talker + signal_id, int(number)), signals)
        for channel, elevation, azimuth in zip(channels, elevations, azimuths, strict=True):
            report.point(channel, _angle(elevation), _angle(azimuth))
        return report

    def _signal(self, talker: str, stated: int) -> int | None:
        """An id that is absent or 0 means the main signal, unless that has an id of its own."""
        if stated == (7 if talker == "GA" else 1):
            self._names_main_signal.add(talker)
        return stated if stated or talker in self._names_main_signal else None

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


def _angle(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan
