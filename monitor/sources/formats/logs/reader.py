"""A log's bytes, as they come, to samples."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import BinaryIO

from monitor.errors import InputError
from monitor.samples import METRICS, Block, Metric, Parameters, Sample, flattened
from monitor.sources.formats.logs.dialect import find_dialect
from monitor.sources.formats.logs.json_lines import JsonLines, is_json
from monitor.sources.formats.logs.log import ChannelKey, Log
from monitor.sources.formats.logs.options import LogOptions
from monitor.sources.formats.logs.table import Table
from monitor.sources.formats.logs.text import Chunk, LineCutter
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import CUT_ARCHIVE

CHUNK_BYTES = 1 << 20
HEAD_LINES = 1000
"""The lines from which the layout is judged."""
_PATIENCE_LINES = 20


def read(
    stream: BinaryIO, common: CommonOptions, options: LogOptions, tally: Tally, name: str = "log"
) -> Iterator[Sample | Block]:
    """The samples of a table or of JSON Lines, in bounded memory."""
    reader = LogReader(Log(name, common, options, tally))
    while data := stream.read(CHUNK_BYTES):
        yield from reader.feed(data)
    yield from reader.finish()


def follow(
    pieces: Iterable[bytes],
    common: CommonOptions,
    options: LogOptions,
    tally: Tally,
    name: str = "standard input",
) -> Iterator[list[Sample]]:
    """For each piece of a growing log, the samples that it completes. A piece may be empty."""
    reader = LogReader(Log(name, common, options, tally))
    models: dict[tuple[ChannelKey, Metric], Parameters] = {}

    def unpacked(*parts: Iterator[Sample | Block]) -> list[Sample]:
        samples = list(flattened(chain(*parts)))
        # Repeated, since the daemon may have started after the row that stated it.
        for sample in samples:
            best = next((name for name in METRICS if getattr(sample, name) is not None), None)
            if best is None:
                continue
            key = (sample.receiver, sample.channel), best
            if sample.model:
                models[key] = sample.model
            sample.model = models.get(key)
        return samples

    for piece in pieces:
        yield unpacked(reader.feed(piece), reader.pause()) if piece else []
    yield unpacked(reader.finish())


class LogReader:
    """Holds the first lines back until they show the layout, and then reads line by line."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._cutter = LineCutter(log.options.encoding)
        self._head = b""
        self._format: Table | JsonLines | None = None
        self._any_sample = False

    def feed(self, data: bytes) -> Iterator[Sample | Block]:
        """The samples that these bytes complete."""
        with self._named_errors():
            yield from self._take(self._cutter.feed(data))

    def pause(self) -> Iterator[Sample | Block]:
        """No more bytes for now: begin with the lines so far, if they hold a row."""
        if self._format is None and self._head:
            with self._named_errors():
                yield from self._begin(patient=True)

    def finish(self) -> Iterator[Sample | Block]:
        """The samples still held. A log that gave none is an error."""
        with self._named_errors():
            yield from self._take(self._cutter.feed(b"", last=True))
            rest = self._cutter.unfinished()
            if self._format is None:
                yield from self._begin(rest)
            assert self._format is not None
            for line in rest.lines():
                if CUT_ARCHIVE in self._log.tally.skipped or self._format.is_cut_off(line):
                    self._log.skip("a last line that is cut off", line.number)
                else:
                    yield from self._take(rest)
            if not self._any_sample:
                skips = (f"{cause} (line {line})" for cause, line in self._log.first_skips.items())
                causes = "; ".join(skips) or "it has no values"
                raise InputError(f"no usable sample: {causes}{self._format.explain_emptiness()}")

    def _take(self, chunk: Chunk) -> Iterator[Sample | Block]:
        if self._format is None:
            self._head += chunk.data
            if self._head.count(b"\n") >= HEAD_LINES or len(self._head) >= CHUNK_BYTES:
                yield from self._begin()
            return
        for item in self._format.read(chunk):
            self._any_sample = True
            yield item

    def _begin(self, rest: Chunk | None = None, patient: bool = False) -> Iterator[Sample | Block]:
        head = Chunk(1, self._head)
        lines = list(head.lines(HEAD_LINES))
        everything = [*lines, *rest.lines()] if rest else lines
        if is_json(everything):
            self._format = JsonLines(self._log, everything)
        elif dialect := find_dialect(everything, self._log.options):
            try:
                self._format = Table(self._log, dialect, lines)
            except InputError:
                # What looks like a row, such as "Rate,1", may stand above a header yet to come.
                if patient and len(lines) < _PATIENCE_LINES:
                    return
                raise
        elif patient:
            return
        else:
            raise InputError(
                "no usable sample: it has no rows of numbers, and is not JSON Lines, RINEX, NMEA, "
                "UBX, RTCM 3, SBF, a log of GnssLogger or gpsd, or a GNSS-SDR tracking dump"
            )
        self._head = b""
        yield from self._take(head)

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._log.name}: {error}") from None
