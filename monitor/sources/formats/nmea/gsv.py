"""GSV sentences to reports. A sentence says neither its epoch nor, always, its system or band."""

import math
from dataclasses import dataclass, field

from monitor.sources.formats.nmea.beidou import BeidouDialect
from monitor.sources.formats.nmea.talkers import SYSTEM_TALKERS, Entry, MixedTalker
from monitor.sources.formats.numbering import nmea_channel
from monitor.sources.formats.reports import Report, Round

# Number, elevation, azimuth and C/N0, as in GSV of NMEA_PAYLOADS_GET in pynmeagps 1.1.8.
_FIELDS_PER_SATELLITE = 4
_MOST_BANDS = 3
_SAME_TIME = 0.005


@dataclass
class _Group:
    """One talker's sentences for one signal id, in the present epoch."""

    sizes: list[int] = field(default_factory=list)
    """The satellites in view that each of its sequences has announced."""
    last_number: int = 0
    channels: set[str | None] = field(default_factory=set)


class GsvReader:
    """Keeps count of the epochs, so that a second band is not taken for the next of them."""

    def __init__(self) -> None:
        self.mixed = MixedTalker()
        self._beidou = BeidouDialect()
        self._names_main_signal: set[str] = set()
        self._groups: dict[tuple[str, str], _Group] = {}
        self._round = 0
        self._time: float | None = None
        self._may_have_ended = False
        self._has_twins: bool | None = None
        """Whether an epoch may list its first satellites twice. None until a time is stated."""

    def note_time(self, seconds: float | None, day: int | None = None) -> None:
        """A sentence has stated the time of day, or has left it empty."""
        if day is not None:
            self._beidou.day = day
        if seconds is None:
            self._may_have_ended = bool(self._groups)
        elif self._time is None or abs(seconds - self._time) > _SAME_TIME:
            self._time = seconds
            sizes = next(iter(self._groups.values()), _Group()).sizes
            if self._has_twins is None or sizes:
                self._has_twins = self._has_twins is None or any(
                    size >= sizes[0] for size in sizes[1:]
                )
            self._next_round()

    def read(self, talker: str, fields: list[str]) -> Report | None:
        """The report of one sentence, or None while a sequence with the talker GN is incomplete."""
        total, number, size = (int(text or 0) for text in fields[:3])
        rest = fields[3:]
        if len(rest) % _FIELDS_PER_SATELLITE == 3:  # an empty last C/N0 may be left off
            rest.append("")
        if len(rest) % _FIELDS_PER_SATELLITE == 2 and (system := rest.pop()):
            if system not in SYSTEM_TALKERS:
                raise ValueError(f"a system id of {system}")
            talker = SYSTEM_TALKERS[system]
        signal = rest.pop() if len(rest) % _FIELDS_PER_SATELLITE else ""
        entries = [
            Entry(int(satellite or 0), _angle(elevation), _angle(azimuth), float(cn0 or 0))
            for satellite, elevation, azimuth, cn0 in zip(*[iter(rest)] * 4, strict=True)
        ]
        if talker != "GN":
            return self._report(talker, signal, number, size, entries)
        if not self.mixed.gather(entries, number, total):
            return None
        entries, lost = self.mixed.sequence()
        own = self.mixed.identify(entries, signal, is_repeat=("GP", signal) in self._groups)
        if not own:  # Only the numbers above 64 mean the same in every dialect.
            entries = [
                entry if entry.number > 64 else entry._replace(number=0) for entry in entries
            ]
        report = self._report(own or "GN", signal, 1, size, entries)
        report.unnamed += lost
        return report

    def _report(
        self, talker: str, stated: str, number: int, size: int, entries: list[Entry]
    ) -> Report:
        signal = self._signal(talker, int(stated or "0", 16))
        numbers = [entry.number for entry in entries]
        if talker in ("GB", "BD"):
            numbers = self._beidou.plain(numbers)
        channels = [self._beidou.renamed(nmea_channel(talker, each, signal)) for each in numbers]
        group = _Group()
        if any(channels):
            group = self._group((talker, stated), number, size, channels, signal is not None)
        report = Report("gsv", Round(self._round), names_signals=signal is not None)
        for channel, entry in zip(channels, entries, strict=True):
            if channel and (len(group.sizes) > 1 or channel in group.channels):
                report.repeated += entry.cn0 > 0
                continue
            group.channels.add(channel)
            report.add(channel, entry.cn0)
            report.point(channel, entry.elevation, entry.azimuth)
        return report

    def _group(
        self, key: tuple[str, str], number: int, size: int, channels: list[str | None], has_id: bool
    ) -> _Group:
        group = self._groups.setdefault(key, _Group([size]))
        number = number or group.last_number + 1
        # One talker may give each system a sequence of its own.
        systems = {channel[0] for channel in group.channels if channel}
        if number <= group.last_number and any(c and c[0] in systems for c in channels):
            if has_id or self._is_next_epoch(group, size):
                self._has_twins = None if self._has_twins is None else False
                if len(group.sizes) >= _MOST_BANDS and len(set(group.sizes)) == 1:
                    self._round += len(group.sizes) - 1  # those were epochs, after all
                self._next_round()
                group = self._groups[key] = _Group([size])
            else:
                group.sizes.append(size)
        group.last_number = number
        return group

    def _is_next_epoch(self, group: _Group, size: int) -> bool:
        """Whether a sequence that starts over, with no signal id or new time, is the next epoch.

        A second band lists no more satellites than the first, and an epoch begins with the same
        talker as the last. In doubt it is a band, since that costs a sample and falsifies none.
        """
        if len(group.sizes) >= _MOST_BANDS:
            return size >= max(group.sizes[1:])
        leads = group is next(iter(self._groups.values()))
        return leads and (self._may_have_ended or (size >= group.sizes[0] and not self._has_twins))

    def _next_round(self) -> None:
        self._round += bool(self._groups)
        self._groups.clear()
        self._may_have_ended = False

    def _signal(self, talker: str, stated: int) -> int | None:
        """An id that is absent or 0 means the main signal, unless that has an id of its own."""
        if stated == (7 if talker == "GA" else 1):
            self._names_main_signal.add(talker)
        return stated if stated or talker in self._names_main_signal else None


def _angle(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
