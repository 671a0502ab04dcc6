"""Groups of receivers that are judged apart, and whose output is put back in order.

A group writes to files of its own. Each of its recordings then has its turn to be told.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TextIO

from monitor.cli.findings import Findings, follow
from monitor.cli.progress import Advance, metered
from monitor.cli.replaying import Replay
from monitor.config.config import Config
from monitor.errors import MonitorError
from monitor.messages import EngineEvent
from monitor.sources.reading import Tally
from monitor.sources.recording import Items, Recording

logger = logging.getLogger(__name__)

_PIECE = 1 << 20
# These give a warning once for each group, with its first case as an example.
_WARN_ONCE = ("monitor.detect", "monitor.models", "monitor.sources.observations")


class Group(NamedTuple):
    """Recordings that share no receiver with any others, and the files for their output."""

    recordings: list[Recording]
    lines: Path
    trace: Path


class Note(NamedTuple):
    """A line for the log. Of those with one `key`, the first is told."""

    key: str
    level: int
    text: str


@dataclass
class Turn:
    """What one recording gave. `spans` are its bytes in each of the group's files."""

    tally: Tally = field(default_factory=Tally)
    notes: list[Note] = field(default_factory=list)
    spans: list[tuple[int, int]] = field(default_factory=list)


class Outcome(NamedTuple):
    """A recording that fails has the group's last turn, and leaves it without findings."""

    turns: list[Turn]
    findings: Findings | None


class _Failed(Exception):
    """The cause is in the last turn's notes."""


def judge(
    options: dict[str, Any], config: Config, groups: int, group: Group, advance: Advance
) -> Outcome:
    """Run one of so many groups through an engine of its own."""
    run, turns = Replay((), options, config), list[Turn]()

    def events(*files: TextIO) -> Iterator[EngineEvent]:
        for recording in group.recordings:
            turns.append(turn := Turn())
            starts = [file.tell() for file in files]
            try:
                with _noted(turn.notes):
                    yield from run.judge(metered(_items(recording, turn), turn.tally, advance))
            finally:
                turn.spans = list(zip(starts, (file.tell() for file in files), strict=True))

    with (
        group.lines.open("w", encoding="utf-8") as lines,
        group.trace.open("w", encoding="utf-8", newline="") as trace,
        suppress(_Failed),
    ):
        wanted = trace if run.options["trace"] else None
        return Outcome(turns, follow(run, events(lines, trace), lines, wanted, groups))
    return Outcome(turns, None)


def _items(recording: Recording, turn: Turn) -> Items:
    try:
        yield from recording.items(turn.tally)
    except (MonitorError, OSError) as error:
        cause = f"{recording.path}: {error.strerror}" if isinstance(error, OSError) else error
        logger.error("%s", cause)
        raise _Failed from None


class Teller:
    """Passes turns on to the real outputs."""

    def __init__(self, lines: BinaryIO, trace: BinaryIO | None, tally: Tally) -> None:
        self._outputs, self._tally = (lines, trace), tally
        self._told: set[str] = set()

    def tell(self, turn: Turn, group: Group) -> None:
        self._tally.absorb(turn.tally)
        for note in turn.notes:
            if note.key not in self._told:
                self._told.add(note.key)
                logger.log(note.level, "%s", note.text)
        paths = group.lines, group.trace
        for path, (start, end), output in zip(paths, turn.spans, self._outputs, strict=True):
            if output and end > start:
                with path.open("rb") as file:
                    file.seek(start)
                    for place in range(start, end, _PIECE):
                        output.write(file.read(min(_PIECE, end - place)))


class _Notebook(logging.Handler):
    def __init__(self, notes: list[Note]) -> None:
        super().__init__()
        self._notes = notes

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        key = record.msg if record.name.startswith(_WARN_ONCE) else text
        self._notes.append(Note(key, record.levelno, text))


@contextmanager
def _noted(notes: list[Note]) -> Iterator[None]:
    package, notebook = logging.getLogger("monitor"), _Notebook(notes)
    package.addHandler(notebook)
    package.propagate = False
    try:
        yield
    finally:
        package.propagate = True
        package.removeHandler(notebook)
