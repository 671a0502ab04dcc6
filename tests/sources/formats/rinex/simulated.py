"""A simulated GPS sky, and RINEX written without the code that reads it.

`python -m tests.sources.formats.rinex.simulated samples` writes samples/reflection.*.
"""

import math
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from monitor.sources.formats.options import SourceOptions
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.support import read_recordings

NOON = datetime(2025, 3, 12, 12, tzinfo=UTC).timestamp()
WEEK, TIME_OF_WEEK = 2357, 302_400  # of 12:00:00 GPS time on that day
L1 = 299_792_458 / 1575.42e6
ANTENNA = np.array([6_378_137.0, 0, 0])  # on the equator: x is up, y east and z north
AXIS, INCLINATION, EARTH_RATE = 26_560e3, math.radians(55), 7.2921151467e-5
# Each circular orbit's longitude of the node at noon, and the angle past it, in degrees.
ORBITS = {
    "G03": (0, 10),
    "G07": (-50, 30),
    "G08": (20, 35),
    "G14": (40, -30),
    "G16": (-10, -35),
    "G19": (-60, 75),
    "G22": (170, 140),
    "G30": (150, 215),
}


def position(satellite, t):
    """Of one of ORBITS by its name, or of any pair of angles like theirs."""
    node, past = map(math.radians, ORBITS.get(satellite, satellite))
    node -= EARTH_RATE * (t + 18)
    past += math.sqrt(3.986005e14 / AXIS**3) * (t + 18)
    x, y = AXIS * math.cos(past), AXIS * math.sin(past) * math.cos(INCLINATION)
    z = AXIS * math.sin(past) * math.sin(INCLINATION)
    cos, sin = math.cos(node), math.sin(node)
    return np.array([x * cos - y * sin, x * sin + y * cos, z])


def distance(satellite, t):
    return np.linalg.norm(position(satellite, t - 0.075) - ANTENNA)


def angles(satellite, t):
    up, east, north = position(satellite, t) - ANTENNA
    azimuth = math.degrees(math.atan2(east, north)) % 360
    return math.degrees(math.atan2(up, math.hypot(east, north))), azimuth


def flight(satellite, t, antenna=ANTENNA):
    """The metres that the signal travels, while the Earth turns under it."""
    seconds = 0.075
    for _ in range(3):
        x, y, z = position(satellite, t - seconds)
        cos, sin = math.cos(EARTH_RATE * seconds), math.sin(EARTH_RATE * seconds)
        metres = math.dist((x * cos + y * sin, y * cos - x * sin, z), antenna)
        seconds = metres / 299_792_458
    return metres


def air_delay(satellite, t, dispersion=1.0):
    """Metres: a flat troposphere, and a night's ionosphere in a shell 350 km up."""
    elevation = math.radians(angles(satellite, t)[0])
    slant = 1 / math.sqrt(1 - (6371 / 6721 * math.cos(elevation)) ** 2)
    return 2.43 / math.sin(elevation) + 1.5 * slant * dispersion


def measure(satellite, t, error=0.0, cn0=45.0):
    """Pseudorange, carrier, Doppler and C/N0, `t` seconds after NOON."""
    rate = distance(satellite, t + 0.5) - distance(satellite, t - 0.5)
    return distance(satellite, t) + error, distance(satellite, t) / L1, -rate / L1, cn0


def labelled(text, label):
    return f"{text:<60}{label}\n"


def header(marker="SIMULATED", types="G    4 C1C L1C D1C S1C", place=ANTENNA, more="", time="GPS"):
    return (
        labelled("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE")
        + labelled(marker, "MARKER NAME")
        + labelled("".join(f"{x:14.4f}" for x in place), "APPROX POSITION XYZ")
        + labelled(types, "SYS / # / OBS TYPES")
        + more
        + labelled(f"  2025     3    12    12     0   18.0000000     {time}", "TIME OF FIRST OBS")
        + labelled("", "END OF HEADER")
    )


def fields(values):
    return "".join(" " * 16 if value is None else f"{value:14.3f}  " for value in values)


def epoch(t, satellites=None, flag=0):
    satellites = {name: measure(name, t) for name in ORBITS} if satellites is None else satellites
    stamp = datetime.fromtimestamp(NOON + t + 18, UTC)
    lines = [f"> {stamp:%Y %m %d %H %M %S.%f}0  {flag}{len(satellites):3}"]
    lines += [(name + fields(values)).rstrip() for name, values in satellites.items()]
    return "\n".join(lines) + "\n"


def observations(times=range(6), **choices):
    return header(**choices) + "".join(map(epoch, times))


def old_observations(times=range(6)):
    """RINEX 2, with two lines for each satellite, of which the second is empty for G07."""
    text = labelled("     2.11           OBSERVATION DATA    G", "RINEX VERSION / TYPE")
    text += labelled("     6    C1    L1    D1    S1    P2    S2", "# / TYPES OF OBSERV")
    text += labelled("", "END OF HEADER")
    for t in times:
        text += f" 25  3 12 12  0{t + 18:11.7f}  0{len(ORBITS):3}{''.join(ORBITS)}\n"
        for name in ORBITS:
            text += fields(measure(name, t)).rstrip() + "\n"
            text += "\n" if name == "G07" else fields([30]).rstrip() + "\n"
    return text


def navigation(day=12):
    text = labelled("     3.04           N: GNSS NAV DATA    G", "RINEX VERSION / TYPE")
    text += labelled("Simulated: circular orbits", "COMMENT")
    for name, first in (("GPSA", 1e-12), ("GPSB", 72_000)):  # a night's ionosphere, all day
        values = "".join(f"{value:12.4E}" for value in (first, 0, 0, 0))
        text += labelled(f"{name} {values}", "IONOSPHERIC CORR")
    text += labelled("", "END OF HEADER")
    for satellite, (node, past) in ORBITS.items():
        node = math.remainder(math.radians(node) + EARTH_RATE * TIME_OF_WEEK, math.tau)
        rows = [
            (0, 0, 0),
            (1, 0, 0, math.radians(past)),
            (0, 0, 0, math.sqrt(AXIS)),
            (TIME_OF_WEEK + (day - 12) * 86_400, 0, node, 0),
            (INCLINATION, 0, 0, 0),
            (0, 1, WEEK, 0),
            (2, 0, 0, 1),
            (TIME_OF_WEEK, 4),
        ]
        lines = ("".join(f"{value:19.12E}" for value in row) for row in rows)
        text += f"{satellite} 2025 03 {day} 12 00 00" + "\n    ".join(lines) + "\n"
    return text


def reflected_epochs():
    """Three minutes. From 120 s to 140 s, G07 is 12 dB down, and its range long and noisy."""
    noise = np.random.RandomState(1)
    for t in range(180):
        satellites = {}
        for name in ORBITS:
            is_hit = name == "G07" and 120 <= t < 140
            error = noise.normal(25, 3) if is_hit else noise.normal(0, 0.06)
            level = 41 + 8 * math.sin(math.radians(angles(name, t)[0])) - 12 * is_hit
            satellites[name] = measure(name, t, error, round(4 * noise.normal(level, 0.4)) / 4)
        yield t, satellites


def reflection():
    note = labelled("Simulated. G07 is reflected for 20 s from 12:02:00 UTC", "COMMENT")
    text = header(more=note)
    for t, satellites in reflected_epochs():
        for name, (code, *rest) in satellites.items():
            satellites[name] = (
                code + flight(name, t) - distance(name, t) + air_delay(name, t),
                *rest,
            )
        text += epoch(t, satellites)
    return text


def ranges():
    """The same pseudoranges, less the air and the Earth's turn, each beside its satellite."""
    text = "t,channel,pseudorange,x,y,z\n"
    for t, satellites in reflected_epochs():
        for name, (pseudorange, *_) in satellites.items():
            metres = (f"{value:.2f}" for value in (pseudorange, *position(name, t - 0.075)))
            text += f"{NOON + t:.0f},{name}-1C,{','.join(metres)}\n"
    return text


def read(folder, *contents, tally=None, **common):
    """The samples of files with these contents."""
    paths = [folder / f"file{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    blocks = read_recordings(paths, SourceOptions(CommonOptions(**common)), tally or Tally())
    return [sample for block in blocks for sample in block]


if __name__ == "__main__":
    Path(sys.argv[1], "reflection.rnx").write_text(reflection())
    Path(sys.argv[1], "reflection.nav").write_text(navigation())
    Path(sys.argv[1], "reflection.ranges").write_text(ranges())
