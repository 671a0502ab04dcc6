"""The files of `replay --track`: the position at each epoch, as CSV or as NMEA."""

from datetime import UTC, datetime
from functools import reduce
from operator import xor
from pathlib import Path
from typing import TextIO

from monitor.errors import SettingError
from monitor.messages import PositionEvent
from monitor.views.text import csv_cell, is_unix_time

ONE_RECEIVER = "a .nmea track cannot name its receivers: give it one alone, or use .csv"

_COLUMNS = (
    "t", "receiver", "latitude", "longitude", "height", "protection_level", "state", "reason",
    "satellites",
)  # fmt: skip
# GST has no field for a protection level. Three of its sigmas are given as the level, which makes
# them far wider than the error usually is.
_SIGMAS_IN_LEVEL = 3


def is_nmea(path: Path) -> bool:
    """Whether a track's name asks for NMEA, and not for CSV. Any other name is refused."""
    if path.suffix.lower() not in (".csv", ".nmea"):
        raise SettingError(f"--track {path}: its name must end in .csv or .nmea")
    return path.suffix.lower() == ".nmea"


class TrackWriter:
    """Writes positions to an open text file, in the format that `path` asks for."""

    def __init__(self, path: Path, file: TextIO) -> None:
        self.receivers: set[str] = set()
        self._is_nmea = is_nmea(path)
        self._write = file.write
        if not self._is_nmea:
            self._write(",".join(_COLUMNS) + "\n")

    def add(self, event: PositionEvent) -> None:
        self.receivers.add(event.receiver)
        if self._is_nmea and len(self.receivers) > 1:
            raise SettingError(ONE_RECEIVER)
        self._write(_nmea_sentences(event) if self._is_nmea else _csv_row(event))


def _csv_row(event: PositionEvent) -> str:
    fields = vars(event) | {"receiver": csv_cell(event.receiver)}
    return ",".join("" if fields[name] is None else str(fields[name]) for name in _COLUMNS) + "\n"


def _nmea_sentences(event: PositionEvent) -> str:
    """RMC, GGA and GST. Where the state is not `ok`, they say so and hold no position.

    Some programs read the coordinates of a sentence without a look at its flag.
    """
    time = date = ""
    if is_unix_time(event.t):
        moment = datetime.fromtimestamp(round(event.t, 2), UTC)
        time, date = f"{moment:%H%M%S.%f}"[:9], f"{moment:%d%m%y}"
    bodies = f"RMC,{time},V,,,,,,,{date},,,N", f"GGA,{time},,,,,0,00,,,M,,M,,", f"GST,{time},,,,,,,"
    latitude, longitude, level = event.latitude, event.longitude, event.protection_level
    if event.state == "ok" and latitude is not None and longitude is not None and level:
        place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
        height = "" if event.height is None else f"{event.height:.2f}"
        sigma = f"{level / _SIGMAS_IN_LEVEL:.1f}"
        bodies = (
            f"RMC,{time},A,{place},,,{date},,,A",
            # There is no geoid here, so the altitude is above the ellipsoid and the separation 0.
            f"GGA,{time},{place},1,{event.satellites or 0:02},,{height},M,0.0,M,,",
            f"GST,{time},,{sigma},{sigma},0.0,{sigma},{sigma},",
        )
    return "".join(f"$GN{body}*{reduce(xor, f'GN{body}'.encode()):02X}\r\n" for body in bodies)


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    """Degrees and minutes. They are rounded as one number, so that no minute reads 60."""
    whole, millionths = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{digits}}{millionths / 1e6:09.6f},{hemispheres[degrees < 0]}"
