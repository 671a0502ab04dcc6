"""Which recordings are one receiver's. No receiver gives a channel twice for the same time."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence, Set
from dataclasses import dataclass
from itertools import count, islice
from pathlib import PurePath

import numpy as np

from monitor.gnss.timescales import GPS_EPOCH
from monitor.samples import DEFAULT_RECEIVER, MAX_NAME_LENGTH, Block, Sample
from monitor.sources.unpacking import bare_name

_GRAIN = 10.0  # seconds
_LONGEST_PAUSE = 300.0
# A logger may repeat this much when it begins a new file.
_SEAM = 10.0
# A clock that starts below this counts from the start of its file, and says nothing of others.
_FRESH_CLOCK = 60.0


@dataclass(frozen=True)
class Coverage:
    """The channels and the stretches of time for which a recording has samples."""

    channels: frozenset[str] = frozenset()
    stretches: tuple[tuple[float, float], ...] = ()
    start: float = 0.0
    receivers: frozenset[str] = frozenset()

    @classmethod
    def of(cls, items: Iterable[Sample | Block], unnamed: Container[str]) -> "Coverage":
        """Only the channels of the `unnamed` receivers count: the others have named their own."""
        names: set[tuple[str, str]] = set()
        grains: dict[float, tuple[float, float]] = {}
        for item in items:
            names.update(item.names if isinstance(item, Block) else [(item.receiver, item.channel)])
            for t in np.unique(item.t).tolist() if isinstance(item, Block) else (item.t,):
                first, last = grains.get(t // _GRAIN, (t, t))
                grains[t // _GRAIN] = min(first, t), max(last, t)
        stretches: list[tuple[float, float]] = []
        for first, last in sorted(grains.values()):
            is_joined = bool(stretches) and first - stretches[-1][1] <= _LONGEST_PAUSE
            stretches.append((stretches.pop()[0] if is_joined else first, last))
        # What comes before a receiver has found the date is on no common scale.
        stretches = [stretch for stretch in stretches if stretch[0] > GPS_EPOCH] or stretches
        start = stretches[0][0] if stretches else 0.0
        channels = frozenset(channel for receiver, channel in names if receiver in unnamed)
        receivers = frozenset(receiver for receiver, _ in names)
        return cls(channels, tuple(stretches) if start >= _FRESH_CLOCK else (), start, receivers)

    def clashes_with(self, other: "Coverage") -> bool:
        """Whether the two cannot be one receiver's."""
        return not self.channels.isdisjoint(other.channels) and any(
            min(end, other_end) - max(start, other_start)
            > min(_SEAM, (end - start) / 2, (other_end - other_start) / 2)
            for start, end in self.stretches
            for other_start, other_end in other.stretches
        )


# From the fewest receivers to the most.
_NAMINGS: tuple[Callable[[PurePath], str], ...] = (
    lambda path: bare_name(path.parent.name),
    lambda path: re.sub(r"[\W_]*\d.*", "", bare_name(path.name)),
    lambda path: re.split(r"[-_. ]", path.name)[0],
    lambda path: bare_name(path.name),
    lambda path: path.name,
    lambda path: f"{path.parent.name}-{path.name}",
)


def receiver_names(
    paths: Sequence[PurePath],
    coverages: Sequence[Coverage],
    given: str,
    taken: Set[str] = frozenset(),
) -> list[str]:
    """A receiver for each recording: `given`, unless some cover the same time.

    >>> hours = [Coverage(frozenset(["G07"]), ((t, t + 3599),)) for t in (3600, 7200)]
    >>> files = [PurePath(f"{site}_{hour}.ubx") for site in ("roof", "mast") for hour in (1, 2)]
    >>> receiver_names(files, hours * 2, "default")
    ['roof', 'roof', 'mast', 'mast']
    """
    if not _any_clash(coverages, [given] * len(paths)):
        return [given] * len(paths)
    prefix = "" if given == DEFAULT_RECEIVER else f"{given}-"
    for naming in _NAMINGS:
        own = ["".join(filter(str.isprintable, naming(path))) for path in paths]
        names = [(prefix + name)[-MAX_NAME_LENGTH:] for name in own]
        if all(own) and taken.isdisjoint(names) and not _any_clash(coverages, names):
            return names
    numbered = (f"{prefix}{number}"[-MAX_NAME_LENGTH:] for number in count(1))
    return list(islice((name for name in numbered if name not in taken), len(paths)))


def _any_clash(coverages: Sequence[Coverage], names: Sequence[str]) -> bool:
    """Between two of one name. In order of time, as there may be too many to try each pair."""
    unended: dict[str, list[Coverage]] = defaultdict(list)
    for coverage, name in sorted(zip(coverages, names, strict=True), key=lambda p: p[0].start):
        if coverage.channels and coverage.stretches:
            others = [other for other in unended[name] if other.stretches[-1][1] >= coverage.start]
            if any(map(coverage.clashes_with, others)):
                return True
            unended[name] = [*others, coverage]
    return False
