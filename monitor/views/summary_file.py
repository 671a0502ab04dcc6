"""The summary as JSON, for `replay --summary`.

To renew the published schema: python -m monitor.views.summary_file docs/schemas
"""

import json
import sys
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import GenerateJsonSchema

from monitor.gnss.signals import kind_of
from monitor.quality.figures import SignalQuality, completeness_of
from monitor.views.assessment import shares_of
from monitor.views.record.protection import Protection
from monitor.views.record.recorder import ReceiverRecord, counts_of
from monitor.views.record.track import SILENT, Track

Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]


class _Part(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True, validate_assignment=True, defer_build=True
    )


class Shares(_Part):
    """Of the samples. With none, all is unmonitored."""

    ok: Share
    alarm: Share
    unmonitored: Share


class _Verdicts(_Part):
    samples: Count
    shares: Shares
    reasons: dict[str, Count]
    """The unmonitored samples, by reason."""
    episodes: Count
    """Of alarm, on any channel."""


class SignalSummary(_Verdicts):
    """One kind of signal. The further keys need observations with ranges."""

    observations: Count | None = None
    multipath: float | None = None
    """Metres: the rms of the code less the two-carrier combination, with each unbroken arc's mean
    removed. It needs a second band."""
    slips: Count | None = None
    """Cycle slips. It needs a carrier."""
    completeness: Share | None = None
    """1 - missing / expected. The three need ephemerides and a place."""
    expected: Count | None = None
    missing: Count | None = None


class PositionSummary(_Part):
    protected: Share
    """Of the time: with a position that was ok."""
    typical_level: float | None = None
    worst_level: float | None = None
    """Metres: the largest protection level in that time. `typical_level` is the median."""
    alert_limit: float | None = None


class EventSummary(_Part):
    """A change of the receiver's condition, diagnosis or evidence, with the keys of its event."""

    t: float
    condition: str
    diagnosis: str | None = None
    evidence: list[str] | None = None
    covers: list[str] | None = None


class ReceiverSummary(_Verdicts):
    start: float | None = None
    end: float | None = None
    """On the samples' own scale, which is Unix time in UTC for a receiver's formats."""
    silent: Share
    """Of the time: with no sample at all. A step of the clock is no time."""
    completeness: Share | None = None
    """Of all its signals together."""
    diagnoses: list[str]
    """All that its events gave, such as `spoofing` and `jamming`."""
    events: list[EventSummary]
    position: PositionSummary | None = None
    signals: dict[str, SignalSummary]
    """By kind, such as `G1C`. Channels that are not named as in RINEX are of the kind `any`."""
    failures: list[str] | None = None
    """With --fail-below: why it fails, in words. Empty if it passes."""


class Summary(_Part):
    """What a replay found. A key is left out where it is not known. Later versions may add keys."""

    v: Literal[1]
    elevation_mask: float
    """Degrees."""
    fail_below: float | None = None
    """Per cent."""
    receivers: dict[str, ReceiverSummary]
    skipped: dict[str, Count]
    """Input that could not be read, by cause."""
    rejected: dict[str, Count]
    """Samples that the detector refused, by cause."""

    def to_json(self) -> str:
        return self.model_dump_json(indent=2, exclude_none=True) + "\n"


def summary_of(receiver: ReceiverRecord) -> ReceiverSummary:
    tracks: dict[str, list[Track]] = defaultdict(list)
    for track in receiver.tracks:
        tracks[kind_of(track.channel)].append(track)
    kinds = dict.fromkeys([*receiver.quality, *sorted(tracks)])
    return ReceiverSummary(
        **_verdicts(receiver.tracks),
        start=receiver.start,
        end=receiver.end,
        silent=_silent_share(receiver),
        completeness=completeness_of(receiver.quality.values()),
        diagnoses=sorted({event.diagnosis for event in receiver.events if event.diagnosis}),
        events=[EventSummary.model_validate(e, from_attributes=True) for e in receiver.events],
        position=_position(receiver.protection) if receiver.protection else None,
        signals={kind: _signal(tracks[kind], receiver.quality.get(kind)) for kind in kinds},
    )


def empty_summary() -> ReceiverSummary:
    """Of a receiver that has no usable sample."""
    return ReceiverSummary(**_verdicts([]), silent=1.0, diagnoses=[], events=[], signals={})


def schema() -> dict[str, Any]:
    return {"$schema": GenerateJsonSchema.schema_dialect} | Summary.model_json_schema()


def _verdicts(tracks: list[Track]) -> dict[str, Any]:
    counts = counts_of(tracks)
    return {
        "samples": counts.total(),
        "shares": shares_of(counts or Counter(unmonitored=1)),
        "reasons": {name: n for name, n in counts.most_common() if name not in ("ok", "alarm")},
        "episodes": sum(len(track.episodes) for track in tracks),
    }


def _silent_share(receiver: ReceiverRecord) -> float:
    """From the channels, as a receiver with few of them has no event for a silence."""
    timeline = receiver.timeline
    heard = sorted(
        (span.place(start), span.place(end))
        for track in receiver.tracks
        for number, piece in enumerate(track.pieces)
        for span in [timeline.span_of(track, number)]
        for (start, end), condition in zip(pairwise(piece.changes), piece.conditions, strict=False)
        if condition != SILENT
    )
    silent = reached = 0.0
    for start, end in heard:
        silent += max(0.0, start - reached)
        reached = max(reached, end)
    return min(1.0, silent / (timeline.length or 1))


def _signal(tracks: list[Track], quality: SignalQuality | None) -> SignalSummary:
    signal = SignalSummary(**_verdicts(tracks))
    if quality:
        signal.observations = quality.observations
        signal.slips = quality.slips
        signal.multipath = None if quality.multipath is None else round(quality.multipath, 4)
    if quality and quality.expected:
        signal.completeness = quality.completeness
        signal.expected = quality.expected
        signal.missing = quality.missing
    return signal


def _position(protection: Protection) -> PositionSummary:
    return PositionSummary(
        protected=protection.share,
        typical_level=protection.typical_level,
        worst_level=protection.worst_level,
        alert_limit=protection.alert_limit,
    )


if __name__ == "__main__":
    Path(sys.argv[1], "summary.json").write_text(json.dumps(schema(), indent=2) + "\n")
