"""Observation files to samples, a receiver for each station."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from monitor.errors import SettingError
from monitor.samples import Block
from monitor.sources.observations import Epochs, Sampler, Sky
from monitor.sources.observations.joining import Stretch, joined
from monitor.sources.opening import display_name, open_binary, zip_members
from monitor.sources.place import Place
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.rinex.epochs import read_epochs
from monitor.sources.rinex.header import Header
from monitor.sources.rinex.navigation import read_sky
from monitor.sources.rinex.records import records
from monitor.sources.rinex.text import HEAD_BYTES, kind_in, open_lines

NOT_OBSERVATIONS = "file in a zip that is not RINEX observations"
_OPENING = 8  # records that are looked at for the first time


@dataclass(frozen=True)
class File:
    """An observation file that has been looked into."""

    path: Path
    member: str | None
    """Its name in a zip."""
    header: Header
    start: float

    @property
    def name(self) -> str:
        return display_name(self.path, self.member)

    def epochs(self, tally: Tally) -> Iterator[Epochs]:
        with (
            open_binary(self.path, tally, self.member) as stream,
            open_lines(stream, self.name, tally) as lines,
        ):
            yield from read_epochs(records(lines, self.name), self.name, tally)


def files_in(path: Path, tally: Tally) -> list[File]:
    """The file itself if it is RINEX, or the observation files in a zip, or none."""
    files, others = [], []
    for member in zip_members(path) or (None,):
        name, unheeded = display_name(path, member), Tally(is_quiet=True)
        with open_binary(path, unheeded, member) as stream:
            kind = kind_in(stream.read(HEAD_BYTES))
        if kind is None or (member and kind.content != "O"):
            others.append(name)
            continue
        with open_binary(path, unheeded, member) as stream, open_lines(stream, name, unheeded) as f:
            opening = list(islice(records(f, name), _OPENING))
        times = [record.t for record in opening if record.kind == "epoch"]
        files.append(File(path, member, opening[0].header, min(times, default=-math.inf)))
    for name in others if files else ():
        tally.skip(NOT_OBSERVATIONS, name)
    return files


def read(files: Sequence[File], common: CommonOptions, tally: Tally) -> Iterator[Block]:
    """One station's files, joined in time."""
    files = sorted(files, key=lambda file: file.start)
    place = next((file.header.place for file in files if file.header.place), None)
    epochs = joined([Stretch(file.name, file.start, file.epochs(tally)) for file in files], tally)
    return _blocks(epochs, place, files[0].name, common, read_sky(common, tally), tally)


def read_stream(
    stream: BinaryIO, common: CommonOptions, tally: Tally, name: str
) -> Iterator[Block]:
    """A file that can be read only once, such as a pipe."""
    sky = read_sky(common, tally)
    with open_lines(stream, name, tally) as lines:
        walk = records(lines, name)
        first = next(walk)
        epochs = read_epochs(chain([first], walk), name, tally)
        yield from _blocks(epochs, first.header.place, name, common, sky, tally)


def _blocks(
    batches: Iterable[Epochs],
    place: Place | None,
    name: str,
    common: CommonOptions,
    sky: Sky,
    tally: Tally,
) -> Iterator[Block]:
    sampler = sampler_at(place, name, common, sky, tally)
    return (block for block in map(sampler.block, batches) if len(block.t))


def sampler_at(
    place: Place | None, name: str, common: CommonOptions, sky: Sky, tally: Tally
) -> Sampler:
    """For a file whose header states this place, or none."""
    sampler = Sampler(common, sky, tally)
    sampler.place = place or sampler.place
    if sky and not sampler.place:
        raise SettingError(f"{name} gives no position, so --nav needs --position LAT,LON,HEIGHT")
    return sampler
