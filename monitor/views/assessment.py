"""Can this receiver's sky be trusted, and if not, where and why? For the summary and the report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from monitor.messages import State
from monitor.views.advice import INCIDENTS, UNPROTECTED
from monitor.views.diagnosis import seen, urgency
from monitor.views.quality import quality_in_words
from monitor.views.record.incidents import Incident, Spell, evidence_in, spells_of, time_in
from monitor.views.record.protection import Protection
from monitor.views.record.recorder import ReceiverRecord, counts_of
from monitor.views.text import counted, duration, metres, percent, period, printable
from monitor.views.threats import sensitivity
from monitor.views.troubles import Trouble, troubles_of

GRADES = ((0.9, "mostly ok"), (0.5, "partly ok"), (0.0, "mostly not ok"))
BANDS = (0, 15, 30, 60, 90)  # degrees
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
# A direction is named if it has this share of the samples, and is this much less often ok.
SEEN, WORSE = 0.02, 0.05


@dataclass(frozen=True, slots=True)
class Assessment:
    """One receiver's verdict."""

    receiver: ReceiverRecord
    trust: float
    """The share of samples that were ok, times the share of the time that had any."""
    diagnosis: str | None
    """The most urgent that was made, however briefly."""
    grade: str
    headline: str
    """The grade, with the shares of the time that the samples cannot show."""
    extent: str
    shares: dict[State, float]
    """Of its samples."""
    main: Trouble | None
    lines: dict[str, str]
    """Sentences, by their headings. Those on separate matters are on separate lines."""

    @property
    def rank(self) -> tuple[int, float]:
        return urgency(self.diagnosis), self.trust


def assess(receivers: Iterable[ReceiverRecord]) -> list[Assessment]:
    """The worst first."""
    return sorted(map(_assess, receivers), key=lambda assessment: assessment.rank)


def shares_of(counts: Mapping[str, float]) -> dict[State, float]:
    total, ok = sum(counts.values()), counts.get("ok", 0)
    alarm = counts.get("alarm", 0) + counts.get("spoofing", 0)  # a position's reason for one
    return {"ok": ok / total, "alarm": alarm / total, "unmonitored": (total - ok - alarm) / total}


def in_words(incident: Incident) -> str:
    """Such as "silent for 1 min: all signals were lost"."""
    conditions = {spell.condition for spell in incident.spells}
    signs = [seen(*evidence_in(incident.spells))]
    if "degraded" in conditions and not signs[0]:  # an earlier daemon names no evidence
        signs.append(INCIDENTS["degraded"].meaning)
    if "silent" in conditions:
        signs.append(INCIDENTS["silent"].meaning)
    lengths, meanings = _lengths(incident.spells), "; ".join(filter(None, signs))
    channels = len({episode.peak.channel for episode in incident.episodes})
    alarmed = f"; {counted(channels, 'channel')} alarmed" if channels else ""
    return f"{lengths}: {meanings}{alarmed}{'' if incident.is_over else '; it had not ended'}"


def protection_in_words(protection: Protection) -> str:
    """For what share of the time, to how many metres, and what the rest of the time was."""
    text = "never protected"
    if protection.typical_level and protection.worst_level:
        text = (
            f"protected {percent(protection.share)} of the time, typically to "
            f"{metres(protection.typical_level)} and at worst {metres(protection.worst_level)}"
        )
    if protection.alert_limit:
        text += f" (alert limit {protection.alert_limit:g} m)"
    rest = [
        f"{UNPROTECTED.get(condition, condition)} {percent(share)}"
        for condition, share in protection.shares.items()
        if condition != "ok"
    ]
    return f"{text}. Unprotected: {', '.join(rest)}" if rest else text


def protection_cells(protection: Protection | None) -> tuple[str, str]:
    """For a table of receivers: the share of the time, and the typical level."""
    if protection is None:
        return "", ""
    level = protection.typical_level
    return percent(protection.share), metres(level) if level else ""


def _lengths(spells: Iterable[Spell]) -> str:
    times = time_in(spells).items()
    return ", ".join(f"{printable(name)} for {duration(time)}" for name, time in times)


def _assess(receiver: ReceiverRecord) -> Assessment:
    counts, spells = counts_of(receiver.tracks), spells_of(receiver.incidents)
    shares = shares_of(counts)
    silence = sum(spell.end - spell.start for spell in spells if spell.condition == "silent")
    silent = min(1.0, silence / (receiver.timeline.length or 1.0))
    trust = shares["ok"] * (1 - silent)
    troubles = troubles_of(receiver, silent)
    main = next(iter(troubles), None)
    if main and main.diagnosis:
        grade, headline = main.name, f"{main.name} for {main.size}"
        lead = {"Seen": main.advice.meaning}
    else:
        grade = next(words for least, words in GRADES if trust >= least)
        grade = headline = grade if counts["ok"] else "never ok"
        lead = {"Main reason": str(main or "")}
    diagnosis = main.diagnosis if main else None
    lines = lead | {
        "Also": "".join(map(str, troubles[1:])),
        "Receiver": _receiver_in_words(receiver, spells),
        "Where": "" if diagnosis == "spoofing" else _where(receiver),  # its sky may be made up
        "What to do": "\n".join(trouble.advice.action for trouble in troubles),
        "Position": protection_in_words(receiver.protection) if receiver.protection else "",
        "Observations": quality_in_words(receiver.quality),
        "Sensitivity": sensitivity(receiver.bounds),
    }
    return Assessment(
        receiver=receiver,
        trust=trust,
        diagnosis=diagnosis,
        grade=grade,
        headline=headline + (f", silent for {percent(silent)} of the time" if silent else ""),
        extent=_extent(receiver, counts.total()),
        shares=shares,
        main=main,
        lines={heading: text for heading, text in lines.items() if text},
    )


def _extent(receiver: ReceiverRecord, samples: int) -> str:
    text, timeline = period(receiver.start, receiver.end), receiver.timeline
    # The steps by which a receiver sets its clock after a cold start lie before `start`.
    if steps := sum(span.start >= receiver.start for span in timeline.spans) - 1:
        text += f" ({duration(timeline.length)} without the clock's {counted(steps, 'step')})"
    text += f", {counted(samples, 'sample')} on {counted(len(receiver.tracks), 'channel')}"
    return text + (f", from {receiver.mask:g}° up" if receiver.mask else "")


def _receiver_in_words(receiver: ReceiverRecord, spells: list[Spell]) -> str:
    """For how long it was not normal, and any evidence that was part of no incident."""
    told, _ = evidence_in(spells)
    names = dict.fromkeys(name for event in receiver.events for name in event.evidence or ())
    return "; ".join(filter(None, (_lengths(spells), seen(n for n in names if n not in told))))


def _where(receiver: ReceiverRecord) -> str:
    """The share that was ok by elevation, and the worst direction clear of the horizon."""
    bands: dict[tuple[int, int], Counter[str]] = {band: Counter() for band in pairwise(BANDS)}
    sectors: dict[str, Counter[str]] = defaultdict(Counter)
    for sky in receiver.skies.values():
        for (row, column, state), count in sky.directions.items():
            elevation, azimuth = (row + 0.5) * sky.step, (column + 0.5) * sky.step
            next(c for (_, top), c in bands.items() if elevation < top)[state] += count
            if BANDS[1] < elevation < BANDS[-2]:
                sectors[COMPASS[round(azimuth / 45) % 8]][state] += count
    by_band = [
        f"{percent(shares_of(counts)['ok'])} at {low}-{high}°"
        for (low, high), counts in bands.items()
        if counts
    ]
    text = f"ok {', '.join(by_band)}" if by_band else ""
    whole = sum(sectors.values(), Counter[str]())
    sampled = {
        n: shares_of(c)["ok"] for n, c in sectors.items() if c.total() >= SEEN * whole.total()
    }
    if sampled and min(sampled.values()) < shares_of(whole)["ok"] - WORSE:
        worst = min(sampled, key=sampled.__getitem__)
        text += f". Worst at {BANDS[1]}-{BANDS[-2]}°: the {worst}, {percent(sampled[worst])} ok"
    return text
