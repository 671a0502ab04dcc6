"""What `replay` writes as it goes, and what it keeps of each receiver for the end."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from monitor.cli.replaying import Replay, log_losses
from monitor.config.config import Config
from monitor.messages import BoundsEvent, EngineEvent
from monitor.sources.reading import Tally
from monitor.views.record.episodes import Episode
from monitor.views.record.recorder import (
    FEWEST_ROWS,
    ROWS,
    Receiver,
    Recorder,
    episodes_of,
    tracks_of,
)
from monitor.views.report import write_episodes_csv, write_report
from monitor.views.summary import Digest, digest_of, print_summary
from monitor.views.threats import Sizes, grown_sizes
from monitor.views.trace_csv import TraceWriter


@dataclass
class Findings:
    """Only what the flags ask for is kept, as there may be thousands of receivers."""

    accepted: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    last_refusal: str = ""
    digests: list[Digest] = field(default_factory=list)
    threats: list[Sizes] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    receivers: list[Receiver] = field(default_factory=list)
    bounds: list[BoundsEvent] = field(default_factory=list)

    def absorb(self, other: "Findings") -> None:
        """Take in those of other receivers."""
        self.accepted += other.accepted
        self.rejected += other.rejected
        self.last_refusal = other.last_refusal or self.last_refusal
        self.digests += other.digests
        self.threats += other.threats
        self.episodes += other.episodes
        self.receivers += other.receivers
        self.bounds += other.bounds


def follow(
    run: Replay,
    events: Iterable[EngineEvent],
    lines: TextIO,
    trace: TextIO | None,
    groups: int = 1,
) -> Findings:
    """Draw the events of one of so many groups of receivers, and write what is to be written."""
    options = run.options
    recorder = Recorder(run.config.detector, drawn=bool(options["report"]))
    if options["report"] or options["episodes"] or not options["as_json"]:
        run.listeners.append(recorder.add)
    if trace:
        run.listeners.append(TraceWriter(trace).add)
    for event in events:
        recorder.note(event)
        if options["as_json"]:
            lines.write(event.to_json() + "\n")
    receivers, bounds = recorder.finish(), list(recorder.bounds.values())

    findings, tracks = Findings(run.accepted, run.rejected, run.last_refusal), tracks_of(receivers)
    if not options["as_json"]:
        findings.digests, findings.threats = list(map(digest_of, receivers)), [grown_sizes(bounds)]
    if options["episodes"]:
        findings.episodes = episodes_of(tracks)
    if options["report"]:
        findings.receivers, findings.bounds = receivers, bounds
        for track in tracks if groups > 1 else ():  # the groups share one page's rows
            track.thin(max(FEWEST_ROWS, ROWS // (groups * len(tracks))))
    return findings


def tell(
    findings: Findings, paths: Sequence[Path], options: dict[str, Any], config: Config, tally: Tally
) -> None:
    """Write the files that were asked for, and the summary."""
    if options["report"]:
        write_report(
            options["report"],
            sorted(findings.receivers, key=lambda receiver: receiver.name),
            bounds=findings.bounds,
            config=config,
            sources=[path.name or str(path) for path in paths],
            tally=tally,
            rejected=findings.rejected,
        )
    if options["episodes"]:
        write_episodes_csv(options["episodes"], findings.episodes)
    if options["as_json"]:
        log_losses(findings.rejected, tally)
    else:
        print_summary(
            findings.digests, threats=findings.threats, rejected=findings.rejected, tally=tally
        )
