"""RINEX observation files: which of them are one station's, and that station's samples."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePath

from monitor.gnss.epochs import Epochs
from monitor.samples import Block
from monitor.sources.files.joining import Stretch, joined
from monitor.sources.formats.rinex.epochs import read_epochs, sampler_at
from monitor.sources.formats.rinex.header import Header
from monitor.sources.formats.rinex.records import records
from monitor.sources.formats.rinex.text import HEAD_BYTES, kind_in, open_lines
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import display_name, open_binary, zip_members

logger = logging.getLogger(__name__)

FURTHEST = 1000.0
"""Metres between the places that one station's headers state."""
# The long and the short form, checked only against the names of archives' files: ESBC00DNK_R_2020…,
# delf0010.21o and AJAC3550.21O.
_STANDARD_NAME = re.compile(
    r"\w{4}\d\d[A-Z]{3}(?=_[RSU]_\d{11}_)|\w{4}(?=\d{3}[0A-X](\d\d)?\.\d\d[OD])", re.ASCII
)


NOT_OBSERVATIONS = "file in a zip that is not RINEX observations"
_OPENING = 8  # records that are looked at for the first time


@dataclass(frozen=True)
class RinexFile:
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


def rinex_files_in(path: Path, tally: Tally) -> list[RinexFile]:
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
        files.append(RinexFile(path, member, opening[0].header, min(times, default=-math.inf)))
    for name in others if files else ():
        tally.skip(NOT_OBSERVATIONS, name)
    return files


def read_station(
    files: Sequence[RinexFile], common: CommonOptions, tally: Tally
) -> Iterator[Block]:
    """One station's files, joined in time."""
    files = sorted(files, key=lambda file: file.start)
    place = next((file.header.place for file in files if file.header.place), None)
    epochs = joined([Stretch(file.name, file.start, file.epochs(tally)) for file in files], tally)
    return sampler_at(place, files[0].name, common, tally).blocks(epochs)


def stations_of(files: Sequence[RinexFile]) -> dict[str, list[RinexFile]]:
    """By marker, in capitals. Where that is blank, a standard file name states the station."""
    stations: dict[str, list[RinexFile]] = {}
    for file in files:
        stations.setdefault(file.header.station or _by_name(file), []).append(file)
    for own in stations.values():
        _warn_of_strangers(own)
    return stations


def _by_name(file: RinexFile) -> str:
    found = _STANDARD_NAME.match(PurePath(file.member or file.path).name.upper())
    return found[0] if found else ""


def _warn_of_strangers(files: Sequence[RinexFile]) -> None:
    """They may yet be one rover's, or a station's whose receiver was replaced."""
    places = [(f.name, f.header.place) for f in files if f.header.place]
    models = [(f.name, f.header.receiver) for f in files if f.header.receiver]
    doubts = [
        (places[0][0], name, f"places {apart / 1e3:,.0f} km apart")
        for name, place in places
        if (apart := place.distance_to(places[0][1])) > FURTHEST
    ]
    doubts += [
        (models[0][0], name, "different receivers")
        for name, model in models
        if model != models[0][1]
    ]
    if doubts:
        logger.warning(
            "%s and %s state %s, but are read as one station; if they are two, give each its own "
            "MARKER NAME, or replay them apart",
            *doubts[0],
        )
