"""Judging one group of recordings apart from the others, and merging the groups' output.

A group writes its events, trace and track to files of its own, and notes which bytes came of each
recording. Its log lines are held back too. The parent process can then pass all of that on, one
recording at a time, as if one process had read the recordings in order.
"""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TextIO

from monitor.errors import MonitorError
from monitor.messages import EngineEvent
from monitor.replay.findings import Findings, gather_findings
from monitor.replay.options import Outputs, ReplayOptions, Streams
from monitor.replay.output_files import open_text
from monitor.replay.run import Replay
from monitor.sources.files.recording import Items, Recording
from monitor.sources.tally import Tally
from monitor.views.terminal.progress import Advance, metered

logger = logging.getLogger(__name__)

_PIECE = 1 << 20
# These loggers warn once in each group, with its first case as an example. Such lines are merged.
_WARN_ONCE = ("monitor.detect", "monitor.models", "monitor.sources.sampling")


class Group(NamedTuple):
    """Recordings that share no receiver with any others, and the files for their output."""

    recordings: list[Recording]
    files: list[Path]
    """One for each of `Streams`."""


class LogLine(NamedTuple):
    """A line that was held back. Of the lines with one `key`, only the first is logged."""

    key: str
    level: int
    text: str


@dataclass
class RecordingOutput:
    """What one recording gave."""

    tally: Tally = field(default_factory=Tally)
    log: list[LogLine] = field(default_factory=list)
    spans: list[tuple[int, int]] = field(default_factory=list)
    """Where its bytes start and end in each of the group's files."""


class GroupOutcome(NamedTuple):
    """One group's results. If a recording cannot be read, it is the last, and the group fails."""

    recordings: list[RecordingOutput]
    findings: Findings


class _UnreadableError(Exception):
    """Its cause has been logged."""


def judge_group(
    options: ReplayOptions, outputs: Outputs, group_count: int, group: Group, advance: Advance
) -> GroupOutcome:
    """Judge one group in an engine of its own. `group_count` sets its share of a report's rows."""
    run = Replay((), options)
    done: list[RecordingOutput] = []

    def events(files: list[TextIO]) -> Iterator[EngineEvent]:
        for recording in group.recordings:
            done.append(output := RecordingOutput())
            starts = [file.tell() for file in files]
            try:
                with _log_held_in(output.log):
                    items = _items(run, recording, output.tally)
                    yield from run.judge(metered(items, output.tally, advance))
            finally:
                output.spans = list(zip(starts, (file.tell() for file in files), strict=True))

    with ExitStack() as stack, suppress(_UnreadableError):
        files = [stack.enter_context(open_text(path)) for path in group.files]
        wanted = outputs.as_json, outputs.trace, outputs.track
        streams = Streams(*(file if w else None for file, w in zip(files, wanted, strict=True)))
        findings = gather_findings(run, outputs, events(files), streams, group_count)
        return GroupOutcome(done, findings)
    receivers = {name for recording in group.recordings for name in recording.receivers or ()}
    return GroupOutcome(done, Findings(failed=sorted(receivers)))


def _items(run: Replay, recording: Recording, tally: Tally) -> Items:
    try:
        yield from run.read(recording, tally)
    except (MonitorError, OSError) as error:
        cause = f"{recording.path}: {error.strerror}" if isinstance(error, OSError) else error
        logger.error("%s", cause)
        raise _UnreadableError from None


class OutputMerger:
    """Copies each recording's output from its group's files to the real outputs."""

    def __init__(self, streams: Streams, tally: Tally) -> None:
        for stream in filter(None, streams):
            stream.flush()  # its header, as bytes are written from here on
        self._files = [stream.buffer if stream else None for stream in streams]
        self._tally = tally
        self._logged: set[str] = set()

    def pass_on(self, output: RecordingOutput, group: Group) -> None:
        self._tally.absorb(output.tally)
        for line in output.log:
            if line.key not in self._logged:
                self._logged.add(line.key)
                logger.log(line.level, "%s", line.text)
        for path, (start, end), target in zip(group.files, output.spans, self._files, strict=True):
            if target and end > start:
                with path.open("rb") as file:
                    file.seek(start)
                    for place in range(start, end, _PIECE):
                        target.write(file.read(min(_PIECE, end - place)))


class _LogHolder(logging.Handler):
    def __init__(self, lines: list[LogLine]) -> None:
        super().__init__()
        self._lines = lines

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        key = record.msg if record.name.startswith(_WARN_ONCE) else text
        self._lines.append(LogLine(key, record.levelno, text))


@contextmanager
def _log_held_in(lines: list[LogLine]) -> Iterator[None]:
    package = logging.getLogger("monitor")
    package.addHandler(holder := _LogHolder(lines))
    package.propagate = False
    try:
        yield
    finally:
        package.propagate = True
        package.removeHandler(holder)
