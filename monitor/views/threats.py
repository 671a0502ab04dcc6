"""Saying when `ok` is worth less than usual, as only a larger fault is sure to be caught."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import median_low

from monitor.messages import BoundsEvent, WindowBounds
from monitor.models.constants import DEFAULT_DROP, DEFAULT_SIGMAS
from monitor.views.text import printable

NOTABLE = 1.5
"""Times the default threat. Learning alone leaves a quiet channel's below this."""


def sensitivity(events: Iterable[BoundsEvent]) -> str:
    """From the bounds of the channels that are ok. Empty unless most are notably insensitive."""
    growths: dict[str, list[float]] = defaultdict(list)
    for event in events:
        for metric, growth in _growths(event):
            growths[metric].append(growth)
    typical = {metric: median_low(found) for metric, found in growths.items()}
    sizes = [_words(metric, growth) for metric, growth in typical.items() if growth >= NOTABLE]
    if not sizes:
        return ""
    return (
        f"On most channels, the smallest fault that is sure to be caught is {' or '.join(sizes)}, "
        "as they are noisy or have a short history."
    )


def remark(event: BoundsEvent) -> str:
    """The same for one channel; empty if the default is promised."""
    sizes = [_words(metric, growth) for metric, growth in _growths(event) if growth != 1]
    return f"pmd is for {' or '.join(sizes)}" if sizes else ""


def is_outranked(event: BoundsEvent, metric: str) -> bool:
    """Whether the residual has taken this metric's say, so that its promise is not in force."""
    return metric in ("cn0", "divergence") and bool(event.residual and event.residual.outranks)


def _growths(event: BoundsEvent) -> Iterator[tuple[str, float]]:
    """For each metric, the threat that is promised over the default."""
    windows: list[BoundsEvent | WindowBounds] = [event, *(event.others or ())]
    for window in windows:
        if window.default_shift and not is_outranked(event, window.metric):
            yield window.metric, abs(window.model.mu1 - window.model.mu0) / window.default_shift
        else:
            yield window.metric, 1.0


def _words(metric: str, growth: float) -> str:
    if metric == "cn0":
        return f"a drop of {growth * DEFAULT_DROP:.1f} dB in cn0 (normally {DEFAULT_DROP:g})"
    size = f"{growth * DEFAULT_SIGMAS:.1f} sigma in {printable(metric)}"
    return f"a shift of {size} (normally {DEFAULT_SIGMAS:g})"
