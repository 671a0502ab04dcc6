"""What goes into the engine: one sample, or a block of them as columns."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from pydantic import ConfigDict, Field, PlainSerializer, with_config

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Metric = Literal["sam", "ratio", "cn0"]
METRICS: tuple[Metric, ...] = ("sam", "ratio", "cn0")
"""The metrics that can carry a channel by themselves, best first. The rest only go beside one."""
Watched = Literal["sam", "ratio", "cn0", "divergence"]
WATCHED: tuple[Watched, ...] = (*METRICS, "divergence")
"""The metrics that `cause` and `others` can name. Released clients know no more."""
Tested = Literal["sam", "ratio", "cn0", "divergence", "residual"]
TESTED: tuple[Tested, ...] = (*WATCHED, "residual")
Column = Literal[
    "sam", "ratio", "cn0", "divergence", "residual", "residual_sigma",
    "sigma", "elevation", "azimuth",
]  # fmt: skip

Key = tuple[str, str]
"""The names of a receiver and of one of its channels."""

_K = TypeVar("_K")

DEFAULT_RECEIVER = "default"
MAX_NAME_LENGTH = 128
MAX_TAPS = 256
MAX_BUFFERING = 60.0
MAX_SATELLITES = 1000
MAX_BANDS = 16

# Lax pydantic would take NaN, "0.1" and true as numbers.
_WIRE = ConfigDict(strict=True, allow_inf_nan=False)

Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
Taps = Annotated[list[float], Field(max_length=MAX_TAPS)]
# By default NaN and infinity are sent as null. A residual whose sigma is unknown would then pass
# for one that is well determined. As text they are refused, and counted.
_NEVER_NULL = PlainSerializer(lambda value: value if math.isfinite(value) else str(value))


def is_valid_name(name: str) -> bool:
    """Control characters could forge a log line or a terminal escape."""
    return 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()


@with_config(_WIRE)
@dataclass(frozen=True, slots=True)
class Parameters:
    """Mean and variance when all is well (0) and under threat (1)."""

    mu0: float
    var0: float
    mu1: float
    var1: float


@with_config(_WIRE)
@dataclass(frozen=True, slots=True)
class Fix:
    """Where a receiver is at one epoch. With no coordinates, it says that this is not known."""

    latitude: Annotated[float, Field(ge=-90, le=90), _NEVER_NULL] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180), _NEVER_NULL] | None = None
    """Degrees, in WGS 84."""
    height: Annotated[float, _NEVER_NULL] | None = None
    """Metres above the ellipsoid."""
    protection_level: Annotated[float, Field(gt=0), _NEVER_NULL] | None = None
    """Metres: the radius that the horizontal error is measured to stay within. No proved bound."""
    satellites: Annotated[int, Field(ge=0, le=MAX_SATELLITES)] | None = None
    """How many entered it."""


@with_config(_WIRE)
@dataclass(frozen=True, slots=True)
class Readings:
    """What a source knows of its receiver as a whole, at one time. Any of it may be left out."""

    agc: Annotated[dict[Name, float], Field(max_length=MAX_BANDS)] | None = None
    """The front end's gain on each band, by any name and on any scale. More power lowers it."""
    jamming: bool | None = None
    spoofing: bool | None = None
    """Whether the receiver itself reports this."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """The receiver's own fix, in degrees."""
    code_drift: float | None = None
    """Metres a second by which most codes leave their carriers. `divergence` has it taken out.
    Without it, the codes' drift is no evidence of spoofing."""
    unread: bool = False
    """The source has skipped input since the last epoch. What is missing may have been tracked."""


@with_config(_WIRE)
@dataclass(slots=True)
class Sample:
    """One measurement of one channel. Each metric that it carries is monitored."""

    t: float
    """Seconds, on the sender's own scale."""
    channel: Name
    receiver: Name = DEFAULT_RECEIVER
    sam: float | None = None
    ratio: float | None = None
    cn0: float | None = None
    sigma: Annotated[float, Field(gt=0)] | None = None
    """The measured noise of the best metric that this sample carries."""
    model: Parameters | None = None
    """The channel's parameters from this sample on."""
    taps: Taps | None = None
    offsets: Taps | None = None
    """Each tap's delay from the prompt, in chips."""
    locked: bool = True
    """False when the source doubts that it tracks a signal. The value is then not used."""
    reset: bool = False
    """True to forget what was learned of this channel, as for a new pass."""
    buffering: Annotated[float, Field(ge=0, le=MAX_BUFFERING)] = 0.0
    """Seconds for which the source may hold a sample back."""
    divergence: float | None = None
    """Metres: the change in pseudorange since the last epoch, less that of carrier or Doppler."""
    elevation: Annotated[float, Field(ge=-90, le=90)] | None = None
    azimuth: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Degrees."""
    residual: Annotated[float, _NEVER_NULL] | None = None
    """Metres: the pseudorange, less what the receiver's position and clock predict."""
    residual_sigma: Annotated[float, Field(ge=0), _NEVER_NULL] | None = None
    """Metres: how uncertain that prediction is. Without it, it is taken to be well determined."""
    position: Fix | None = None
    """The receiver's, at this time. One sample of each epoch carries it."""
    readings: Readings | None = None
    """Any sample may carry these. One that has no metric beside them is of the receiver alone, and
    its channel's name is not used."""


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples as columns, in which long recordings travel."""

    names: Sequence[tuple[str, str]]
    """(receiver, channel) pairs, without repeats."""
    index: "NDArray[np.intp]"
    """Each row's place in `names`."""
    t: "NDArray[np.float64]"
    columns: Mapping[Column, "NDArray[np.float64]"]
    """NaN where a sample lacks the value."""
    positions: Mapping[int, Fix] = field(default_factory=dict)
    readings: Mapping[int, Readings] = field(default_factory=dict)
    """Both are by the row that carries each."""

    def __iter__(self) -> Iterator[Sample]:
        columns = [(name, values.tolist()) for name, values in self.columns.items()]
        for row, (place, t) in enumerate(zip(self.index.tolist(), self.t.tolist(), strict=True)):
            receiver, channel = self.names[place]
            sample = Sample(t, channel, receiver, position=self.positions.get(row))
            sample.readings = self.readings.get(row)
            for name, values in columns:
                if not math.isnan(values[row]):
                    setattr(sample, name, values[row])
            yield sample


def flattened(items: Iterable[Sample | Block]) -> Iterator[Sample]:
    """The samples, with those of each block in its place."""
    return (sample for item in items for sample in (item if isinstance(item, Block) else (item,)))


def batches(
    samples: Iterable[Sample], most: int, key: Callable[[Sample], _K]
) -> Iterator[tuple[_K, list[Sample]]]:
    """Runs of samples that have the same key, cut into lists of at most so many."""
    for value, run in groupby(samples, key):
        while batch := list(islice(run, most)):
            yield value, batch
