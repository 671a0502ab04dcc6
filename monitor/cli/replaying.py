"""The work of `replay`: joining readers, the engine and views."""

import logging
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from monitor.cli.batching import batches, epochs
from monitor.cli.curve_options import keys_from
from monitor.cli.options import config_from, detector_flags, refuse_overwriting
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
from monitor.sources.reading import Tally
from monitor.sources.recording import read_recordings, stored_size
from monitor.storage import journal
from monitor.views.record.recorder import Recorder
from monitor.views.report import write_episodes_csv, write_report
from monitor.views.summary import print_summary, unused_input
from monitor.views.trace_csv import TraceWriter

OUTPUTS = ("trace", "report", "episodes")

logger = logging.getLogger(__name__)


class Replay:
    """Recordings on their way through the engine."""

    def __init__(self, paths: Sequence[Path], options: dict[str, Any]) -> None:
        self.paths, self.options = paths, options
        self.config = config_from(options)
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

    def items(self) -> Iterator[Sample | Block]:
        sources = source_options_from(self.options | {"metric": self.config.detector.metric})
        items = read_recordings(self.paths, sources, self.tally)
        return with_progress(items, self.tally, stored_size(self.paths))

    def events(self, by_epoch: bool = False) -> Iterator[EngineEvent]:
        """`by_epoch` keeps the engine from running ahead of the listeners."""
        journals = [path for path in self.paths if journal.is_journal(path)]
        if journals and len(journals) < len(self.paths):
            raise SettingError(f"{journals[0]} is a journal: replay it apart from other recordings")
        if journals:
            yield from journal.play(journals, self._engine_for_journal, self.tally, self._laid_over)
        else:
            engine = self._start_engine()
            # What comes through a pipe may be live, and must not wait for a full batch.
            live = any(str(p) == "-" or p.is_fifo() for p in self.paths)
            items = self.items()
            for batch in epochs(items) if by_epoch else batches(items, by_time=live):
                yield from engine.judge(batch, Moment())
        if not self.accepted:
            refusal = self.engine.last_refusal if self.engine is not None else ""
            raise InputError(f"no sample could be used{': ' if refusal else ''}{refusal}")

    def log_losses(self) -> None:
        for line in unused_input(self.rejected, self.tally):
            logger.warning("%s", line)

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


def detect(paths: Sequence[Path], options: dict[str, Any]) -> None:
    """Print what the detector finds, and write the files that were asked for."""
    if options["speed"] is not None:
        raise SettingError("--speed goes with --publish")
    outputs = [options[name] for name in OUTPUTS]
    refuse_overwriting(outputs, [*paths, *options["nav"], options["config"], options["profile"]])
    run = Replay(paths, options)
    recorder = Recorder(run.config.detector, drawn=bool(options["report"]))
    if options["report"] or options["episodes"] or not options["as_json"]:
        run.listeners.append(recorder.add)
    with ExitStack() as stack:
        if options["trace"]:
            file = stack.enter_context(options["trace"].open("w", encoding="utf-8", newline=""))
            run.listeners.append(TraceWriter(file).add)
        for event in run.events():
            recorder.note(event)
            if options["as_json"]:
                sys.stdout.write(event.to_json() + "\n")
    receivers, bounds = recorder.finish(), recorder.bounds.values()
    if options["report"]:
        sources = [path.name or str(path) for path in paths]
        write_report(
            options["report"],
            receivers,
            bounds=bounds,
            config=run.config,
            sources=sources,
            tally=run.tally,
            rejected=run.rejected,
        )
    if options["episodes"]:
        write_episodes_csv(options["episodes"], receivers)
    if options["as_json"]:
        run.log_losses()
    else:
        print_summary(receivers, bounds=bounds, rejected=run.rejected, tally=run.tally)


def publish(paths: Sequence[Path], options: dict[str, Any]) -> None:
    """Send the samples to a daemon, at the pace of their timestamps."""
    from monitor.client.publisher import Publisher, publish_paced

    unused = [name for name in (*OUTPUTS, "as_json", "profile") if options[name]]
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
    run.log_losses()
