"""An observation file to samples."""

from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from monitor.errors import SettingError
from monitor.gnss.place import Place
from monitor.samples import Block
from monitor.sources.formats.rinex.epochs import read_epochs
from monitor.sources.formats.rinex.records import records
from monitor.sources.formats.rinex.text import open_lines
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally


def read_stream(
    stream: BinaryIO, common: CommonOptions, tally: Tally, name: str
) -> Iterator[Block]:
    """The samples of a file that can be read only once, such as a pipe."""
    with open_lines(stream, name, tally) as lines:
        walk = records(lines, name)
        first = next(walk)
        epochs = read_epochs(chain([first], walk), name, tally)
        yield from sampler_at(first.header.place, name, common, tally).blocks(epochs)


def sampler_at(place: Place | None, name: str, common: CommonOptions, tally: Tally) -> Sampler:
    """The sampler for a file whose header states this place, or states none."""
    sampler = Sampler(common, tally)
    sampler.place = place or sampler.place
    if common.nav and not sampler.place:
        raise SettingError(f"{name} gives no position, so --nav needs --position LAT,LON,HEIGHT")
    return sampler
