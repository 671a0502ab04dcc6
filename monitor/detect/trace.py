"""A point of the engine's trace: what it knew just after it accepted a sample."""

from typing import NamedTuple

from monitor.messages import Reason, State
from monitor.samples import Metric, Watched


class Point(NamedTuple):
    """One accepted sample and its verdict, by its best metric. What is not known is None."""

    t: float
    receiver: str
    channel: str
    value: float | None
    statistic: float | None
    threshold: float | None
    state: State
    reason: Reason | None
    metric: Metric
    mean: float | None
    """The nominal mean and standard deviation that were published for it."""
    sigma: float | None
    pfa: float | None
    pmd: float | None
    range_sigma: float | None = None
    elevation: float | None = None
    azimuth: float | None = None
    cn0: float | None = None
    expected_cn0: float | None = None
    """The C/N0 in open sky, for this receiver, kind of signal and elevation."""
    divergence: float | None = None
    cause: tuple[Watched, ...] = ()
    """The metrics that raised the alarm, if there is one, apart from the residual."""
    residual: float | None = None
    residual_sigma: float | None = None
    evidence: tuple[str, ...] = ()
    """All the metrics that crossed, in an alarm."""
