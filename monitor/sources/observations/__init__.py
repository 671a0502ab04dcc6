"""Where formats that carry ranges meet, and where divergence and angles are made, once.

A decoder makes an `Observation` of each signal, and hands whole epochs to a `Sampler`, or their
parts to an `Assembler`.
"""

from monitor.sources.observations.angles import Sky
from monitor.sources.observations.assembler import Assembler
from monitor.sources.observations.epochs import Epochs, Observation, epochs_of
from monitor.sources.observations.sampler import Sampler

__all__ = ["Assembler", "Epochs", "Observation", "Sampler", "Sky", "epochs_of"]
