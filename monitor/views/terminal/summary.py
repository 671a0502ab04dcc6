"""What plain `replay` prints: a verdict for each receiver, its events, and the worst episodes."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from monitor.samples import DEFAULT_RECEIVER
from monitor.sources.tally import Tally
from monitor.views.assessment import Assessment, assess, in_words, protection_cells
from monitor.views.diagnosis import urgency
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
    satellite_of,
    some,
    unused_input,
)

# With more receivers than this, each gets one line.
TOLD_IN_FULL = 3
LISTED_INCIDENTS, LISTED_EPISODES, LISTED_CHANNELS = 3, 5, 4
WIDTH, HEIGHT = 80, 22
"""A plain terminal, less the lines of the command and the next prompt."""
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(?:m|s|min|h|d|dB|UTC)\b)")


@dataclass(frozen=True, slots=True)
class Digest:
    """All that the summary needs of a receiver, which is little however long it was recorded."""

    assessment: Assessment
    """Its receiver has no tracks, skies or course, and only the worst incidents and episodes."""
    incidents: int
    episodes: int
    lone_episodes: int
    alarmed_channels: int
    never_ok: int
    longest_never_ok: list[tuple[int, str]]
    """Their samples, and their names with the main reason."""


def digest_of(receiver: ReceiverRecord) -> Digest:
    tracks = receiver.tracks
    worst = receiver._replace(
        tracks=[],
        skies={},
        course=None,
        bounds=[],
        incidents=_worst_incidents([receiver]),
        lone_episodes=_worst_episodes([receiver]),
    )
    never_ok = [
        (t.samples, f"{channel_label(t.receiver, t.channel)} ({reason})")
        for t in tracks
        if "ok" not in t.counts
        for reason in [max(t.counts, key=t.counts.__getitem__)]
    ]
    return Digest(
        replace(assess([receiver])[0], receiver=worst),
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
    rejected: Mapping[str, int],
    tally: Tally,
) -> None:
    """Print the result of a replay to stdout."""
    digests = sorted(digests, key=lambda digest: digest.assessment.receiver.name)
    assessments = sorted((digest.assessment for digest in digests), key=lambda a: a.rank)
    verdicts = map(_verdict, assessments) if len(digests) <= TOLD_IN_FULL else [_all(assessments)]
    notes = [*_never_ok(digests), *(_hanging("", line) for line in unused_input(rejected, tally))]
    parts = [*verdicts, _incidents(digests), _episodes(digests), notes]
    text = "\n\n".join(filter(None, map("\n".join, parts)))
    print(text)
    if len(text.splitlines()) > HEIGHT:  # the verdict has scrolled away
        print(f"\n{_in_short(assessments)}")


def _headline(assessment: Assessment) -> str:
    name = assessment.receiver.name
    who = "Verdict" if name == DEFAULT_RECEIVER else f"Verdict on {printable(name)}"
    return f"{who}: {assessment.headline}."


def _in_short(assessments: Sequence[Assessment]) -> str:
    worst = assessments[0]
    if len(assessments) == 1:
        reason = f" Main reason: {worst.main.name}." if worst.main and not worst.diagnosis else ""
        return _hanging("", _headline(worst) + reason)
    grades = ", ".join(
        f"{n:,} {grade}" for grade, n in Counter(a.grade for a in assessments).items()
    )
    name = printable(worst.receiver.name)
    return _hanging("", f"Verdicts: {grades}. The worst is {name}.")


def _verdict(assessment: Assessment) -> Iterator[str]:
    ok, alarm, unmonitored = map(percent, assessment.shares.values())
    samples = f"{ok} ok, {alarm} in alarm, {unmonitored} unmonitored"
    yield _hanging("", _headline(assessment))
    lines = {"Samples": samples} | assessment.lines | {"Recording": assessment.extent}
    for heading, text in lines.items():
        for number, line in enumerate(text.splitlines()):
            yield _hanging(f"  {'' if number else heading:<13}", line)


def _all(assessments: Sequence[Assessment]) -> Iterator[str]:
    rows = [
        (
            printable(a.receiver.name),
            a.grade,
            *map(percent, a.shares.values()),
            *protection_cells(a.receiver.protection),
            a.main.name if a.main and not a.diagnosis else "",
        )
        for a in assessments
    ]
    header = (
        "receiver",
        "verdict",
        "ok",
        "alarm",
        "unmonitored",
        "protected",
        "level",
        "main reason",
    )
    table = _fitted([header, *rows], "<<>>>>><", ("unmonitored", "alarm", "level", "protected"))
    yield from table
    protections = [a.receiver.protection for a in assessments if a.receiver.protection]
    if protections and "protected" in table[0]:
        limits = sorted({each.alert_limit for each in protections if each.alert_limit})
        within = " or ".join(f"{limit:g} m" for limit in limits)
        legend = f"Protected: the share of the time with a position that was ok, within {within}."
        yield _hanging("", legend)
    actions = {a.main.name: a.main.advice.action for a in assessments if a.main}
    for reason, action in actions.items():
        yield _hanging("", f"What to do about {reason}: {action}")


def _worst_incidents(receivers: Iterable[ReceiverRecord]) -> list[Incident]:
    def rank(incident: Incident) -> tuple[int, float]:
        return min(map(urgency, [None, *incident.diagnoses])), -incident.length

    return sorted((i for each in receivers for i in each.incidents), key=rank)[:LISTED_INCIDENTS]


def _worst_episodes(receivers: Iterable[ReceiverRecord]) -> list[Episode]:
    """A satellite's nth episode counts for an nth, as one fault can raise many."""
    lone = (episode for receiver in receivers for episode in receiver.lone_episodes)
    counts: Counter[tuple[str, str]] = Counter()

    def rank(episode: Episode) -> float:
        satellite = episode.peak.receiver, satellite_of(episode.peak.channel)
        counts[satellite] += 1
        return -episode.gravity / counts[satellite]

    return sorted(sorted(lone, key=lambda episode: -episode.gravity), key=rank)[:LISTED_EPISODES]


def _incidents(digests: Sequence[Digest]) -> Iterator[str]:
    worst = _worst_incidents(digest.assessment.receiver for digest in digests)
    if count := sum(digest.incidents for digest in digests):
        which = f", of which the worst {len(worst)}" if len(worst) < count else ""
        yield f"{counted(count, 'receiver event')}{which}:"
    for incident in sorted(worst, key=lambda incident: (incident.receiver, incident.start)):
        name = f"{printable(incident.receiver)}: " if len(digests) > 1 else ""
        yield _hanging("", f"{moment(incident.t)}  {name}{in_words(incident)}", "  ")


def _episodes(digests: Sequence[Digest]) -> Iterator[str]:
    if not (count := sum(digest.episodes for digest in digests)):
        yield "There were no alarms. That says nothing of what was unmonitored."
        return
    lone = sum(digest.lone_episodes for digest in digests)
    worst = _worst_episodes(digest.assessment.receiver for digest in digests)
    alarmed = sum(digest.alarmed_channels for digest in digests)
    text = f"{counted(count, 'alarm episode')} on {counted(alarmed, 'channel')}"
    if lone < count:
        text += f", {f'{count - lone:,}' if lone else 'all'} of them part of a receiver event"
    if len(worst) < lone:
        text += f". The worst {len(worst)}{' others' if lone < count else ''}"
    elif 0 < lone < count:
        text += ". The rest"
    yield _hanging("", text + (":" if lone else "."))
    if lone:
        yield from _episode_table(
            sorted(worst, key=lambda episode: episode.start), len(digests) > 1
        )


def _episode_table(episodes: Sequence[Episode], has_several_receivers: bool) -> list[str]:
    """A date that all share goes into the header."""
    dates = {moment(each.start)[:11] if is_unix_time(each.start) else "" for each in episodes}
    date = dates.pop() if len(dates) == 1 else ""
    start = f"on {date.strip()}" if date else "start"
    header = ("channel", "evidence", start, "in alarm", "elev", "azim", "then")
    rows = (_row(episode, date, has_several_receivers) for episode in episodes)
    return _fitted([header, *rows], "<<<>>><", ("then", "azim", "elev"), "  ")


def _row(episode: Episode, shared_date: str, with_receiver: bool) -> tuple[str, ...]:
    peak = episode.peak
    return (
        channel_label(peak.receiver, peak.channel) if with_receiver else printable(peak.channel),
        " ".join(episode.evidence),
        moment(episode.start).removeprefix(shared_date),
        duration(episode.in_alarm),
        *("" if angle is None else f"{angle:.0f}°" for angle in (peak.elevation, peak.azimuth)),
        episode.then,
    )


def _never_ok(digests: Sequence[Digest]) -> Iterator[str]:
    """No alarm is good news only on a channel that was monitored."""
    channels = (channel for digest in digests for channel in digest.longest_never_ok)
    names = [name for _, name in sorted(channels, key=lambda channel: -channel[0])]
    if count := sum(digest.never_ok for digest in digests):
        yield _hanging("Never ok: ", some(names, LISTED_CHANNELS, count))


def _hanging(head: str, text: str, margin: str = "") -> str:
    """Later lines stand under the first's text, or are indented if there is no head."""
    filled = textwrap.fill(
        _BEFORE_A_UNIT.sub("\0", text),
        WIDTH,
        initial_indent=margin + head,
        subsequent_indent=margin + " " * (len(head) or 2),
        break_on_hyphens=False,
    )
    return filled.replace("\0", " ")


def _fitted(
    rows: Sequence[tuple[str, ...]], sides: str, spare: Sequence[str], margin: str = ""
) -> list[str]:
    """A table under its header. Empty columns go, and then `spare` ones in turn until it fits."""
    columns = {
        column[0]: [f"{cell:{side}{max(map(len, column))}}" for cell in column]
        for side, column in zip(sides, zip(*rows, strict=True), strict=True)
        if any(column[1:])
    }
    for title in spare:
        if len(margin + "  ".join(cells[0] for cells in columns.values())) > WIDTH:
            columns.pop(title, None)
    return [margin + "  ".join(row).rstrip() for row in zip(*columns.values(), strict=True)]
