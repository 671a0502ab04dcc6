"""Any recording, recognised by its content and handed to the reader that knows it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Self

from monitor.errors import InputError
from monitor.samples import Block, Sample
from monitor.sources.files.overlap import Coverage
from monitor.sources.files.stations import RinexFile, read_station
from monitor.sources.formats import gnss_sdr, logs, rinex, streams
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import HEAD_BYTES, Format, recognise
from monitor.sources.sampling.readings import is_of_receiver_alone
from monitor.sources.tally import Tally
from monitor.sources.unpacking import display_name, open_binary, peek

Items = Iterator[Sample | Block]


@dataclass(frozen=True)
class Recording:
    """What one reader takes at a time: a file, a zip's member, or files that belong together."""

    path: PurePath
    read: Callable[[SourceOptions, Tally], Items]
    options: SourceOptions
    can_be_surveyed: bool = True
    """False for a pipe, which can be read only once, and for dumps, which hold no date."""
    within: Path | None = None
    """The folder or zip in which it was found. It may then be no recording at all."""
    coverage: Coverage = field(default_factory=Coverage)
    receivers: frozenset[str] | None = None
    """All that its samples name, where that is known."""

    def named(self, receiver: str) -> Self:
        """With this name for the samples that carry none."""
        common = replace(self.options.common, receiver=receiver)
        return replace(self, options=replace(self.options, common=common))

    def items(self, tally: Tally) -> Items:
        """No alarm from a recording with no sample would read as good news, so that is an error."""
        has_signal = False
        for item in self.read(self.options, tally):
            has_signal = has_signal or not is_of_receiver_alone(item)
            yield item
        if not has_signal:
            raise InputError(f"{display_name(str(self.path))}: no usable sample{tally.remark()}")


def read_rinex(files: list[RinexFile], options: SourceOptions, tally: Tally) -> Items:
    return read_station(files, options.common, tally)


def read_dumps(paths: list[Path], options: SourceOptions, tally: Tally) -> Items:
    options.common.warn_of_unused_nav(str(paths[0]))
    return gnss_sdr.read(paths, options.common, options.gnss_sdr, tally)


def read_stream(path: Path, member: str | None, options: SourceOptions, tally: Tally) -> Items:
    name = display_name(path, member)
    with open_binary(path, tally, member) as opened:
        head, stream = peek(opened, HEAD_BYTES)
        if not head:
            raise InputError(f"{name} is empty")
        if logs.is_container(head):
            options.common.warn_of_unused_nav(name)
            yield from logs.read_container(stream, options.common, options.log, tally, name)
        elif (kind := recognise(head, name)) is Format.RINEX:
            yield from rinex.read_stream(stream, options.common, tally, name)
        elif kind:
            yield from streams.read(kind, stream, options, tally, name)
        else:
            options.common.warn_of_unused_nav(name)
            yield from logs.read(stream, options.common, options.log, tally, name)
