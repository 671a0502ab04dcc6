"""What plain `replay` prints: a verdict for each receiver, its events, and the worst episodes."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from monitor.samples import DEFAULT_RECEIVER
from monitor.sources.tally import Tally
from monitor.views.assessment import Assessment, assess, in_words, protection_cells
from monitor.views.record.episodes import Episode
from monitor.views.record.incidents import Incident
from monitor.views.record.recorder import ReceiverRecord
from monitor.views.text import (
    channel_label,
    counted,
    duration,
    is_unix_time,
    moment,
    percent,
    printable,
    some,
    unused_input,
)
from monitor.views.threats import Sizes, sizes_in_words

# With more receivers than this, each gets one line.
TOLD_IN_FULL = 3
LISTED_INCIDENTS, LISTED_EPISODES, LISTED_CHANNELS = 4, 8, 4
WIDTH = 100


@dataclass(frozen=True, slots=True)
class Digest:
    """All that the summary needs of a receiver, which is little however long it was recorded."""

    assessment: Assessment
    """Its receiver has no tracks, skies or course, and only the longest incidents and episodes."""
    incidents: int
    episodes: int
    lone_episodes: int
    alarmed_channels: int
    never_ok: int
    longest_never_ok: list[tuple[int, str]]
    """Their samples, and their names with the main reason."""


def digest_of(receiver: ReceiverRecord) -> Digest:
    tracks = receiver.tracks
    longest = receiver._replace(
        tracks=[],
        skies={},
        course=None,
        incidents=_longest_incidents([receiver]),
        lone_episodes=_longest_episodes([receiver]),
    )
    never_ok = [
        (t.samples, f"{channel_label(t.receiver, t.channel)} ({reason})")
        for t in tracks
        if "ok" not in t.counts
        for reason in [max(t.counts, key=t.counts.__getitem__)]
    ]
    return Digest(
        replace(assess([receiver])[0], receiver=longest),
        len(receiver.incidents),
        sum(len(track.episodes) for track in tracks),
        len(receiver.lone_episodes),
        sum(bool(track.episodes) for track in tracks),
        len(never_ok),
        sorted(never_ok, key=lambda channel: -channel[0])[:LISTED_CHANNELS],
    )


def print_summary(
    digests: Iterable[Digest],
    *,
    threats: Iterable[Sizes],
    rejected: Mapping[str, int],
    tally: Tally,
) -> None:
    """Print the result of a replay to stdout."""
    digests = sorted(digests, key=lambda digest: digest.assessment.receiver.name)
    assessments = sorted((digest.assessment for digest in digests), key=lambda a: a.trust)
    verdicts = map(_verdict, assessments) if len(digests) <= TOLD_IN_FULL else [_all(assessments)]
    grown = (_hanging("", line) for line in sizes_in_words(threats))
    notes = [*_never_ok(digests), *grown, *unused_input(rejected, tally)]
    parts = [*verdicts, _incidents(digests), _episodes(digests), notes]
    print("\n\n".join(filter(None, map("\n".join, parts))))


def _verdict(assessment: Assessment) -> Iterator[str]:
    name = assessment.receiver.name
    who = "Verdict" if name == DEFAULT_RECEIVER else f"Verdict on {printable(name)}"
    ok, alarm, unmonitored = map(percent, assessment.shares.values())
    shares = f"{ok} ok, {alarm} in alarm, {unmonitored} unmonitored"
    grade = ", ".join(filter(None, (assessment.grade, assessment.silence)))
    yield f"{who}: {grade}. Samples: {shares}."
    for heading, text in (assessment.lines | {"Recording": assessment.extent}).items():
        yield _hanging(f"  {heading:<13}", text)


def _all(assessments: Sequence[Assessment]) -> Iterator[str]:
    rows = [
        (
            printable(a.receiver.name),
            a.grade,
            *map(percent, a.shares.values()),
            *protection_cells(a.receiver.protection),
            a.main.name if a.main else "",
        )
        for a in assessments
    ]
    header = ("receiver", "verdict", "ok", "alarm", "unmonitored", "protected", "to", "main reason")
    yield from _aligned([header, *rows], "<<>>>>><")
    if protections := [a.receiver.protection for a in assessments if a.receiver.protection]:
        limits = sorted({each.alert_limit for each in protections if each.alert_limit})
        within = " or ".join(f"{limit:g} m" for limit in limits)
        yield _hanging(
            "",
            f"Protected: the share of the time with a position within the alert limit of {within}, "
            "and its typical level.",
        )
    actions = {a.main.name: a.main.advice.action for a in assessments if a.main}
    for reason, action in actions.items():
        yield _hanging("", f"What to do about {reason}: {action}")


def _longest_incidents(receivers: Iterable[ReceiverRecord]) -> list[Incident]:
    found = (incident for receiver in receivers for incident in receiver.incidents)
    return sorted(found, key=lambda incident: -incident.length)[:LISTED_INCIDENTS]


def _longest_episodes(receivers: Iterable[ReceiverRecord]) -> list[Episode]:
    lone = (episode for receiver in receivers for episode in receiver.lone_episodes)
    return sorted(lone, key=lambda episode: -episode.in_alarm)[:LISTED_EPISODES]


def _incidents(digests: Sequence[Digest]) -> Iterator[str]:
    longest = _longest_incidents(digest.assessment.receiver for digest in digests)
    if count := sum(digest.incidents for digest in digests):
        which = f", of which the longest {len(longest)}" if len(longest) < count else ""
        yield f"{counted(count, 'receiver event')}{which}:"
    for incident in sorted(longest, key=lambda incident: incident.start):
        name = f"{printable(incident.receiver)} " if len(digests) > 1 else ""
        yield _hanging(f"  {moment(incident.start)}  ", name + in_words(incident))


def _episodes(digests: Sequence[Digest]) -> Iterator[str]:
    if not (count := sum(digest.episodes for digest in digests)):
        yield "There were no alarms. That says nothing of what was unmonitored."
        return
    lone = sum(digest.lone_episodes for digest in digests)
    longest = _longest_episodes(digest.assessment.receiver for digest in digests)
    alarmed = sum(digest.alarmed_channels for digest in digests)
    text = f"{counted(count, 'alarm episode')} on {counted(alarmed, 'channel')}"
    if lone < count:
        text += f", {f'{count - lone:,}' if lone else 'all'} of them part of a receiver event"
    if len(longest) < lone:
        text += f". The worst {len(longest)}{' others' if lone < count else ''}"
    elif 0 < lone < count:
        text += ". The rest"
    yield text + (":" if lone else ".")
    if lone:
        yield from _episode_table(sorted(longest, key=lambda episode: episode.start))


def _episode_table(episodes: Sequence[Episode]) -> list[str]:
    """Where it would be too wide, a date that all share goes into the header."""

    def lines(date: str) -> list[str]:
        start = f"on {date.strip()}" if date else "start"
        header = ("channel", "evidence", start, "length", "in alarm", "elev", "azim", "then")
        rows = (_row(episode, date) for episode in episodes)
        return [f"  {line}" for line in _aligned([header, *rows], "<<<>>>><")]

    dates = {moment(each.start)[:11] if is_unix_time(each.start) else "" for each in episodes}
    in_full = lines("")
    return lines(dates.pop()) if len(dates) == 1 and max(map(len, in_full)) > WIDTH else in_full


def _row(episode: Episode, shared_date: str) -> tuple[str, ...]:
    peak = episode.peak
    return (
        channel_label(peak.receiver, peak.channel),
        " ".join(episode.evidence),
        moment(episode.start).removeprefix(shared_date),
        duration(episode.length),
        duration(episode.in_alarm) if episode.silence else "",
        *("" if angle is None else f"{angle:.0f}°" for angle in (peak.elevation, peak.azimuth)),
        episode.then,
    )


def _never_ok(digests: Sequence[Digest]) -> Iterator[str]:
    """No alarm is good news only on a channel that was monitored."""
    channels = (channel for digest in digests for channel in digest.longest_never_ok)
    names = [name for _, name in sorted(channels, key=lambda channel: -channel[0])]
    if count := sum(digest.never_ok for digest in digests):
        yield _hanging("Never ok: ", some(names, LISTED_CHANNELS, count))


def _hanging(head: str, text: str) -> str:
    lines = textwrap.wrap(text, max(40, WIDTH - len(head)), break_on_hyphens=False)
    return head + f"\n{' ' * (len(head) or 2)}".join(lines)


def _aligned(rows: Sequence[tuple[str, ...]], sides: str) -> Iterator[str]:
    """A table under its header, without the columns that are empty."""
    columns = [
        [f"{cell:{side}{max(map(len, column))}}" for cell in column]
        for side, column in zip(sides, zip(*rows, strict=True), strict=True)
        if any(column[1:])
    ]
    return ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
