"""The values that go along with a log's best metric. A fault in one costs only that value."""

import math
from collections.abc import Mapping, Sequence

from monitor.errors import InputError
from monitor.samples import Column
from monitor.sources.formats.logs.log import Log, Unusable
from monitor.sources.formats.logs.numbers import Numbers, is_missing

ANGLES: tuple[Column, ...] = ("elevation", "azimuth")
OF_POSITION: tuple[Column, ...] = ("residual", "residual_sigma")
OF_RANGES: tuple[Column, ...] = ("divergence", *OF_POSITION)
LIMITS: Mapping[Column, float] = {"elevation": 90, "azimuth": 360}


def read_companions(
    cells: Sequence[str], places: Mapping[Column, int], numbers: Numbers, log: Log, line: int
) -> dict[Column, float]:
    """Those that the row has."""
    values: dict[Column, float] = {}
    for name, place in places.items():
        if is_missing(cells[place]):
            continue
        try:
            value = numbers.read(cells[place])
        except (Unusable, InputError):
            log.skip(f"a cell with an unreadable {name}", line)
            continue
        if name == "residual_sigma" and value < 0:
            log.skip("a cell with a negative residual_sigma", line)
        elif abs(value) > LIMITS.get(name, math.inf):
            log.skip(f"a cell with an {name} out of range", line)
        elif name != "cn0" or value > 0:
            values[name] = value
    # A residual with no sigma counts as well determined, which one that has lost its sigma is not.
    if "residual_sigma" in places and "residual_sigma" not in values and "residual" in values:
        del values["residual"]
        log.skip("a residual with no residual_sigma", line)
    return values
