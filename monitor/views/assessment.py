"""Can this receiver's sky be trusted, and if not, where and why? For the summary and the report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from monitor.messages import State
from monitor.views.advice import CAUSES, INCIDENTS, REASONS, UNPROTECTED, Advice
from monitor.views.quality import quality_in_words
from monitor.views.record.incidents import Incident
from monitor.views.record.protection import Protection
from monitor.views.record.recorder import ReceiverRecord, counts_of, episodes_of
from monitor.views.text import counted, duration, metres, percent, period

GRADES = ((0.9, "mostly ok"), (0.5, "partly ok"), (0.0, "mostly not ok"))
BANDS = (0, 15, 30, 60, 90)  # degrees
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
# A direction is named if it has this share of the samples, and is this much less often ok.
SEEN, WORSE = 0.02, 0.05
NOTABLE_ALARMS = 0.01  # of the samples


@dataclass(frozen=True, slots=True)
class Trouble:
    """A reason for being unmonitored, a cause of alarms, or silence."""

    name: str
    size: str
    advice: Advice

    def __str__(self) -> str:
        return f"{self.name} ({self.size}): {self.advice.meaning}"


@dataclass(frozen=True, slots=True)
class Assessment:
    """One receiver's verdict."""

    receiver: ReceiverRecord
    trust: float
    """The share of samples that were ok, times the share of the time that had any."""
    grade: str
    extent: str
    shares: dict[State, float]
    """Of its samples."""
    silence: str
    """Its share of the time, in words, which the samples cannot show. Empty if there was none."""
    main: Trouble | None
    lines: dict[str, str]
    """Sentences, by their headings."""


def assess(receivers: Iterable[ReceiverRecord]) -> list[Assessment]:
    """The worst first."""
    return sorted(map(_assess, receivers), key=lambda assessment: assessment.trust)


def shares_of(counts: Mapping[str, float]) -> dict[State, float]:
    total, ok, alarm = sum(counts.values()), counts.get("ok", 0), counts.get("alarm", 0)
    return {"ok": ok / total, "alarm": alarm / total, "unmonitored": (total - ok - alarm) / total}


def in_words(incident: Incident) -> str:
    """Such as "silent for 1 min: all signals were lost"."""
    times = incident.time_in()
    lengths = ", ".join(f"{name} for {duration(time)}" for name, time in times.items())
    meanings = ", and ".join(INCIDENTS[name].meaning for name in times)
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


def _assess(receiver: ReceiverRecord) -> Assessment:
    counts, times = counts_of(receiver.tracks), defaultdict[str, float](float)
    for incident in receiver.incidents:
        for condition, time in incident.time_in().items():
            times[condition] += time
    shares = shares_of(counts)
    silent = min(1.0, times.get("silent", 0) / (receiver.end - receiver.start or 1))
    trust = shares["ok"] * (1 - silent)
    grade = next(words for least, words in GRADES if trust >= least) if counts["ok"] else "never ok"
    troubles = _troubles(receiver, counts, silent)
    lines = {
        "Receiver": ", ".join(f"{name} for {duration(time)}" for name, time in times.items()),
        **dict(zip(("Main reason", "Also"), map(str, troubles), strict=False)),
        "Where": _where(receiver),
        "What to do": " ".join(trouble.advice.action for trouble in troubles),
        "Position": protection_in_words(receiver.protection) if receiver.protection else "",
        "Observations": quality_in_words(receiver.quality),
    }
    size = f"{counted(counts.total(), 'sample')} on {counted(len(receiver.tracks), 'channel')}"
    extent = f"{period(receiver.start, receiver.end)}, {size}"
    extent += f", from {receiver.mask:g}° up" if receiver.mask else ""
    said = {heading: text for heading, text in lines.items() if text}
    silence = f"silent for {percent(silent)} of the time" if silent else ""
    main = next(iter(troubles), None)
    return Assessment(receiver, trust, grade, extent, shares, silence, main, said)


def _troubles(receiver: ReceiverRecord, counts: Counter[str], silent: float) -> list[Trouble]:
    """What cost the most, and then the alarms if they cost less but still matter."""
    costs = {name: n / counts.total() * (1 - silent) for name, n in counts.items() if name != "ok"}
    costs |= {"silent": silent} if silent else {}
    names = sorted(costs, key=costs.__getitem__)[-1:]
    if names != ["alarm"] and costs.get("alarm", 0) >= NOTABLE_ALARMS:
        names.append("alarm")
    troubles = []
    for name in names:
        if name == "silent":
            troubles.append(Trouble(name, f"{percent(silent)} of the time", INCIDENTS[name]))
        else:
            words, advice = _alarms(receiver) if name == "alarm" else (name, REASONS[name])
            size = f"{percent(counts[name] / counts.total())} of samples"
            troubles.append(Trouble(words, size, advice))
    return troubles


def _alarms(receiver: ReceiverRecord) -> tuple[str, Advice]:
    """What most of the time in alarm came of."""
    episodes = episodes_of(receiver.tracks)
    falls = [incident for incident in receiver.incidents if "degraded" in incident.time_in()]
    in_falls = sum(episode.in_alarm for incident in falls for episode in incident.episodes)
    if in_falls > sum(episode.in_alarm for episode in episodes) / 2:
        return "alarm in a common fall", INCIDENTS["degraded"]
    lengths: dict[str, float] = defaultdict(float)
    for episode in episodes:
        names = episode.evidence or [episode.peak.metric]
        # The residual measures the range, of which any other metric is a sign.
        lengths["residual" if "residual" in names else names[0]] += episode.in_alarm
    cause = max(lengths, key=lengths.__getitem__)
    return f"alarm on {cause}", CAUSES[cause]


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
    seen = {n: shares_of(c)["ok"] for n, c in sectors.items() if c.total() >= SEEN * whole.total()}
    if seen and min(seen.values()) < shares_of(whole)["ok"] - WORSE:
        worst = min(seen, key=seen.__getitem__)
        text += f". Worst at {BANDS[1]}-{BANDS[-2]}°: the {worst}, {percent(seen[worst])} ok"
    return text
