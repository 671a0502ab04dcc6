"""A receiver's positions over time, thinned so that no extreme and no change of state is lost."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from monitor.client.positions import Position
from monitor.messages import PositionEvent, State

# Metres. No error on Earth is larger, and a level near the largest float cannot be rounded up.
LARGEST_LEVEL = 1e9
_KEPT_OF_A_RUN = 8  # at most: its two ends, and two extremes of three quantities


class Stay(NamedTuple):
    """One position, and the time for which it stood."""

    start: float
    end: float
    state: State
    reason: str | None
    level: float | None
    place: tuple[float, float] | None
    """Latitude and longitude."""

    @classmethod
    def of(cls, position: PositionEvent | Position, start: float, end: float) -> Self:
        place = level = None
        if position.latitude is not None and position.longitude is not None:
            place = position.latitude, position.longitude
        # The level of a late, disputed or spoofed position protects nothing.
        if (
            position.protection_level is not None
            and position.state != "unmonitored"
            and position.reason != "spoofing"
        ):
            level = min(position.protection_level, LARGEST_LEVEL)
        return cls(start, end, position.state, position.reason, level, place)

    @property
    def condition(self) -> str:
        return self.reason or self.state


class Course:
    """After thinning, a stay that is kept also covers the time of those dropped after it."""

    def __init__(self) -> None:
        self.stays: list[Stay] = []
        self.stride = 1
        """The length of the runs of which only the ends and the extremes are kept."""
        self._numbers: list[int] = []
        """Of each stay that is kept, counted from 0."""
        self._count = 0

    def add(self, stay: Stay) -> None:
        self.stays.append(stay)
        self._numbers.append(self._count)
        self._count += 1

    def thin(self, most: int) -> None:
        """Go down to `most` stays, or as near as the changes of state allow."""
        if len(self.stays) > most and self.stride > 1:
            self._keep_extremes()
        # Where the state keeps changing, longer runs would save little and blur the rest.
        while len(self.stays) > most and _KEPT_OF_A_RUN * self._count / self.stride > most:
            self.stride *= 2
            self._keep_extremes()

    def _keep_extremes(self) -> None:
        stays: list[Stay] = []
        numbers: list[int] = []
        for first, run in self._runs():
            kept = _extremes(run)
            for index, stay in enumerate(run):
                if index in kept:
                    stays.append(stay)
                    numbers.append(self._numbers[first + index])
                else:
                    stays[-1] = stays[-1]._replace(end=stay.end)
        self.stays = stays
        self._numbers = numbers

    def _runs(self) -> Iterator[tuple[int, list[Stay]]]:
        """Stays in one stride and one condition with no gap, each run after its first index."""
        first = 0
        for index in range(1, len(self.stays)):
            before = self.stays[index - 1]
            stay = self.stays[index]
            in_stride = self._numbers[index] // self.stride == self._numbers[first] // self.stride
            if not (in_stride and stay.start == before.end and stay.condition == before.condition):
                yield first, self.stays[first:index]
                first = index
        yield first, self.stays[first:]


def _extremes(run: list[Stay]) -> set[int]:
    """The indices of the first, the last, and the least and most in level and each coordinate."""
    levels = {n: stay.level for n, stay in enumerate(run) if stay.level is not None}
    places = {n: stay.place for n, stay in enumerate(run) if stay.place}
    latitudes = {n: latitude for n, (latitude, _) in places.items()}
    # Longitudes count from the far side of the Earth, as the date line may lie within the run.
    far_side = next((longitude + 180 for _, longitude in places.values()), 0.0)
    longitudes = {n: (longitude - far_side) % 360 for n, (_, longitude) in places.items()}
    kept = {0, len(run) - 1}
    for values in filter(None, (levels, latitudes, longitudes)):
        kept |= {min(values, key=values.__getitem__), max(values, key=values.__getitem__)}
    return kept
