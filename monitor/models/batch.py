"""Samples as arrays, as the models and the detector see them."""

from typing import NamedTuple

from monitor.models.rows import Flags, Floats, Integers, Objects
from monitor.samples import WATCHED

SAM, RATIO, CN0, DIVERGENCE = range(len(WATCHED))


class Batch(NamedTuple):
    """Each field has an entry for each sample. NaN is for what a sample does not carry."""

    t: Floats
    values: Floats
    """A column for each of `WATCHED`."""
    sigma: Floats
    elevation: Floats
    azimuth: Floats
    buffering: Floats
    locked: Flags
    reset: Flags
    model: Objects
    arrival: Integers
    """The sample's place in the input."""
    rows: Integers
    receiver: Integers
    kind: Integers
    """Its channel's row, its receiver's, and its column among that receiver's kinds of signal."""
    interval: Floats
    """Between the samples of its channel."""

    def take(self, chosen: Flags | Integers | slice) -> "Batch":
        return Batch._make([field[chosen] for field in self])

    def where(self, chosen: Flags) -> "Batch":
        return self if chosen.all() else self.take(chosen)
