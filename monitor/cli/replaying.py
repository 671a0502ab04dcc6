"""Recordings into an engine, or to a daemon."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from monitor.cli.batching import batches
from monitor.cli.curve_options import keys_from
from monitor.cli.options import config_from, detector_flags
from monitor.cli.progress import with_progress
from monitor.cli.source_options import source_options_from
from monitor.config.config import Config
from monitor.config.files import with_flags
from monitor.detect.arrivals import Moment
from monitor.detect.engine import Engine
from monitor.detect.trace import Point
from monitor.errors import InputError, SettingError
from monitor.messages import EngineEvent
from monitor.samples import Block, Sample
from monitor.sources.finding import find_recordings, stored_size
from monitor.sources.options import SourceOptions
from monitor.sources.reading import Tally
from monitor.sources.recording import Recording
from monitor.storage import journal
from monitor.views.summary import unused_input

OUTPUTS = ("trace", "report", "episodes")

logger = logging.getLogger(__name__)


class Replay:
    """Recordings on their way through the engine."""

    def __init__(
        self, paths: Sequence[Path], options: dict[str, Any], config: Config | None = None
    ) -> None:
        self.paths, self.options = paths, options
        self.config = config or config_from(options)
        self.tally = Tally()
        self.listeners: list[Callable[[Point], None]] = []
        self.engine: Engine | None = None
        self._accepted, self._rejected = 0, Counter[str]()

    @property
    def accepted(self) -> int:
        return self._accepted + (self.engine.accepted if self.engine is not None else 0)

    @property
    def rejected(self) -> Counter[str]:
        return self._rejected + (self.engine.rejected if self.engine is not None else Counter())

    @property
    def last_refusal(self) -> str:
        return self.engine.last_refusal if self.engine is not None else ""

    def sources(self) -> SourceOptions:
        return source_options_from(self.options | {"metric": self.config.detector.metric})

    def is_journal(self) -> bool:
        journals = [path for path in self.paths if journal.is_journal(path)]
        if journals and len(journals) < len(self.paths):
            raise SettingError(f"{journals[0]} is a journal: replay it apart from other recordings")
        return bool(journals)

    def items(self, recordings: Sequence[Recording] = ()) -> Iterator[Sample | Block]:
        """The samples of all paths. `recordings` are theirs, where they have been found already."""
        recordings = recordings or find_recordings(self.paths, self.sources(), self.tally)
        items = chain.from_iterable(recording.items(self.tally) for recording in recordings)
        return with_progress(items, self.tally, stored_size(self.paths))

    def events(self, recordings: Sequence[Recording] = ()) -> Iterator[EngineEvent]:
        """The events of all paths; see `items`."""
        if not recordings and self.is_journal():
            engine_for, laid_over = self._engine_for_journal, self._laid_over
            yield from journal.play(self.paths, engine_for, self.tally, laid_over)
        else:
            yield from self.judge(self.items(recordings))
        refuse_emptiness(self.accepted, self.last_refusal)

    def judge(self, items: Iterable[Sample | Block]) -> Iterator[EngineEvent]:
        engine = self._start_engine() if self.engine is None else self.engine
        # What comes through a pipe may be live, and must not wait for a full batch.
        live = any(str(p) == "-" or p.is_fifo() for p in self.paths)
        for batch in batches(items, by_time=live):
            yield from engine.judge(batch, Moment())

    def _engine_for_journal(self, recorded: Config) -> Engine:
        self._laid_over(recorded)
        return self._start_engine()

    def _laid_over(self, recorded: Config) -> Config:
        """A journal's own settings hold, but for the flags, unless files replace them."""
        if not (self.options["config"] or self.options["profile"]):
            self.config = with_flags(recorded, detector_flags(self.options))
        return self.config

    def _start_engine(self) -> Engine:
        self._accepted, self._rejected = self.accepted, self.rejected
        trace = self._tell_all if len(self.listeners) > 1 else next(iter(self.listeners), None)
        self.engine = Engine(self.config, trace=trace)
        return self.engine

    def _tell_all(self, point: Point) -> None:
        for listener in self.listeners:
            listener(point)


def refuse_emptiness(accepted: int, last_refusal: str) -> None:
    if not accepted:
        raise InputError(f"no sample could be used{': ' if last_refusal else ''}{last_refusal}")


def log_losses(rejected: Counter[str], tally: Tally) -> None:
    for line in unused_input(rejected, tally):
        logger.warning("%s", line)


def publish(paths: Sequence[Path], options: dict[str, Any]) -> None:
    """Send the samples to a daemon, at the pace of their timestamps."""
    from monitor.client.publisher import Publisher, publish_paced

    unused = [name for name in (*OUTPUTS, "as_json", "profile", "jobs") if options[name]]
    unused += [name for name in detector_flags(options) if name != "metric"]
    if unused:
        flag = unused[0].removeprefix("as_").replace("_", "-")
        raise SettingError(f"--{flag} does nothing with --publish, as the daemon does the judging")
    speed = 1.0 if options["speed"] is None else options["speed"]
    if math.isnan(speed):
        raise SettingError("--speed must be a number")
    run = Replay(paths, options)
    with Publisher(options["publish"], keys=keys_from(options)) as publisher:
        count = publish_paced(run.items(), publisher, speed)
    logger.info("published %d samples", count)
    log_losses(run.rejected, run.tally)
