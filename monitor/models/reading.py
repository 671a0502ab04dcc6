"""A sample as the models and the detector see it."""

from math import isinf, isnan, nan
from typing import Final

from mypy_extensions import i64, mypyc_attr

from monitor.samples import Parameters

# Places in `WATCHED`. A channel's best metric is the first that it has of those before DIVERGENCE.
SAM: Final = 0
RATIO: Final = 1
CN0: Final = 2
DIVERGENCE: Final = 3


@mypyc_attr(acyclic=True, free_list_len=1)
class Reading:
    """NaN is for what the sample does not carry."""

    def __init__(
        self,
        receiver: str,
        channel: str,
        t: float,
        sam: float,
        ratio: float,
        cn0: float,
        divergence: float,
        sigma: float,
        elevation: float,
        azimuth: float,
    ) -> None:
        self.receiver, self.channel, self.t = receiver, channel, t
        self.sam, self.ratio, self.divergence, self.sigma = sam, ratio, divergence, sigma
        # Receivers write a C/N0 of 0 for a signal that they do not track.
        self.cn0 = nan if cn0 == 0 else cn0
        self.elevation = nan if isinf(elevation) else elevation
        self.azimuth = nan if isinf(azimuth) else azimuth
        self.carried = carried = (
            _bit(sam, SAM) | _bit(ratio, RATIO) | _bit(self.cn0, CN0) | _bit(divergence, DIVERGENCE)
        )
        self.best = best_of(carried)
        self.buffering, self.locked, self.reset = 0.0, True, False
        self.model: Parameters | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.receiver, self.channel

    def value(self, metric: int) -> float:
        if metric == SAM:
            return self.sam
        if metric == RATIO:
            return self.ratio
        return self.cn0 if metric == CN0 else self.divergence

    def carries(self, metric: int) -> bool:
        return has(self.carried, metric)


def has(metrics: i64, metric: i64) -> bool:
    """A set of metrics is a number, with a bit for each."""
    return metrics >> metric & 1 == 1


def best_of(metrics: i64) -> int:
    """DIVERGENCE if there is no other."""
    for metric in range(DIVERGENCE):
        if has(metrics, metric):
            return metric
    return DIVERGENCE


def _bit(value: float, metric: i64) -> i64:
    return 0 if isnan(value) else 1 << metric
