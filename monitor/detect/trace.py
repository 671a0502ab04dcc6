"""What the engine knew just after it accepted a sample."""

from typing import NamedTuple

from monitor.messages import Reason, State
from monitor.samples import Metric


class Point(NamedTuple):
    """One accepted sample and its verdict. What is not known yet is None."""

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
    """The nominal mean and standard deviation that the sample was judged against."""
    sigma: float | None
    pfa: float | None
    pmd: float | None
