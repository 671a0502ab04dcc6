"""The work of `replay`: receivers that share nothing are judged apart, on all cores."""

import signal
import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

from monitor import system
from monitor.cli.findings import Findings, follow, tell
from monitor.cli.options import refuse_overwriting
from monitor.cli.progress import Advance, progress_bar
from monitor.cli.replaying import OUTPUTS, Replay, refuse_emptiness
from monitor.cli.turns import Group, Teller, Turn, judge
from monitor.cli.workers import Workers
from monitor.errors import InputError, SettingError
from monitor.sources.finding import find_recordings, groups_of, stored_size
from monitor.sources.recording import Recording
from monitor.views.text import some
from monitor.views.trace_csv import TraceWriter

LITTLE_INPUT = 1 << 20
"""Bytes that are judged in about the time that a process takes to start."""
LEFT_OUT = "a receiver that is left out, as its file cannot be read"


def detect(paths: Sequence[Path], options: dict[str, Any]) -> None:
    """Print what the detector finds, and write the files that were asked for."""
    if options["speed"] is not None:
        raise SettingError("--speed goes with --publish")
    outputs = [options[name] for name in OUTPUTS]
    refuse_overwriting(outputs, [*paths, *options["nav"], options["config"], options["profile"]])
    run, size = Replay(paths, options), stored_size(paths)
    is_little = size is not None and size < LITTLE_INPUT
    jobs = min(options["jobs"] or (1 if is_little else system.cores()), system.MOST_CHILDREN)
    failed: list[str] = []
    with ExitStack() as stack:
        workers = stack.enter_context(closing(Workers(jobs)))
        recordings = []
        if not run.is_journal():
            recordings = find_recordings(paths, run.sources(), run.tally, partial(_spread, workers))
        trace = None
        if options["trace"]:
            trace = stack.enter_context(options["trace"].open("w", encoding="utf-8", newline=""))
        if len(groups := groups_of(recordings)) > 1:
            with progress_bar("Reading", size) as advance:
                findings = _apart(run, recordings, groups, workers, trace, advance, failed)
        else:
            findings = follow(run, run.events(recordings), sys.stdout, trace)
    if findings.accepted:
        tell(findings, paths, options, run.config, run.tally)
    if failed:
        raise InputError(f"there is no verdict on {some(failed, 5)}, for the errors above")
    refuse_emptiness(findings.accepted, findings.last_refusal)


def _apart(
    run: Replay,
    recordings: list[Recording],
    places: list[list[int]],
    workers: Workers,
    trace: TextIO | None,
    advance: Advance,
    failed: list[str],
) -> Findings:
    """Judge each group, and tell of the recordings in their order. Adds to `failed`."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # to clear up
    if trace:
        TraceWriter(trace)  # its header
        trace.flush()
    teller = Teller(sys.stdout.buffer, trace.buffer if trace else None, run.tally)
    findings = Findings()
    # The workers end first, as Windows deletes no open file.
    with TemporaryDirectory(prefix="sam-monitor-") as folder, closing(workers):
        groups = [
            Group([recordings[p] for p in own], Path(folder, f"{n}.json"), Path(folder, f"{n}.csv"))
            for n, own in enumerate(places)
        ]
        work = partial(judge, run.options, run.config, len(groups))
        outcomes = workers.map(work, groups, advance, _group_name)
        untold: dict[int, deque[Turn]] = {}
        for _, number in sorted((place, n) for n, own in enumerate(places) for place in own):
            group = groups[number]
            if number not in untold:
                turns, found = next(outcomes)
                untold[number] = deque(turns)
                findings.absorb(found or Findings())
                for name in [] if found else _receivers(group):
                    failed.append(name)
                    run.tally.skip(LEFT_OUT, name)
            if untold[number]:
                teller.tell(untold[number].popleft(), group)
                for path in () if untold[number] else (group.lines, group.trace):
                    path.unlink()
    return findings


def _receivers(group: Group) -> list[str]:
    return sorted({name for recording in group.recordings for name in recording.receivers or ()})


def _group_name(group: Group) -> str:
    return some([str(recording.path) for recording in group.recordings], 3)


def _spread(workers: Workers, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The first look at files or recordings."""
    with progress_bar("Surveying", len(items)) as advance:
        return list(workers.map(partial(_counted, work), items, advance, _file_name))


def _counted(work: Callable[[Any], Any], item: Any, advance: Advance) -> Any:
    result = work(item)
    advance(1)
    return result


def _file_name(item: Path | Recording) -> str:
    return str(item.path if isinstance(item, Recording) else item)
