"""`range_sigma` for a source that needs it before the engine has seen the samples."""

from math import nan

from monitor.gnss.signals import kind_of
from monitor.models.floats import FlatSample
from monitor.models.sky import OpenSky, SignalQuality


class RangeWeights:
    """Follows one receiver's sky as the engine does, and tests nothing."""

    def __init__(self) -> None:
        self._sky = OpenSky()
        self._signals: dict[str, SignalQuality] = {}

    def sigmas(
        self,
        interval: float,
        channels: list[str],
        cn0: list[float],
        divergence: list[float],
        elevation: list[float],
    ) -> list[float]:
        """Return the `range_sigma` of each signal of the next epoch, in metres."""
        found = []
        for n, name in enumerate(channels):
            if (signal := self._signals.get(name)) is None:
                signal = SignalQuality(self._sky, self._sky.kind(kind_of(name)))
                self._signals[name] = signal
            sample = FlatSample(
                "", name, nan, nan, nan, cn0[n], divergence[n], nan, nan, nan, elevation[n], nan
            )
            signal.update(sample, interval, diverging=False)
            found.append(signal.range_sigma)
        self._sky.close_epoch()
        return found
