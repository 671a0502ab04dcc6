"""The report's words and tables. `data-receiver` marks what is shown for one receiver alone."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.gnss.signals import SYSTEMS, kind_of, signal_name
from monitor.quality.figures import Quality
from monitor.samples import DEFAULT_RECEIVER
from monitor.views.assessment import Assessment, in_words, protection_cells, shares_of
from monitor.views.quality import quality_cells
from monitor.views.record.episodes import Episode
from monitor.views.record.protection import Protection
from monitor.views.record.recorder import ReceiverRecord, counts_of
from monitor.views.record.track import Track
from monitor.views.report.axis import Axis
from monitor.views.report.markup import row, share_bar, table, text
from monitor.views.text import (
    channel_label,
    counted,
    duration,
    evidence_beside,
    is_unix_time,
    moment,
    number,
    percent,
    satellite_of,
    seconds,
)

LISTED_EPISODES = 2000
_SHARES = ("", "ok", "Alarm", "Unmonitored")


def verdicts(assessments: Sequence[Assessment]) -> str:
    """A line for each receiver if there are several, and each one's verdict in full."""
    has_positions = any(each.receiver.protection for each in assessments)
    rows = [
        row(
            (
                f"<button>{text(each.receiver.name)}</button>",
                text(each.grade),
                share_bar(each.shares),
                *map(percent, each.shares.values()),
                *(protection_cells(each.receiver.protection) if has_positions else ()),
                text(each.main.name) if each.main and not each.diagnosis else "",
            ),
            choice=place,
        )
        for place, each in enumerate(assessments)
    ]
    protected = ("Time protected", "Typical level") if has_positions else ()
    header = ("Receiver", "Verdict", *_SHARES, *protected, "Main reason")
    overview = table("receivers", header, rows) if len(rows) > 1 else ""
    return overview + "".join(_verdict(*entry) for entry in enumerate(assessments))


def signals(receivers: Sequence[ReceiverRecord]) -> str:
    tables = map(_signals, receivers)
    return "".join(f'<div data-receiver="{n}">{each}</div>' for n, each in enumerate(tables))


def incidents(receivers: Sequence[ReceiverRecord]) -> str:
    parts = []
    for place, receiver in enumerate(receivers):
        rows = [row((moment(each.t), text(in_words(each)))) for each in receiver.incidents]
        none = '<p class="faint">No diagnosis, no common fall of the signals, and no blackout.</p>'
        listed = table("incidents", ("Start", "Receiver event"), rows) if rows else none
        parts.append(f'<div data-receiver="{place}">{listed}</div>')
    return "".join(parts)


def episodes(tracks: Sequence[Track], axis: Axis) -> str:
    found = []
    for place, track in enumerate(tracks):
        spans = axis.spans_of(track)
        found += [(spans[e.piece].place(e.start), place, e) for e in track.episodes]
    if not found:
        return "<p>No alarm was raised. That says nothing of the unmonitored stretches.</p>"
    found.sort(key=lambda entry: (-entry[2].gravity, *entry[:2]))
    has_residuals = any(e.residual is not None for _, _, e in found)
    rows = [
        row(
            (
                f'<a href="#channel-{place}">{_name(tracks[place])}</a>',
                _evidence(e),
                moment(e.start) if is_unix_time(e.start) else seconds(e.start),
                *map(duration, (e.length, e.in_alarm)),
                *("" if a is None else f"{a:.0f}°" for a in (e.peak.elevation, e.peak.azimuth)),
                *([_residual(e)] if has_residuals else []),
                _peak(e),
                number(e.peak.threshold),
                e.then,
            ),
            channel=place,
            x=x,
            length=e.length,
        )
        for x, place, e in found[:LISTED_EPISODES]
    ]
    note = f"{counted(len(found), 'episode')} in all. The long and high ones come first."
    if len(found) > len(rows):
        note += f" {len(rows):,} are listed: <code>replay --episodes FILE</code> lists them all."
    header = (
        *("Channel", "Evidence", "Start", "Length", "In alarm", "Elev.", "Azim."),
        *(["Peak residual"] if has_residuals else []),
        *("Peak S<sub>n</sub>", "h", "Then"),
    )
    return f'<p class="faint">{note}</p>{table("episodes", header, rows)}'


def channels(tracks: Sequence[Track]) -> str:
    worst_first = sorted(
        enumerate(tracks), key=lambda entry: -sum(e.gravity for e in entry[1].episodes)
    )
    return "\n".join(_channel(*entry) for entry in worst_first)


def _verdict(place: int, assessment: Assessment) -> str:
    name, grade = assessment.receiver.name, assessment.headline
    title = text(grade[0].upper() + grade[1:] if name == DEFAULT_RECEIVER else f"{name}: {grade}")
    style = "verdict diagnosed" if assessment.diagnosis else "verdict"
    ok, alarm, unmonitored = map(percent, assessment.shares.values())
    lines = (
        f"<dt>{heading}<dd>{'<br>'.join(map(_prose, words.splitlines()))}"
        for heading, words in assessment.lines.items()
    )
    return (
        f'<section class="{style}" data-receiver="{place}"><div><h2>{title}</h2>'
        f"{share_bar(assessment.shares)}<p>Samples: <b>{ok}</b> ok · <b>{alarm}</b> in alarm · "
        f'<b>{unmonitored}</b> unmonitored<p class="faint">{assessment.extent}'
        f"{_protected(assessment.receiver.protection)}</div>"
        f"<dl>{''.join(lines)}</dl></section>"
    )


def _protected(protection: Protection | None) -> str:
    if protection is None:
        return ""
    bar = share_bar(shares_of(protection.shares))
    return f"{bar}<p>Position: protected <b>{percent(protection.share)}</b> of the time"


def _evidence(episode: Episode) -> str:
    peak = episode.peak
    return ", ".join(evidence_beside(episode.evidence, peak.metric, peak.statistic, peak.threshold))


def _residual(episode: Episode) -> str:
    return "" if episode.residual is None else f"{episode.residual:+,.1f} m"


def _peak(episode: Episode) -> str:
    """The statistic is the best metric's, which is named unless it alone crossed."""
    peak = episode.peak
    whose = "" if episode.evidence == [peak.metric] else f"{peak.metric}: "
    return "" if peak.statistic is None else whose + number(peak.statistic)


def _name(track: Track) -> str:
    return text(channel_label(track.receiver, track.channel))


def _prose(line: str) -> str:
    parts = text(line).split("`")
    return "".join(f"<code>{part}</code>" if n % 2 else part for n, part in enumerate(parts))


def _signals(receiver: ReceiverRecord) -> str:
    header = (
        *("System", "Signal", *_SHARES),
        *(("Multipath", "Slips", "Complete") if receiver.quality else ()),
        *("Satellites", "Samples", "Episodes", "Main reason"),
    )
    rows = [_signal(*entry, receiver.quality) for entry in by_kind(receiver.tracks).items()]
    return table("signals", header, rows)


def _signal(kind: str, tracks: list[Track], quality: Quality) -> str:
    counts, (system, signal) = counts_of(tracks), signal_name(kind)
    shares = shares_of(counts)
    cells = (
        *(system, signal, share_bar(shares), *map(percent, shares.values())),
        *(quality_cells(quality.get(kind)) if quality else ()),
        len({satellite_of(track.channel) for track in tracks}),
        f"{counts.total():,}",
        f"{sum(len(track.episodes) for track in tracks):,}",
        next((name for name, _ in counts.most_common() if name != "ok"), ""),
    )
    return row(cells, kind=kind)


def _channel(place: int, track: Track) -> str:
    evidence = dict.fromkeys(name for episode in track.episodes for name in episode.evidence)
    grounds = f" on {', '.join(evidence)}" if evidence else ""
    facts = [
        counted(len(track.episodes), "episode") + grounds,
        counted(track.samples, "sample"),
        *(f"{condition} {duration(time)}" for condition, time in track.time_in().items()),
    ]
    if track.curves.stride > 1:
        facts.append(f"drawn as the extremes of up to {track.curves.stride:,} samples")
    return (
        f'<details class="channel" id="channel-{place}">'
        f"<summary><h3>{_name(track)}</h3><p>{' · '.join(facts)}</p></summary>"
        '<svg class="plot" role="img"></svg></details>'
    )


def by_kind(tracks: Iterable[Track]) -> dict[str, list[Track]]:
    """By kind of signal, in the order in which they are listed."""
    found = defaultdict(list)
    for track in tracks:
        found[kind_of(track.channel)].append(track)
    ranks = {letter: rank for rank, letter in enumerate(SYSTEMS)}
    return {k: found[k] for k in sorted(found, key=lambda k: (ranks.get(k[0], len(ranks)), k))}
