"""What plain `replay` prints: the episodes, then what was and was not monitored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from monitor.sources.reading import Tally
from monitor.views.episodes import Episode, Episodes, Spell
from monitor.views.text import CONDITIONS, channel_label, counted, printable, seconds
from monitor.views.threats import grown_threats

LISTED_CHANNELS = 12


def print_summary(
    episodes: Episodes, *, accepted: int, rejected: Mapping[str, int], tally: Tally
) -> None:
    """Print the result of a replay to stdout."""
    found = episodes.close()
    if found:
        header = ("channel", "cause", "start", "end", "length", "then")
        print(*_aligned([header, *map(_row, found)]), "", sep="\n")
    alarmed = sum(history.alarmed for history in episodes.channels.values())
    outcome = f"{counted(len(found), 'alarm episode')} on {counted(alarmed, 'channel')}"
    print(
        f"{counted(accepted, 'sample')} on {counted(len(episodes.channels), 'channel')}: "
        f"{outcome if found else 'no alarms'}."
    )
    for line in (*map(_spell, episodes.spells), *_grown(episodes), *_never_ok(episodes)):
        print(line)
    for line in unused_input(rejected, tally):
        print(line)


def unused_input(rejected: Mapping[str, int], tally: Tally) -> Iterator[str]:
    """A line for each cause for which the reader or the engine passed over input."""
    for cause, skipped in tally.skipped.items():
        more = ", ..." if skipped.count > len(skipped.places) else ""
        yield printable(f"Skipped {skipped.count:,}: {cause} ({', '.join(skipped.places)}{more})")
    for cause, count in sorted(rejected.items()):
        if count:
            yield f"Rejected {counted(count, 'sample')}: {cause}"


def _spell(spell: Spell) -> str:
    until = "the end" if spell.end is None else seconds(spell.end)
    what = f"{CONDITIONS[spell.condition]}, from {seconds(spell.start)} to {until}"
    return f"Receiver {printable(spell.receiver)} was {spell.condition}: {what}."


def _grown(episodes: Episodes) -> list[str]:
    return grown_threats(h.bounds for h in episodes.channels.values() if h.bounds)


def _row(episode: Episode) -> tuple[str, ...]:
    return (
        channel_label(episode.receiver, episode.channel),
        " ".join(episode.cause),
        seconds(episode.start),
        "-" if episode.end is None else seconds(episode.end),
        "-" if episode.length is None else f"{seconds(episode.length)} s",
        "still in alarm" if episode.end is None else episode.reason or "ok",
    )


def _aligned(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, "<<>>><", widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()


def _never_ok(episodes: Episodes) -> Iterator[str]:
    """No alarm is good news only on a channel that was monitored."""
    by_cause = defaultdict(list)
    for key, history in sorted(episodes.channels.items()):
        if not history.was_ok:
            causes = [*history.reasons, *(["alarm"] if history.alarmed else [])]
            by_cause[", ".join(causes)].append(channel_label(*key))
    for cause, names in by_cause.items():
        unlisted = len(names) - LISTED_CHANNELS
        more = f" and {unlisted:,} more" if unlisted > 0 else ""
        yield f"Never ok ({cause}): {', '.join(names[:LISTED_CHANNELS])}{more}"
