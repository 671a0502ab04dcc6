"""Recordings into one engine."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path
from typing import cast

from monitor.config.config import Config
from monitor.config.files import with_flags
from monitor.detect.engine import Engine
from monitor.detect.timing import Moment
from monitor.detect.trace import Point
from monitor.errors import InputError, SettingError
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Epochs
from monitor.gnss.place import Place
from monitor.messages import EngineEvent
from monitor.replay.options import ReplayOptions
from monitor.samples import Block, Sample, batches
from monitor.sources.files.finding import find_recordings, stored_size
from monitor.sources.files.recording import Items, Recording
from monitor.sources.tally import Tally
from monitor.sources.unpacking import STDIN
from monitor.storage import journal
from monitor.views.terminal.progress import with_progress
from monitor.views.text import unused_input

logger = logging.getLogger(__name__)

BATCH_SAMPLES = 4096


class Replay:
    """Recordings on their way through an engine.

    A journal can hold several runs of a daemon. Each run gets a new engine, and the counts of
    accepted and rejected samples cover them all.
    """

    def __init__(self, paths: Sequence[Path], options: ReplayOptions) -> None:
        self.paths = paths
        self.options = options
        self.config = options.config
        """The settings in force, which a journal can change."""
        self.tally = Tally()
        self.listeners: list[Callable[[Point], None]] = []
        """Each is told of every accepted sample and its verdict."""
        self.observer: Callable[[str, Epochs, Broadcast, Place | None], None] | None = None
        """Is shown the observations that the samples are made of, where there are any."""
        self.named: set[str] | None = None
        """If it is set, it gathers the receivers that samples name, accepted or not."""
        self.engine: Engine | None = None
        self._accepted_earlier = 0
        self._rejected_earlier = Counter[str]()

    @property
    def accepted(self) -> int:
        return self._accepted_earlier + (0 if self.engine is None else self.engine.accepted)

    @property
    def rejected(self) -> Counter[str]:
        return self._rejected_earlier + (Counter() if self.engine is None else self.engine.rejected)

    @property
    def last_refusal(self) -> str:
        return "" if self.engine is None else self.engine.last_refusal

    def is_journal(self) -> bool:
        journals = [path for path in self.paths if journal.is_journal(path)]
        if journals and len(journals) < len(self.paths):
            raise SettingError(f"{journals[0]} is a journal: replay it apart from other recordings")
        return bool(journals)

    def read(self, recording: Recording, tally: Tally) -> Items:
        """The samples of one recording."""
        common = replace(recording.options.common, observer=self.observer)
        options = replace(recording.options, common=common)
        for item in replace(recording, options=options).items(tally):
            if self.named is not None:
                keys = item.names if isinstance(item, Block) else [(item.receiver, item.channel)]
                self.named.update(receiver for receiver, _ in keys)
            yield item

    def items(self, recordings: Sequence[Recording] = ()) -> Iterator[Sample | Block]:
        """The samples of all paths. Give their `recordings` if those have been found already."""
        recordings = recordings or find_recordings(self.paths, self.options.sources, self.tally)
        items = chain.from_iterable(self.read(each, self.tally) for each in recordings)
        return with_progress(items, self.tally, stored_size(self.paths))

    def events(self, recordings: Sequence[Recording] = ()) -> Iterator[EngineEvent]:
        """The events of all paths; see `items`."""
        if not recordings and self.is_journal():
            yield from journal.play(
                self.paths, self._engine_for_run, self.tally, self._adopt_config
            )
        else:
            yield from self.judge(self.items(recordings))
        refuse_emptiness(self.accepted, self.last_refusal)

    def judge(self, items: Iterable[Sample | Block]) -> Iterator[EngineEvent]:
        """The events of these samples."""
        engine = self._start_engine() if self.engine is None else self.engine
        # What comes through a pipe may be live, so each epoch is judged as soon as it has ended.
        is_live = any(str(path) == STDIN or path.is_fifo() for path in self.paths)
        for kind, run in groupby(items, type):
            if kind is Block:
                for block in cast(Iterator[Block], run):
                    yield from engine.judge(block, Moment())
            else:
                samples = cast(Iterator[Sample], run)
                for _, batch in batches(samples, BATCH_SAMPLES, lambda s: s.t if is_live else 0):
                    yield from engine.judge(batch, Moment())

    def _engine_for_run(self, recorded: Config) -> Engine:
        self._adopt_config(recorded)
        return self._start_engine()

    def _adopt_config(self, recorded: Config) -> Config:
        """Take up the settings that a journal has `recorded`, as far as the options allow."""
        if self.options.journal_flags is not None:
            self.config = with_flags(recorded, self.options.journal_flags)
        return self.config

    def _start_engine(self) -> Engine:
        self._accepted_earlier = self.accepted
        self._rejected_earlier = self.rejected
        trace = self._tell_all if len(self.listeners) > 1 else next(iter(self.listeners), None)
        self.engine = Engine(self.config, trace=trace)
        return self.engine

    def _tell_all(self, point: Point) -> None:
        for listener in self.listeners:
            listener(point)


def refuse_emptiness(accepted: int, last_refusal: str) -> None:
    """A replay that judged nothing would otherwise read as one with no alarms."""
    if not accepted:
        raise InputError(f"no sample could be used{': ' if last_refusal else ''}{last_refusal}")


def log_losses(rejected: Counter[str], tally: Tally) -> None:
    """Warn of the input that the readers or the engine could not use."""
    for line in unused_input(rejected, tally):
        logger.warning("%s", line)
