"""The report as one HTML file: its text and tables here, its plots by the script."""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from string import Template

from monitor.config.config import Config
from monitor.sources.tally import Tally
from monitor.views.advice import EVIDENCE, REASONS
from monitor.views.assessment import assess
from monitor.views.assets import asset
from monitor.views.record.recorder import ReceiverRecord, counts_of, episodes_of, tracks_of
from monitor.views.record.track import Track
from monitor.views.report import sections
from monitor.views.report.axis import Axis
from monitor.views.report.markup import text
from monitor.views.report.plots import plot_data
from monitor.views.text import counted, some, unused_input

_PARTS = (
    "time",
    "scales",
    "charts",
    "panels",
    "satellites",
    "sky",
    "multipath",
    "position",
    "report",
)
_SCRIPTS = ("drawing.js", "track.js", *(f"report/{name}.js" for name in _PARTS))


def write_report(
    path: Path,
    receivers: Sequence[ReceiverRecord],
    *,
    config: Config,
    sources: Sequence[str],
    tally: Tally,
    rejected: Mapping[str, int] | None = None,
) -> None:
    """Write a page that needs no other file and no network."""
    assessments = assess(receivers)
    receivers = [assessment.receiver for assessment in assessments]
    tracks = tracks_of(receivers)
    axis = Axis(tracks)
    script = "".join(map(asset, _SCRIPTS))
    data = json.dumps(plot_data(receivers, axis), separators=(",", ":"), allow_nan=False)
    notes = [*unused_input(rejected or {}, tally), *_clock_notes(tracks, axis)]
    page = Template(asset("report/report.html")).substitute(
        title=text(_title(sources)),
        version=metadata.version("sam-monitor"),
        style=asset("base.css") + asset("report/report.css") + asset("report/multipath.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),
        verdicts=sections.verdicts(assessments),
        signals=sections.signals(receivers),
        incidents=sections.incidents(receivers),
        episodes=sections.episodes(tracks, axis),
        reasons=_reasons(tracks),
        channels=sections.channels(tracks),
        notes="".join(f"<li>{text(note)}</li>" for note in notes),
        settings=_settings(config, sources),
    )
    path.write_text(page, encoding="utf-8", newline="")


def _title(sources: Sequence[str]) -> str:
    return some(["standard input" if n == "-" else Path(n).name or n for n in sources], 3)


def _reasons(tracks: list[Track]) -> str:
    """What the names in the tables mean."""
    seen = {*counts_of(tracks), *(name for e in episodes_of(tracks) for name in e.evidence)}
    meanings = EVIDENCE | {name: advice.meaning for name, advice in REASONS.items()}
    return " ".join(f"<b>{name}</b>: {words}." for name, words in meanings.items() if name in seen)


def _clock_notes(tracks: list[Track], axis: Axis) -> Iterable[str]:
    if len(axis.spans) > 1:
        yield "The time axis is cut where a clock was reset, or no channel had data for long."
    if strays := sum(track.strays for track in tracks):
        yield f"{counted(strays, 'sample')} with a stray timestamp, drawn in order of arrival."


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
    return "".join(f"<div><dt>{key}</dt><dd>{text(value)}</dd></div>" for key, value in rows)


def _toml(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
