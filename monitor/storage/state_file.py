"""Keeping all that verdicts depend on across a restart."""

import logging
import math
import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path

from pydantic import ValidationError

from monitor import system
from monitor.config.nominal import Saved
from monitor.config.section import explain
from monitor.detect.engine import Engine
from monitor.errors import MonitorError
from monitor.storage.saved_state import MODELS_A_TURN, SAVE_PERIOD, SavedState, document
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
    """Collects the engine's models a few at a time, and writes them out in a thread."""

    def __init__(self, path: Path, max_age: float) -> None:
        self.errors = 0
        self._path, self._state = path, SavedState(max_age)
        self._uncollected: Iterator[Saved] | None = None
        self._due = -math.inf
        self._throttle = Throttle()
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def restore(self) -> list[Saved]:
        """What is young enough to use, and what `lasts` at any age."""
        try:
            young = self._state.read(self._path.read_bytes())
        except FileNotFoundError:
            return []
        except ValidationError as error:
            self._set_aside(explain(error))
            return []
        old = self._state.too_old
        log.info("restored %d models from %s; %d were too old", len(young), self._path, old)
        return young

    def advance(self, engine: Engine, now: float) -> None:
        """Do a small part of the saving, if any is due."""
        if self._uncollected is None:
            if now < self._due or not len(engine) or (self._writing and not self._writing.done()):
                return
            self._due, self._uncollected = now + SAVE_PERIOD, engine.export()
        some = list(islice(self._uncollected, MODELS_A_TURN))
        self._state.collect(some)
        if len(some) < MODELS_A_TURN:
            self._start_writing()

    def save_all(self, engine: Engine) -> None:
        self._state.start()
        self._state.collect(engine.export())
        self._start_writing()

    def close(self) -> None:
        """Wait for the disk."""
        self._writer.shutdown()

    def _start_writing(self) -> None:
        self._uncollected = None
        self._writing = self._writer.submit(self._write, self._state.finish())

    def _write(self, entries: dict[str, float]) -> None:
        draft = Path(f"{self._path}.new")
        try:
            try:
                with draft.open("wb") as file:
                    file.write(document(entries))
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

    def _set_aside(self, problem: str) -> None:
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
