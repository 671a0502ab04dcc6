"""What `replay` writes as it goes, and what it keeps of each receiver for the end."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.messages import EngineEvent
from monitor.quality.meter import QualityMeter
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
from monitor.views.summary_file import ReceiverSummary, summary_of
from monitor.views.tables import TraceWriter, write_episodes_csv
from monitor.views.terminal.summary import Digest, digest_of, print_summary
from monitor.views.text import printable, some
from monitor.views.track_files import TrackWriter

logger = logging.getLogger(__name__)


@dataclass
class Findings:
    """Only what the flags ask for is kept, as there may be thousands of receivers."""

    accepted: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    last_refusal: str = ""
    digests: list[Digest] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    receivers: list[ReceiverRecord] = field(default_factory=list)
    summaries: dict[str, ReceiverSummary] = field(default_factory=dict)
    named: set[str] = field(default_factory=set)
    """The receivers that any sample named, though it may not have been usable."""
    judged: int = 0
    """How many receivers have samples that the views show."""
    all_masked: list[str] = field(default_factory=list)
    never_masked: list[str] = field(default_factory=list)
    """The receivers whose samples are all below the mask, and those that have no elevations."""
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
        self.episodes += other.episodes
        self.receivers += other.receivers
        self.summaries |= other.summaries
        self.named |= other.named
        self.judged += other.judged
        self.all_masked += other.all_masked
        self.never_masked += other.never_masked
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
    recorder = Recorder(run.config.detector, bool(outputs.report), outputs.elevation_mask)
    if outputs.report or outputs.episodes or outputs.is_checked or outputs.prints_summary:
        run.listeners.append(recorder.add)
    meters: dict[str, QualityMeter] = defaultdict(lambda: QualityMeter(outputs.elevation_mask))
    if outputs.wants_quality:
        run.observer = lambda receiver, *observed: meters[receiver].add(*observed)
    if outputs.is_checked:
        run.named = set()
    if streams.trace:
        run.listeners.append(TraceWriter(streams.trace).add)
    track = TrackWriter(outputs.track, streams.track) if outputs.track and streams.track else None
    for event in events:
        recorder.note(event)
        if streams.events:
            streams.events.write(event.to_json() + "\n")
        if track and event.kind == "position":
            track.add(event)
    receivers = recorder.finish({name: meter.finish() for name, meter in meters.items()})
    tracks = tracks_of(receivers)

    findings = Findings(run.accepted, run.rejected, run.last_refusal)
    findings.track_receivers = track.receivers if track else set()
    findings.judged = len(receivers)
    findings.all_masked = recorder.all_masked()
    findings.never_masked = recorder.never_masked()
    if outputs.is_checked:
        findings.summaries = {receiver.name: summary_of(receiver) for receiver in receivers}
        findings.named = {*(run.named or ()), *findings.all_masked}
    if outputs.prints_summary:
        findings.digests = list(map(digest_of, receivers))
    if outputs.episodes:
        findings.episodes = episodes_of(tracks)
    if outputs.report:
        findings.receivers = receivers
        for each in tracks if group_count > 1 else ():  # all groups share one page's rows
            each.thin(max(FEWEST_ROWS, ROWS // (group_count * len(tracks))))
        for course in filter(None, (receiver.course for receiver in receivers)):
            course.thin(max(FEWEST_STAYS, STAYS // (group_count * len(receivers))))
    return findings


def tell_findings(findings: Findings, run: Replay, outputs: Outputs) -> None:
    """Write the files that were asked for, and print the summary."""
    if outputs.track and not findings.track_receivers:
        logger.warning(
            "%s holds no position: that takes ranges, and ephemerides from --nav or the input",
            outputs.track,
        )
    for names, warning in (
        (findings.all_masked, "all samples of %s are below the elevation mask"),
        (findings.never_masked, "--elevation-mask does nothing for %s, which has no elevations"),
    ):
        if names:
            logger.warning(warning, printable(some(sorted(names), 5)))
    if outputs.report and findings.judged:
        write_report(
            outputs.report,
            sorted(findings.receivers, key=lambda receiver: receiver.name),
            config=run.config,
            sources=[path.name or str(path) for path in run.paths],
            tally=run.tally,
            rejected=findings.rejected,
        )
    if outputs.episodes:
        write_episodes_csv(outputs.episodes, findings.episodes)
    if not findings.digests:
        log_losses(findings.rejected, run.tally)
    else:
        print_summary(findings.digests, rejected=findings.rejected, tally=run.tally)
