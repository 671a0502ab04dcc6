"""Keeping all that verdicts depend on across a restart."""

import logging
import math
import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from queue import SimpleQueue

from pydantic import ValidationError

from monitor import system
from monitor.config.nominal import Saved
from monitor.config.section import explain
from monitor.detect.engine import Engine
from monitor.errors import MonitorError
from monitor.storage.saved_state import SAVE_PERIOD, SavedState
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)


@contextmanager
def claimed(name: str) -> Iterator[Path]:
    """The state file's real path, which no other daemon may use meanwhile."""
    path = Path(os.path.realpath(name))
    path.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            # The file itself cannot carry the lock, since each save replaces it.
            stack.enter_context(system.locked(Path(f"{path}.lock")))
        except BlockingIOError:
            raise MonitorError(f"{name}: another daemon keeps its state here") from None
        except OSError as error:
            log.error("cannot lock the state in %s: %s. Monitoring goes on", name, error.strerror)
        yield path


class StateFile:
    """Saves the engine's state a piece at a time, and writes the pieces out in a thread."""

    def __init__(self, path: Path, max_age: float) -> None:
        self.errors = 0
        self._path, self._state = path, SavedState(max_age)
        self._unsaved: Iterator[bytes] | None = None
        self._pieces: SimpleQueue[bytes | None] = SimpleQueue()
        """An empty piece ends the document, and None abandons it."""
        self._due = -math.inf
        self._throttle = Throttle()
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    @property
    def clock_offset(self) -> float:
        """What the restored engine's clock is ahead of this process's."""
        return self._state.clock_offset

    def restore(self) -> list[Saved]:
        """Return what a new engine is to start from. A damaged file is set aside."""
        try:
            saved = self._state.read(self._path.read_bytes())
        except FileNotFoundError:
            return []
        except ValidationError as error:
            self.set_aside(explain(error))
            return []
        old = self._state.too_old
        log.info("restored %d records from %s; %d were too old", len(saved), self._path, old)
        return saved

    def advance(self, engine: Engine, now: float) -> None:
        """Do a small part of the saving, if any is due."""
        if self._unsaved is None:
            is_empty = not (engine.receiver_count or self._writing)
            if now < self._due or is_empty or (self._writing and not self._writing.done()):
                return
            self._due = now + SAVE_PERIOD
            self._begin(engine)
        self._save_piece()

    def save_all(self, engine: Engine) -> None:
        self._begin(engine)
        while self._unsaved is not None:
            self._save_piece()

    def close(self) -> None:
        """Wait for the disk."""
        self._pieces.put(None)
        self._writer.shutdown()

    def _begin(self, engine: Engine) -> None:
        self._pieces.put(None)
        self._pieces = SimpleQueue()
        self._unsaved = self._state.write(engine.save())
        self._writing = self._writer.submit(self._write, self._pieces)

    def _save_piece(self) -> None:
        assert self._unsaved
        self._pieces.put(piece := next(self._unsaved, b""))
        if not piece:
            self._unsaved = None

    def _write(self, pieces: SimpleQueue[bytes | None]) -> None:
        draft = Path(f"{self._path}.new")
        try:
            try:
                with draft.open("wb") as file:
                    while piece := pieces.get():
                        file.write(piece)
                    if piece is None:
                        return
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._path)
                system.sync_folder(self._path.parent)
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            self.errors += 1
            if self._throttle.allows("failed"):
                log.error("cannot save %s: %s. Monitoring goes on", self._path, error.strerror)

    def set_aside(self, problem: str) -> None:
        """Rename a file that cannot be used, and say why."""
        aside = Path(f"{self._path}.damaged")
        number = 1
        while aside.exists():
            number += 1
            aside = Path(f"{self._path}.damaged-{number}")
        self._path.rename(aside)
        log.warning(
            "%s is damaged or of another version (%.200a), and is set aside as %s. "
            "Every channel is learned afresh",
            self._path,
            problem,
            aside.name,
        )
