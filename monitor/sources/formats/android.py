"""Android's GnssLogger: Raw rows, with the angles of Status, the place of Fix, and the AGC."""

import re
from math import isfinite, isnan, nan

from monitor.gnss.epochs import Observation
from monitor.gnss.place import Place
from monitor.gnss.signals import (
    SPEED_OF_LIGHT,
    Numbering,
    carrier_frequency,
    channel_code,
    satellite_in,
)
from monitor.gnss.timescales import GPS_EPOCH, utc_from_gps
from monitor.samples import Block, Readings
from monitor.sources.formats.lines import Lines
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import UNIDENTIFIED, Tally

DAMAGED = "damaged GnssLogger row"
UNTIMED = "GnssLogger row from before the phone knew the time"
UNLOCKED = "C/N0 of a signal that the phone is only searching for"

_KINDS = ("Raw", "Status", "Fix", "Agc")
_HEADING = re.compile(rf'"?#\s*({"|".join(_KINDS)})"?[,;\t]')
_DELIMITER = re.compile(r"[,;\t]")
_RAW_COLUMNS = {"TimeNanos", "Svid", "Cn0DbHz", "State", "ReceivedSvTimeNanos"}

# The Svid ranges of each ConstellationType. Checked against getSvid in Android's GnssStatus.java,
# which ends GLONASS at 25 and SBAS at 151.
_SATELLITES: dict[int, Numbering] = {
    1: ((1, 32, "G", 0),),
    2: ((120, 158, "S", 100),),
    3: ((1, 32, "R", 0),),  # 93 to 106 give the frequency of a satellite whose slot is not known
    4: ((193, 202, "J", 192),),
    5: ((1, 63, "C", 0),),
    6: ((1, 36, "E", 0),),
    7: ((1, 14, "I", 0),),
}
# QZSS sends L1S and L1C/B under numbers of their own. Android lists those of L1S under SBAS too.
# L1C/B's were checked against qzss_l1cb_prn_to_nominal_prn in GNSS-SDR, which follows RINEX 4.00.
_QZSS_L1S = {number: f"J{number - 182:02}-1Z" for number in range(183, 193)}
_QZSS_L1CB = {203: "J04-1E", 204: "J05-1E", 205: "J08-1E", 206: "J09-1E"}
_OWN_NUMBERS = {2: _QZSS_L1S, 4: _QZSS_L1S | _QZSS_L1CB}
# The signal that is assumed in each band when a row has no CodeType. The first is the system's main
# signal. These are this project's choices, and follow no document.
_USUAL = {
    "G": ("1C", "2L", "5Q"),
    "S": ("1C", "5I"),
    "R": ("1C", "2C"),
    "J": ("1C", "2L", "5Q"),
    "C": ("2I", "1X", "5X", "6I", "7I"),
    "E": ("1X", "5X", "6X", "7X", "8X"),
    "I": ("5A", "1X", "9A"),
}
_HALF_BAND = 5e6  # hertz, which spans GLONASS's channels

# The bits of State: the STATE_ constants of Android's GnssMeasurement.java (ea5ad6d8).
_AMBIGUOUS = 1 << 4
_KNOWN = 1 << 14 | 1 << 15  # the time of week or day, which may come from the network alone
_TIMED = _KNOWN | 1 << 3 | 1 << 7 | 1 << 11  # known, decoded, or Galileo's 100 ms code
# The bits of AccumulatedDeltaRangeState: the ADR_STATE_ constants of the same file.
_VALID, _SLIPPED, _HALF_RESOLVED, _HALF_REPORTED = 1, 2 | 4, 8, 16
# Every signal flies for 50 to 150 ms, and the systems' times differ by whole seconds.
_SHORTEST_FLIGHT, _FLIGHT_SPAN = 50_000_000, 100_000_000
_LATEST = 1e10  # seconds

Row = dict[str, str]


def is_raw_heading(line: str) -> bool:
    """Whether it names the columns of Raw rows: in the app's log, or above a table of them."""
    if "Cn0DbHz" not in line:
        return False
    return _RAW_COLUMNS.issubset(name.strip(' "') for name in _DELIMITER.split(line))


def header_of(head: bytes) -> bytes:
    """The heading lines in a file's first bytes, which a decoder needs to start in mid-file."""
    lines = (line for _, line in Lines(Tally()).feed(head))
    headings = (line for line in lines if _HEADING.match(line) or is_raw_heading(line))
    return "".join(f"{line}\n" for line in headings).encode()


class AndroidDecoder:
    """Columns are found by the header's names, which differ between the app's versions."""

    def __init__(self, assembler: Assembler, tally: Tally) -> None:
        self._assembler, self._tally = assembler, tally
        self._antenna = assembler.antenna()
        self._lines = Lines(tally)
        self._columns: dict[str, list[str]] = {}
        self._widths: dict[str, int] = {}
        self._delimiter = ","
        self._is_table = False
        """Raw rows need not start with their kind, as Google's tools and data sets keep them."""

    def feed(self, data: bytes, *, last: bool = False) -> list[Block]:
        for place, line in self._lines.feed(data, last=last):
            if _HEADING.match(line) or is_raw_heading(line):
                self._take_heading(line)
                continue
            kind, *cells = self._cells(line)
            if kind in self._columns:
                try:
                    self._take(kind, cells, place)
                except (ValueError, KeyError, OverflowError):
                    self._tally.lose(DAMAGED, place)
        return self._assembler.blocks(last=last)

    def why_empty(self) -> str | None:
        return self._assembler.why_empty("GnssLogger's Raw rows; switch on its Measurements")

    def _take_heading(self, line: str) -> None:
        self._delimiter = max(",;\t", key=line.count)
        names = [name.strip(' "') for name in line.split(self._delimiter)]
        if heading := _HEADING.match(line):
            self._columns[heading[1]] = names[1:]
            self._is_table &= heading[1] != "Raw"
        else:
            self._columns["Raw"], self._is_table = names, True

    def _cells(self, line: str) -> list[str]:
        """The row's kind, and then its values. A spreadsheet may have saved it."""
        text = line.replace('"', "")
        if self._delimiter != ",":
            text = text.replace(",", ".")
        cells = text.split(self._delimiter)
        is_raw = self._is_table and cells[0] not in _KINDS[1:] and not text.startswith("#")
        return ["Raw", *cells] if is_raw and any(cells) else cells

    def _take(self, kind: str, cells: list[str], place: str) -> None:
        # Some versions write more or fewer cells than their heading names, but do so in every row.
        widths = len(self._columns[kind]), self._widths.get(kind)
        self._widths[kind] = len(cells)
        if len(cells) not in widths:
            raise ValueError("a row that is cut, or joined to another")
        row = dict(zip(self._columns[kind], map(str.strip, cells), strict=False))
        if kind == "Raw":
            self._observe(row, place)
        elif kind == "Fix":
            self._locate(row, Place.of(_number(cells[1]), _number(cells[2])))
        elif kind == "Agc":
            self._note_gain(row)
        elif satellite := _satellite(row):
            angles = _number(row["ElevationDegrees"]), _number(row["AzimuthDegrees"])
            self._antenna.angles.note(satellite, self._antenna.t, *angles)

    def _locate(self, row: Row, position: Place | None) -> None:
        self._assembler.locate(position)
        # The other providers mix in the network and the phone's sensors.
        is_own = row.get("Provider", "").lower() == "gps" and row.get("MockLocation") != "1"
        if is_own and (stated := row.get("UnixTimeMillis") or row.get("(UTC)TimeInMs")):
            self._antenna.readings.note_fix(_whole(stated) / 1000, position)

    def _note_gain(self, row: Row) -> None:
        """Android defines AgcDb to fall under jamming. Systems on one band can differ in it."""
        gain = _number(row.get("AgcDb", ""))
        if isnan(gain) or (band := _band(row)) is None or (t := _time(row)) is None:
            return
        self._antenna.add(t, [], is_last=False)
        self._antenna.readings.note(Readings(agc={band: gain}))

    def _observe(self, row: Row, place: str) -> None:
        cn0, state = _number(row["Cn0DbHz"]), _whole(row["State"])
        if cn0 < 0 or cn0 >= 100:
            raise ValueError(f"a C/N0 of {cn0} dB-Hz")
        self._note_gain(row)
        if not cn0 > 0:
            return
        if (t := _time(row)) is None:
            self._tally.skip(UNTIMED, place)
        elif (channel := _channel(row)) is None:
            self._tally.skip(UNIDENTIFIED, place)
        elif not state & ~(_AMBIGUOUS | _KNOWN):
            self._tally.skip(UNLOCKED, place)
        else:
            self._antenna.add(t, [_observation(row, t, channel, cn0, state)], is_last=False)


def _observation(row: Row, t: float, channel: str, cn0: float, state: int) -> Observation:
    pseudorange = nan
    if state & _TIMED and not state & _AMBIGUOUS and (clock := _clock(row)):
        flight = (clock - _whole(row["ReceivedSvTimeNanos"]) - _SHORTEST_FLIGHT) % _FLIGHT_SPAN
        fraction = _number(row["TimeOffsetNanos"] or "0") - _number(row["BiasNanos"] or "0")
        pseudorange = (flight + _SHORTEST_FLIGHT + fraction) * SPEED_OF_LIGHT / 1e9
    carrier = _whole(row["AccumulatedDeltaRangeState"] or "0")
    return Observation.in_metres(
        t,
        channel,
        cn0=cn0,
        pseudorange=pseudorange,
        phase_range=_number(row["AccumulatedDeltaRangeMeters"]) if carrier & _VALID else nan,
        range_rate=_number(row["PseudorangeRateMetersPerSecond"]),
        lock_time=0 if carrier & _SLIPPED else nan,
        half_cycle=carrier & (_HALF_REPORTED | _HALF_RESOLVED) == _HALF_REPORTED,
    )


def _clock(row: Row) -> int | None:
    """GPS time in nanoseconds, as an integer because a float would lose the last two digits."""
    bias = _whole(row["FullBiasNanos"] or "0")
    return _whole(row["TimeNanos"]) - bias if bias else None


def _time(row: Row) -> float | None:
    if clock := _clock(row):
        t = utc_from_gps(GPS_EPOCH + round(clock / 1e9, 6))
    elif stated := row.get("utcTimeMillis"):
        t = _whole(stated) / 1000
    else:
        return None
    if not GPS_EPOCH < t < _LATEST:
        raise ValueError(f"a time of {t} s")
    return t


def _satellite(row: Row) -> str | None:
    if channel := _channel_of_own_number(row):
        return channel[:3]
    return satellite_in(_SATELLITES.get(_whole(row["ConstellationType"]), ()), _whole(row["Svid"]))


def _channel_of_own_number(row: Row) -> str | None:
    return _OWN_NUMBERS.get(_whole(row["ConstellationType"]), {}).get(_whole(row["Svid"]))


def _usual_code(system: str, row: Row) -> str | None:
    frequency = _number(row.get("CarrierFrequencyHz", ""))
    for code in _USUAL[system]:
        if not frequency > 0 or abs(frequency - carrier_frequency(system, code[0])) < _HALF_BAND:
            return code
    return None


def _band(row: Row) -> str | None:
    """The system and the middle of the band in MHz, such as G1575."""
    numbering = _SATELLITES.get(_whole(row["ConstellationType"]))
    if not numbering or (code := _usual_code(system := numbering[0][2], row)) is None:
        return None
    return f"{system}{carrier_frequency(system, code[0]) / 1e6:.0f}"


def _channel(row: Row) -> str | None:
    if (satellite := _satellite(row)) is None or (code := _usual_code(satellite[0], row)) is None:
        return None
    if code[0] == "1" and (channel := _channel_of_own_number(row)):
        return channel
    stated = row.get("CodeType", "")
    # Where pilot and data share a name, the letter adds nothing, and phones get it wrong.
    if code[1] != "X" and re.fullmatch("[A-Z]", stated):
        code = channel_code(satellite[0], code[0] + stated)
    return f"{satellite}-{code}"


def _number(cell: str) -> float:
    value = float(cell or nan)
    return value if isfinite(value) and abs(value) < 1e15 else nan


def _whole(cell: str) -> int:
    """The integer in a cell, which a spreadsheet may have rewritten as 1.37815E+18."""
    return int(cell) if cell.lstrip("-").isdecimal() else int(float(cell))
