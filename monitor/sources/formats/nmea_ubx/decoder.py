"""A receiver's bytes to samples. Recordings and live links both go through `NmeaUbxDecoder`."""

from collections import Counter

from monitor.errors import SettingError
from monitor.samples import Sample
from monitor.sources.formats.frames import Frame, Framer
from monitor.sources.formats.nmea.sentences import NmeaParser
from monitor.sources.formats.nmea_ubx.choice import Bands, Chooser
from monitor.sources.formats.nmea_ubx.companions import Companions
from monitor.sources.formats.nmea_ubx.timing import USUAL_PERIOD, GsvTimer, TimeScale
from monitor.sources.formats.relay import Relay
from monitor.sources.formats.reports import Message, Report, Round, Time
from monitor.sources.formats.ubx.messages import UbxParser
from monitor.sources.formats.ubx.status import holds_status, read_status
from monitor.sources.formats.ubx.subframes import DAMAGED, SubframeReader, holds_subframe
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally

IMPOSSIBLE = "NMEA or UBX with impossible fields"
UNNAMED_BAND = "C/N0 of a further band or signal that has no id of its own"
FALLBACK = "C/N0 of a satellite whose main signal is lost, and so of another band"
_EPOCHS_TO_AWAIT_DATE = 3


class NmeaUbxDecoder:
    """Holds no file or clock: bytes go in, in pieces of any size, and samples come out."""

    def __init__(self, common: CommonOptions, only: Message | None, tally: Tally) -> None:
        """C/N0 is taken from the `only` message, or else from the best for each signal."""
        if common.metric not in (None, "cn0"):
            raise SettingError(f"NMEA and UBX give cn0 only, not {common.metric}; drop --metric")
        self._receiver = common.receiver
        self._only = only
        self._tally = tally
        self._framer = Framer(tally)
        self._nmea = NmeaParser()
        self._ubx = UbxParser()
        self._time_scale = TimeScale()
        self._gsv_timer = GsvTimer()
        self._bands = Bands()
        self._chooser = Chooser()
        self._companions = Companions(common, tally)
        self._subframes = SubframeReader()
        self._relay = Relay(self._companions.broadcast)
        self._has_nav = bool(common.nav)
        self._opening: list[Report | Time] | None = []
        self._opening_counts: Counter[tuple[str, str]] = Counter()
        self._tracks = False

    def feed(self, data: bytes, *, last: bool = False) -> list[Sample]:
        """The samples that `data` completes. `last` marks the end of the stream."""
        samples = []
        # Frame by frame, so that an ephemeris serves from the same epoch however the bytes are cut.
        for frame in self._framer.feed(data, last=last):
            if frame.is_ubx and holds_subframe(frame.data):
                self._take_subframe(frame)
            elif frame.is_ubx and holds_status(frame.data):
                samples += self._take_status(frame)
            elif item := self._parse(frame):
                for ready in self._await_date(item):
                    samples += self._samples(ready)
        if last:
            for ready in self._end_opening():
                samples += self._samples(ready)
        return samples + self._companions.release(self._time_scale.is_dated) if last else samples

    def why_empty(self) -> str | None:
        """What the stream lacks, so far, for C/N0 or for --nav."""
        if self._tracks:
            is_placed = self._companions.known_place and self._time_scale.is_dated
            if self._has_nav and not is_placed:
                return "no position or no date, which --nav needs; add --position, NAV-PVT or RMC"
            return None
        if not self._framer.frames_found:
            return "no NMEA or UBX with a valid checksum; on a serial port, check --baud"
        wanted = self._only.upper() if self._only else "GSV or a UBX message of signals"
        return f"no tracked signal in {wanted}; check the antenna and the receiver's messages"

    def _take_subframe(self, frame: Frame) -> None:
        try:
            self._relay.hold(self._subframes.read(frame.data))
        except ValueError:
            self._tally.skip(DAMAGED, f"byte {frame.offset}")

    def _take_status(self, frame: Frame) -> list[Sample]:
        try:
            status = read_status(frame.data)
        except ValueError:
            self._tally.skip(IMPOSSIBLE, f"byte {frame.offset}")
            return []
        if status is None:
            return []
        return self._companions.note_status(frame.data[2:4], status, self._time_scale.is_dated)

    def _parse(self, frame: Frame) -> Report | Time | None:
        place = f"byte {frame.offset}"
        try:
            item = (self._ubx if frame.is_ubx else self._nmea).parse(frame.data)
        except (ValueError, OverflowError):
            self._tally.lose(IMPOSSIBLE, place)
            return None
        if isinstance(item, Time):
            self._nmea.gsv.note_time(item.seconds, item.day)
        elif item and self._is_wanted(item):
            if item.unnamed:
                self._tally.skip("C/N0 of an unidentified satellite", place, item.unnamed)
            if item.repeated:
                self._tally.skip(UNNAMED_BAND, place, item.repeated)
            self._tracks |= bool(item.cn0)
        return item

    def _is_wanted(self, report: Report) -> bool:
        """If not, its date, angles, ranges and flags still serve."""
        return self._only in (None, report.message)

    def _await_date(self, item: Report | Time) -> list[Report | Time]:
        """Hold the first epoch or two, lest a stream joined in mid-epoch start on another scale."""
        if self._opening is None:
            return [item]
        time = item.when if isinstance(item, Report) else item
        if isinstance(item, Report) and self._is_wanted(item):
            self._opening_counts.update((item.message, channel) for channel in item.cn0)
        epochs = max(self._opening_counts.values(), default=0)
        if epochs:
            self._opening.append(item)
        else:  # there is nothing to lose yet, and the wait for a first signal can be long
            self._opening = [item] if isinstance(item, Time) else self._opening[:1]
        if isinstance(time, Time) and time.day is not None:
            self._gsv_timer = GsvTimer(self._time_scale.tell(time) - epochs * USUAL_PERIOD)
        elif epochs < _EPOCHS_TO_AWAIT_DATE:
            return []
        return self._end_opening()

    def _end_opening(self) -> list[Report | Time]:
        held, self._opening = self._opening or [], None
        return held

    def _samples(self, item: Report | Time) -> list[Sample]:
        if isinstance(item, Time):
            self._gsv_timer.stated = self._time_scale.tell(item)
            self._companions.note_time(item, self._gsv_timer.stated)
            return []
        when = item.when
        t = self._gsv_timer.stamp(when) if isinstance(when, Round) else self._time_scale.tell(when)
        if self._time_scale.is_dated:
            self._relay.pass_on(t)
        struck, samples = self._bands.strike_fallbacks(item, t), []
        if self._is_wanted(item):
            if struck:
                self._tally.skip(FALLBACK, f"t = {t:.0f}", struck)
            channels = self._chooser.channels(item, t)
            samples = [Sample(t, name, self._receiver, cn0=item.cn0[name]) for name in channels]
        return self._companions.join(item, t, samples, self._time_scale.is_dated)
