"""gpsd's JSON: C/N0 and angles from SKY, and the time and place from TPV.

The fields of SKY and the values of `qual` were checked against gpsd's man/gpsd_json.adoc
(0386e748), which defines gnssid, svid and sigid as u-blox's.
"""

import json
import logging
from datetime import datetime
from math import nan
from typing import Any

from monitor.gnss.epochs import Observation
from monitor.gnss.place import Place
from monitor.samples import Block
from monitor.sources.formats.lines import Lines
from monitor.sources.formats.numbering import nmea_channel, ubx_channel
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import UNIDENTIFIED, Tally

logger = logging.getLogger(__name__)

DAMAGED = "damaged gpsd report"
UNTIMED = "gpsd SKY report from when the receiver gave no time"
TWICE = "signal that gpsd lists twice, as it does with a band that it has no id for"
UNUSABLE = "C/N0 of a signal that the receiver is searching for or calls unusable"
# The values of `qual` that fall short of a lock. 0 is left out, as it may come from a driver that
# reports no quality.
_DOUBTED = (1, 2, 3)
# The values of TPV's `status` for dead reckoning, a surveyed position and simulation, as
# STATUS_DR, STATUS_TIME and STATUS_SIM in gpsd 3.22's gps.py.
_UNSOLVED = (5, 7, 8)

Report = dict[str, Any]


def watch(device: str) -> bytes:
    """The command that starts the reports of this device, or of all devices if none is named."""
    wishes = {"enable": True, "json": True} | ({"device": device} if device else {})
    return f"?WATCH={json.dumps(wishes, separators=(',', ':'))};\n".encode()


class GpsdDecoder:
    """Each device is a receiver. gpsd repeats a view as it grows, so an epoch's last one stands."""

    def __init__(self, assembler: Assembler, tally: Tally) -> None:
        self._assembler, self._tally = assembler, tally
        self._lines = Lines(tally)
        self._times: dict[str, float | None] = {}
        self._named_at: dict[str, float] = {}
        """The time of each device's last view that named its signals."""
        self._has_warned = False

    def feed(self, data: bytes, *, last: bool = False) -> list[Block]:
        for place, line in self._lines.feed(data, last=last):
            if (start := line.find("{")) >= 0:  # gpspipe may put a time before it
                try:
                    self._take(json.loads(line[start:]), place)
                except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
                    self._tally.lose(DAMAGED, place)
                    self._times = dict.fromkeys(self._times)  # the line may have held a new time
        return self._assembler.blocks(last=last)

    def why_empty(self) -> str | None:
        return self._assembler.why_empty("gpsd's SKY reports; check that it has a receiver")

    def _take(self, report: Report, place: str) -> None:
        kind = report.get("class")
        device = "".join(filter(str.isprintable, report.get("device", "").rpartition("/")[2]))
        if kind == "DEVICES" and len(report.get("devices", ())) > 1 and not self._times:
            self._assembler.main = ""  # or the names would depend on which speaks first
        elif kind == "TPV":
            antenna, t = self._assembler.antenna(device), _time(report)
            self._times[device] = t
            if t is None or t > antenna.t:
                antenna.close()
            position = Place.of(report.get("lat"), report.get("lon"))
            self._assembler.locate(position, device)
            if t and report.get("mode") in (2, 3) and report.get("status") not in _UNSOLVED:
                antenna.readings.note_fix(t, position)
        elif kind == "SKY" and report.get("satellites"):
            if t := _time(report) or self._times.get(device):
                self._observe(report, device, t, place)
            else:
                self._tally.skip(UNTIMED, place)

    def _observe(self, report: Report, device: str, t: float, place: str) -> None:
        antenna = self._assembler.antenna(device)
        if any("sigid" in entry for entry in report["satellites"]):
            self._named_at[device] = t
        elif self._named_at.get(device) == t:
            return  # one value a satellite, of whichever signal, after each signal's own
        self._warn_of_galileo(report["satellites"])
        signals: dict[str, Observation] = {}
        skipped = []
        for entry in report["satellites"]:
            channel, cn0 = _channel(entry), float(entry.get("ss") or 0)
            if not 0 <= cn0 < 100:
                raise ValueError(f"a C/N0 of {cn0} dB-Hz")
            if channel is None or channel in signals:
                skipped += [TWICE if channel else UNIDENTIFIED] * bool(cn0)
                continue
            if cn0 and entry.get("qual") in _DOUBTED:
                skipped.append(UNUSABLE)
                cn0 = 0
            signals[channel] = Observation(t, channel, cn0 or nan)
            antenna.angles.note(channel[:3], t, _angle(entry.get("el")), _angle(entry.get("az")))
        for cause in skipped:
            self._tally.skip(cause, place)
        antenna.restate(t, signals.values())

    def _warn_of_galileo(self, entries: list[Report]) -> None:
        """Views that come of NMEA have no `qual`."""
        galileo = [entry for entry in entries if entry.get("gnssid") == 2 and "qual" not in entry]
        signals = {entry.get("sigid", 0) for entry in galileo}
        if 4 in signals and signals.isdisjoint((0, 1)) and not self._has_warned:
            self._has_warned = True
            logger.warning(
                "gpsd lists Galileo's E5a and no E1, as version 3.27 does for NMEA's E1; "
                "`gpspipe -R` gives the receiver's own names"
            )


def _channel(entry: Report) -> str | None:
    if "gnssid" in entry and "svid" in entry:
        return ubx_channel(int(entry["gnssid"]), int(entry["svid"]), int(entry.get("sigid", 0)))
    # Before 3.18 there is only PRN, whose ranges above GLONASS's changed between versions.
    number = int(entry.get("PRN", 0))
    return nmea_channel("GP", number, None) if number <= 96 or 120 <= number <= 158 else None


def _angle(value: Any) -> float:
    return nan if value is None else float(value)


def _time(report: Report) -> float | None:
    if "time" not in report:
        return None
    stated = datetime.fromisoformat(report["time"])
    if stated.tzinfo is None:
        raise ValueError("a time that is not UTC")
    return stated.timestamp()
