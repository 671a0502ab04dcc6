"""What `replay` writes as it goes, and what it keeps of each receiver for the end."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.messages import BoundsEvent, EngineEvent
from monitor.replay.options import Outputs, Streams
from monitor.replay.run import Replay, log_losses
from monitor.views.record.episodes import Episode
from monitor.views.record.recorder import (
    FEWEST_ROWS,
    FEWEST_STAYS,
    ROWS,
    STAYS,
    ReceiverRecord,
    Recorder,
    episodes_of,
    tracks_of,
)
from monitor.views.report.page import write_report
from monitor.views.tables import TraceWriter, write_episodes_csv
from monitor.views.terminal.summary import Digest, digest_of, print_summary
from monitor.views.threats import Sizes, grown_sizes
from monitor.views.track_files import TrackWriter


@dataclass
class Findings:
    """Only what the flags ask for is kept, as there may be thousands of receivers."""

    accepted: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    last_refusal: str = ""
    digests: list[Digest] = field(default_factory=list)
    threats: list[Sizes] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    receivers: list[ReceiverRecord] = field(default_factory=list)
    bounds: list[BoundsEvent] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    """The receivers that have no verdict, as a recording of theirs could not be read."""
    track_receivers: set[str] = field(default_factory=set)
    """Those that have rows in the track."""

    def absorb(self, other: "Findings") -> None:
        """Add the findings on other receivers."""
        self.accepted += other.accepted
        self.rejected += other.rejected
        self.last_refusal = other.last_refusal or self.last_refusal
        self.digests += other.digests
        self.threats += other.threats
        self.episodes += other.episodes
        self.receivers += other.receivers
        self.bounds += other.bounds
        self.failed += other.failed
        self.track_receivers |= other.track_receivers


def gather_findings(
    run: Replay,
    outputs: Outputs,
    events: Iterable[EngineEvent],
    streams: Streams,
    group_count: int = 1,
) -> Findings:
    """Play `events` to their end, and write to the `streams` meanwhile."""
    recorder = Recorder(run.config.detector, drawn=bool(outputs.report))
    if outputs.report or outputs.episodes or not outputs.as_json:
        run.listeners.append(recorder.add)
    if streams.trace:
        run.listeners.append(TraceWriter(streams.trace).add)
    track = TrackWriter(outputs.track, streams.track) if outputs.track and streams.track else None
    for event in events:
        recorder.note(event)
        if streams.events:
            streams.events.write(event.to_json() + "\n")
        if track and event.kind == "position":
            track.add(event)
    receivers = recorder.finish()
    tracks = tracks_of(receivers)

    findings = Findings(run.accepted, run.rejected, run.last_refusal)
    findings.track_receivers = track.receivers if track else set()
    if not outputs.as_json:
        findings.digests = list(map(digest_of, receivers))
        findings.threats = [grown_sizes(recorder.bounds.values())]
    if outputs.episodes:
        findings.episodes = episodes_of(tracks)
    if outputs.report:
        findings.receivers = receivers
        findings.bounds = list(recorder.bounds.values())
        for each in tracks if group_count > 1 else ():  # all groups share one page's rows
            each.thin(max(FEWEST_ROWS, ROWS // (group_count * len(tracks))))
        for course in filter(None, (receiver.course for receiver in receivers)):
            course.thin(max(FEWEST_STAYS, STAYS // (group_count * len(receivers))))
    return findings


def tell_findings(findings: Findings, run: Replay, outputs: Outputs) -> None:
    """Write the files that were asked for, and print the summary."""
    if outputs.track and not findings.track_receivers:
        logging.getLogger(__name__).warning(
            "%s holds no position: that takes ranges, and ephemerides from --nav or the input",
            outputs.track,
        )
    if outputs.report:
        write_report(
            outputs.report,
            sorted(findings.receivers, key=lambda receiver: receiver.name),
            bounds=findings.bounds,
            config=run.config,
            sources=[path.name or str(path) for path in run.paths],
            tally=run.tally,
            rejected=findings.rejected,
        )
    if outputs.episodes:
        write_episodes_csv(outputs.episodes, findings.episodes)
    if outputs.as_json:
        log_losses(findings.rejected, run.tally)
    else:
        print_summary(
            findings.digests, threats=findings.threats, rejected=findings.rejected, tally=run.tally
        )
