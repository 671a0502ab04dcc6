"""The report as one HTML file: its text and tables here, its plots by the script."""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import metadata
from pathlib import Path
from string import Template

from monitor.config.config import Config
from monitor.messages import Reason
from monitor.sources.reading import Tally
from monitor.views.assets import asset
from monitor.views.report.axis import Axis
from monitor.views.report.plots import plot_data
from monitor.views.report.recorder import Recorder
from monitor.views.report.track import Track
from monitor.views.summary import unused_input
from monitor.views.text import channel_label, counted, number, printable, seconds

LISTED_EPISODES = 2000
_REASONS: dict[Reason, str] = {
    "warming_up": "the window is not full yet",
    "learning": "the nominal is still being learned",
    "gap": "too many samples were missing",
    "stale": "samples came too late to be trusted",
    "time_reset": "the clock went back, and the window is refilling",
    "insensitive": "too noisy for the miss budget, though alarms still rise",
    "model_mismatch": "no model fits the data, or the receiver had no lock",
    "weak": "no alarm, but the signal is too poor to vouch for",
    "conflict": "two sources sent this channel",
}
_SCRIPTS = ("drawing.js", *(f"report/{name}.js" for name in ("time", "scales", "charts", "report")))


def write_report(
    path: Path,
    recorder: Recorder,
    *,
    config: Config,
    sources: Sequence[str],
    tally: Tally,
    rejected: Mapping[str, int] | None = None,
) -> None:
    """Write a page that needs no other file and no network."""
    tracks = recorder.tracks()
    axis = Axis(tracks)
    script = "".join(map(asset, _SCRIPTS))
    data = json.dumps(plot_data(tracks, axis), separators=(",", ":"), allow_nan=False)
    notes = [*unused_input(rejected or {}, tally), *_clock_notes(tracks, axis)]
    alarmed_first = sorted(enumerate(tracks), key=lambda entry: not entry[1].episodes)
    page = Template(asset("report/report.html")).substitute(
        title=_text(_title(sources)),
        version=metadata.version("sam-monitor"),
        style=asset("base.css") + asset("report/report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),
        facts=_facts(tracks),
        notes="".join(f"<li>{_text(note)}</li>" for note in notes),
        reasons=_reasons(tracks),
        episodes=_episodes(tracks, axis),
        channels="\n".join(_channel(*entry) for entry in alarmed_first),
        settings=_settings(config, sources),
    )
    path.write_text(page, encoding="utf-8", newline="")


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _title(sources: Sequence[str]) -> str:
    names = ["standard input" if name == "-" else Path(name).name or name for name in sources]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _facts(tracks: list[Track]) -> str:
    episodes = sum(len(track.episodes) for track in tracks)
    alarmed = sum(bool(track.episodes) for track in tracks)
    never_ok = sum("ok" not in track.time_in() for track in tracks)
    facts = [
        ("alarm" if episodes else "", counted(episodes, "alarm episode")),
        ("", f"{alarmed:,} of {counted(len(tracks), 'channel')} alarmed"),
        ("unmonitored" if never_ok else "", f"{counted(never_ok, 'channel')} never ok"),
        ("", counted(sum(track.samples for track in tracks), "sample")),
    ]
    return "".join(f'<li class="{kind}">{fact}</li>' for kind, fact in facts)


def _reasons(tracks: list[Track]) -> str:
    seen = {condition for track in tracks for condition in track.time_in()}
    return " ".join(f"<b>{name}</b>: {text}." for name, text in _REASONS.items() if name in seen)


def _clock_notes(tracks: list[Track], axis: Axis) -> Iterable[str]:
    if len(axis.spans) > 1:
        yield "The time axis is cut where a clock was reset, or no channel had data for long."
    if strays := sum(track.strays for track in tracks):
        yield f"{counted(strays, 'sample')} with a stray timestamp, drawn in order of arrival."


def _episodes(tracks: list[Track], axis: Axis) -> str:
    rows = []
    for place, track in enumerate(tracks):
        spans = axis.spans_of(track)
        rows += [(spans[e.piece].place(e.start), place, e) for e in track.episodes]
    if not rows:
        return "<p>No alarm was raised. That says nothing of the unmonitored stretches.</p>"
    rows.sort(key=lambda row: row[:2])
    lines = [
        f'<tr data-x="{x}" data-length="{e.end - e.start}"><td><a href="#channel-{place}">'
        f"{_text(channel_label(e.peak.receiver, e.peak.channel))}</a><td>{e.peak.metric}"
        f"<td>{seconds(e.start)}<td>{seconds(e.end - e.start)}<td>{number(e.peak.statistic)}"
        f"<td>{number(e.peak.threshold)}<td>{e.then}"
        for x, place, e in rows[:LISTED_EPISODES]
    ]
    table = Template(asset("report/episodes.html")).substitute(
        rows="\n".join(lines), size="long" if len(lines) > 30 else "short"
    )
    if len(rows) > LISTED_EPISODES:
        table += (
            f"<p>These are the first {LISTED_EPISODES:,} of {len(rows):,}. The plots show them all,"
            " and <code>replay --episodes FILE</code> lists them all.</p>"
        )
    return table


def _channel(place: int, track: Track) -> str:
    facts = [
        counted(track.samples, "sample"),
        counted(len(track.episodes), "episode"),
        *(
            f"{condition} {seconds(round(time, 1))} s"
            for condition, time in track.time_in().items()
        ),
    ]
    if track.curves.stride > 1:
        facts.append(f"drawn as the extremes of up to {track.curves.stride:,} samples")
    return (
        f'<section class="channel" id="channel-{place}">'
        f"<h3>{_text(channel_label(track.receiver, track.channel))}</h3>"
        f'<p>{" · ".join(facts)}</p><svg class="plot" role="img"></svg></section>'
    )


def _settings(config: Config, sources: Sequence[str]) -> str:
    detector = config.detector
    rows = [("input", ", ".join(map(str, sources)))]
    rows.append(("model", "given" if detector.model else "learned, unless the samples carry one"))
    rows += [(key, _toml(value)) for key, value in detector.model_dump(exclude_none=True).items()]
    for override in config.override:
        keys = (f"{key} = {_toml(value)}" for key, value in override.model_dump().items())
        rows.append(("override", ", ".join(keys)))
    if config.nominal:
        rows.append(("profile", counted(len(config.nominal), "learned model")))
    return "".join(f"<div><dt>{key}</dt><dd>{_text(value)}</dd></div>" for key, value in rows)


def _toml(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
