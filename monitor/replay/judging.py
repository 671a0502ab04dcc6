"""The `replay` command: find the recordings, judge them on all cores, and tell the result."""

import logging
import signal
import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from monitor import system
from monitor.errors import InputError, SettingError
from monitor.replay.acceptance import conclude
from monitor.replay.findings import Findings, gather_findings, tell_findings
from monitor.replay.groups import Group, OutputMerger, RecordingOutput, judge_group
from monitor.replay.options import Outputs, ReplayOptions, Streams
from monitor.replay.output_files import open_text
from monitor.replay.processes import ProcessPool
from monitor.replay.run import Replay, refuse_emptiness
from monitor.sources.files.finding import find_recordings, groups_of, stored_size
from monitor.sources.files.recording import Recording
from monitor.views.tables import TraceWriter
from monitor.views.terminal.progress import Advance, progress_bar
from monitor.views.text import some
from monitor.views.track_files import ONE_RECEIVER, TrackWriter, is_nmea

LITTLE_INPUT = 1 << 20
"""Bytes that are judged in about the time that a process takes to start."""
LEFT_OUT = "a receiver that is left out, as its file cannot be read"


def judge_recordings(
    paths: Sequence[Path], options: ReplayOptions, outputs: Outputs, jobs: int | None
) -> None:
    """Print what the detector finds, and write the files. `jobs` limits the processes."""
    wants_nmea = outputs.track and is_nmea(outputs.track)
    run = Replay(paths, options)
    size = stored_size(paths)
    is_little = size is not None and size < LITTLE_INPUT
    jobs = min(jobs or (1 if is_little else system.cores()), system.MOST_CHILDREN)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(ProcessPool(jobs)))
        recordings = []
        if not run.is_journal():
            recordings = find_recordings(paths, options.sources, run.tally, partial(_survey, pool))
        has_groups = len(groups_of(recordings)) > 1
        if wants_nmea and has_groups:
            raise SettingError(ONE_RECEIVER)
        paths_out = outputs.trace, outputs.track
        files = (stack.enter_context(open_text(path)) if path else None for path in paths_out)
        streams = Streams(sys.stdout if outputs.as_json else None, *files)
        if has_groups:
            with progress_bar("Reading", size) as advance:
                findings = _judge_groups(run, outputs, recordings, pool, streams, advance)
        else:
            findings = _judge_together(run, outputs, recordings, streams)
    if findings.accepted:
        tell_findings(findings, run, outputs)
    if outputs.is_checked:
        conclude(findings, outputs, run.tally)
    if findings.failed:
        raise InputError(f"there is no verdict on {some(findings.failed, 5)}, for the errors above")
    refuse_emptiness(findings.accepted, findings.last_refusal)
    if findings.all_masked and not findings.judged:
        raise InputError(f"no sample is above the mask of {outputs.elevation_mask:g} degrees")


def _judge_together(
    run: Replay, outputs: Outputs, recordings: list[Recording], streams: Streams
) -> Findings:
    """Judge all in one engine. A program that checks the result is told of a failure too."""
    try:
        return gather_findings(run, outputs, run.events(recordings), streams)
    except InputError as error:
        if not outputs.is_checked:
            raise
        logging.getLogger(__name__).error("%s", error)
        names = {name for recording in recordings for name in recording.receivers or ()}
        names = (names | (run.named or set())) or {run.options.sources.common.receiver}
        return Findings(rejected=run.rejected, failed=sorted(names))


def _judge_groups(
    run: Replay,
    outputs: Outputs,
    recordings: list[Recording],
    pool: ProcessPool,
    streams: Streams,
    advance: Advance,
) -> Findings:
    """Judge each group in the pool, and pass on each recording's output in its turn."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # to clear up
    # A writer begins with its header.
    if streams.trace:
        TraceWriter(streams.trace)
    if outputs.track and streams.track:
        TrackWriter(outputs.track, streams.track)
    merger = OutputMerger(streams, run.tally)
    findings = Findings()
    members = groups_of(recordings)
    group_of = {place: number for number, places in enumerate(members) for place in places}
    # The processes end before the folder goes, as Windows deletes no open file.
    with TemporaryDirectory(prefix="sam-monitor-") as folder, closing(pool):
        groups = [
            Group(
                [recordings[p] for p in own],
                [Path(folder, f"{n}.{kind}") for kind in Streams._fields],
            )
            for n, own in enumerate(members)
        ]
        work = partial(judge_group, run.options, outputs, len(groups))
        outcomes = pool.map(work, groups, advance, _group_name)
        waiting: dict[int, deque[RecordingOutput]] = {}
        for _, number in sorted(group_of.items()):
            if number not in waiting:
                outcome = next(outcomes)
                waiting[number] = deque(outcome.recordings)
                findings.absorb(outcome.findings)
                for name in outcome.findings.failed:
                    run.tally.skip(LEFT_OUT, name)
            if waiting[number]:  # a group that failed has no output for its later recordings
                merger.pass_on(waiting[number].popleft(), groups[number])
                for path in () if waiting[number] else groups[number].files:
                    path.unlink()
    return findings


def _group_name(group: Group) -> str:
    return some([str(recording.path) for recording in group.recordings], 3)


def _survey(pool: ProcessPool, look: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """Take the first look at files or recordings in the pool, with a progress bar."""
    with progress_bar("Surveying", len(items)) as advance:
        return list(pool.map(partial(_look_and_count, look), items, advance, _file_name))


def _look_and_count(look: Callable[[Any], Any], item: Any, advance: Advance) -> Any:
    result = look(item)
    advance(1)
    return result


def _file_name(item: Path | Recording) -> str:
    return str(item.path if isinstance(item, Recording) else item)
