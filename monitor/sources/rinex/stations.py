"""Which observation files are one station's."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import PurePath

from monitor.sources.rinex.reader import File

logger = logging.getLogger(__name__)

FURTHEST = 1000.0
"""Metres between the places that one station's headers state."""
_STANDARD_NAME = re.compile(
    r"\w{4}\d\d[A-Z]{3}(?=_[RSU]_\d{11}_)|\w{4}(?=\d{3}[0A-X](\d\d)?\.\d\d[OD])", re.ASCII
)


def stations_of(files: Sequence[File]) -> dict[str, list[File]]:
    """By marker, in capitals. Where that is blank, a standard file name states the station."""
    stations: dict[str, list[File]] = {}
    for file in files:
        stations.setdefault(file.header.station or _by_name(file), []).append(file)
    for own in stations.values():
        _warn_of_strangers(own)
    return stations


def _by_name(file: File) -> str:
    found = _STANDARD_NAME.match(PurePath(file.member or file.path).name.upper())
    return found[0] if found else ""


def _warn_of_strangers(files: Sequence[File]) -> None:
    """They may yet be one rover's, or a station's whose receiver was replaced."""
    places = [(f.name, f.header.place.earth_fixed()) for f in files if f.header.place]
    models = [(f.name, f.header.receiver) for f in files if f.header.receiver]
    doubts = [
        (places[0][0], name, f"places {apart / 1e3:,.0f} km apart")
        for name, place in places
        if (apart := math.dist(place, places[0][1])) > FURTHEST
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
