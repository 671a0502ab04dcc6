"""A u-blox's stream through a selector: RXM-RAWX loses measurements, and every other byte stays."""

from monitor.errors import InputError
from monitor.filters.selection import Observed, SignalSelector
from monitor.samples import Sample
from monitor.sources.formats.frames import UBX_OVERHEAD, UBX_SYNC, Frame, Framer, ubx_checksum
from monitor.sources.formats.nmea_ubx.decoder import NmeaUbxDecoder
from monitor.sources.formats.numbering import ubx_channel
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally

NO_RAWX = "no UBX RXM-RAWX to filter; switch it on, or convert an older RXM-RAW to RINEX"
UNNAMED = "unidentified"

_RAWX = b"\x02\x15"
_PAYLOAD = slice(6, -2)
_HEADER, _COUNT = 16, 11  # a payload's first bytes, and the place of numMeas in them
_MEASUREMENT, _IDS, _TRACKING = 32, slice(20, 23), 30
_RANGE_IS_VALID = 1


class UbxFilter:
    """Bytes go in, in pieces of any size. A frame comes out as soon as it is whole."""

    def __init__(
        self, name: str, selector: SignalSelector, common: CommonOptions, tally: Tally
    ) -> None:
        self._name, self._selector = name, selector
        # With the C/N0 of any other message, an epoch would have to wait for its verdicts.
        self._decoder = NmeaUbxDecoder(common, "rxm-rawx", tally)
        self._framer = Framer(Tally())  # the decoder counts the damage
        self._held, self._offset = b"", 0

    def feed(self, data: bytes, *, last: bool = False) -> list[bytes]:
        """The output that `data` completes. `last` marks the end of the stream."""
        self._held += data
        epochs: list[tuple[bytes, bytes, list[Sample]]] = []
        for frame in filter(_is_epoch, self._framer.feed(data, last=last)):
            before, whole = self._take(frame.offset), self._take(frame.offset + len(frame.data))
            epochs.append((before, whole, self._decoder.feed(before + whole)))
        rest = self._take(self._offset + len(self._held) if last else self._framer.settled)
        # The decoder holds the first epochs of a cold start back, until it knows the date.
        late = self._decoder.feed(rest, last=last)
        self._selector.judge([*(sample for *_, samples in epochs for sample in samples), *late])
        output = [before + self._filtered(whole, samples) for before, whole, samples in epochs]
        for t in _times(late):
            self._selector.verdicts(t)
        if last and not self._selector.account.epochs:
            raise InputError(f"{self._name} has {NO_RAWX}")
        return [*output, rest]

    def why_empty(self) -> str | None:
        """What the stream lacks so far."""
        return self._decoder.why_empty() if self._selector.account.epochs else NO_RAWX

    def _take(self, end: int) -> bytes:
        taken, self._held = self._held[: end - self._offset], self._held[end - self._offset :]
        self._offset = end
        return taken

    def _filtered(self, frame: bytes, samples: list[Sample]) -> bytes:
        verdicts = [self._selector.verdicts(t) for t in _times(samples)]
        payload = frame[_PAYLOAD]
        if len(payload) < _HEADER or len(payload) != _HEADER + payload[_COUNT] * _MEASUREMENT:
            return b""  # it cannot be judged, yet its checksum would let others use it
        starts = range(_HEADER, len(payload), _MEASUREMENT)
        measurements = [payload[start : start + _MEASUREMENT] for start in starts]
        signals = list(map(_observed, measurements))
        gone = self._selector.removed_from(signals, verdicts[-1] if verdicts else {})
        kept = [
            each for each, s in zip(measurements, signals, strict=True) if s.channel not in gone
        ]
        payload = b"".join(
            [payload[:_COUNT], bytes([len(kept)]), payload[_COUNT + 1 : _HEADER], *kept]
        )
        body = _RAWX + len(payload).to_bytes(2, "little") + payload
        return UBX_SYNC + body + ubx_checksum(body)


def _is_epoch(frame: Frame) -> bool:
    """With no payload, it is a poll."""
    return frame.is_ubx and frame.data[2:4] == _RAWX and len(frame.data) > UBX_OVERHEAD


def _times(samples: list[Sample]) -> list[float]:
    """The time of each epoch. Two can have the same, before a receiver has set its clock."""
    times: list[float] = []
    channels: set[str] = set()
    for sample in samples:
        if times[-1:] != [sample.t] or sample.channel in channels:
            times.append(sample.t)
            channels = set()
        channels.add(sample.channel)
    return times


def _observed(measurement: bytes) -> Observed:
    channel = ubx_channel(*measurement[_IDS])
    has_range = bool(channel and measurement[_TRACKING] & _RANGE_IS_VALID)
    return Observed(channel or UNNAMED, has_range)
