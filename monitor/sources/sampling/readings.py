"""What a receiver says of itself, gathered from its messages until a sample can carry it."""

from dataclasses import replace
from itertools import islice
from math import nan

from monitor.gnss.place import Place
from monitor.samples import MAX_BANDS, METRICS, Block, Readings, Sample
from monitor.sources.tally import Tally

NO_CHANNEL = "receiver"
"""The channel's name in a sample that has readings alone."""

# Seconds. A fix that is told after its epoch's signals may go with the next epoch. An older one
# would pass for a jump.
_FIX_LASTS = 1.5


class PendingReadings:
    """Each reading is given out once."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._losses_at_signals = self._losses_told = tally.losses
        self.status: Readings | None = None
        """AGC and flags, which are worth a sample of their own where no signal is tracked."""
        self._fix: Place | None = None
        self._fixed_at = nan

    def note(self, status: Readings) -> None:
        self.status = combined(self.status, status)

    def note_fix(self, t: float, fix: Place | None) -> None:
        """Several messages may tell one epoch's fix. The first stands."""
        if fix and t != self._fixed_at:
            self._fix, self._fixed_at = fix, t

    def note_signals(self) -> None:
        """A part of an epoch has come whole.

        Damage after an epoch's last such part may be its own end, or all that came before the next
        epoch, so it is told with the next in any case.
        """
        self._losses_at_signals = self._tally.losses

    def take(self, t: float) -> Readings | None:
        """All that waits, for a sample of this time."""
        readings, self.status = self.status, None
        if self._fix and abs(t - self._fixed_at) <= _FIX_LASTS:
            longitude = round((self._fix.longitude + 180) % 360 - 180, 9)
            own = Readings(latitude=round(self._fix.latitude, 9), longitude=longitude)
            readings = combined(readings, own)
            self._fix = None
        if self._tally.losses > self._losses_told:
            readings = combined(readings, Readings(unread=True))
        self._losses_told = self._losses_at_signals
        return readings


def is_of_receiver_alone(item: Sample | Block) -> bool:
    """Whether it holds readings, and no signal."""
    if isinstance(item, Block):
        return bool(item.readings) and item.columns.keys().isdisjoint(METRICS)
    return item.readings is not None and all(getattr(item, name) is None for name in METRICS)


def combined(earlier: Readings | None, later: Readings) -> Readings:
    """The later value stands, but a flag that either has raised stays raised."""
    if earlier is None:
        return later
    stated = {
        name: value
        for name in ("latitude", "longitude", "code_drift")
        if (value := getattr(later, name)) is not None
    }
    agc = (earlier.agc or {}) | (later.agc or {})
    return replace(
        earlier,
        agc=dict(islice(agc.items(), MAX_BANDS)) or None,
        jamming=worst(earlier.jamming, later.jamming),
        spoofing=worst(earlier.spoofing, later.spoofing),
        unread=earlier.unread or later.unread,
        **stated,
    )


def worst(*flags: bool | None) -> bool | None:
    """True if any is raised, and None if none is known."""
    return max((flag for flag in flags if flag is not None), default=None)
