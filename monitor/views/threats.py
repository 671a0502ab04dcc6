"""Saying in words when the threat that is promised is larger than the default."""

from array import array
from collections.abc import Iterable, Iterator
from statistics import median

from monitor.messages import BoundsEvent, WindowBounds
from monitor.models.constants import DEFAULT_DROP, DEFAULT_SIGMAS
from monitor.views.text import counted, printable

Sizes = dict[str, "array[float]"]
"""By metric, each channel's promised threat: in dB for C/N0, and else in sigmas."""


def grown_threats(events: Iterable[BoundsEvent]) -> list[str]:
    """A line for each metric on which some of these channels are promised less than the default."""
    return sizes_in_words([grown_sizes(events)])


def grown_sizes(events: Iterable[BoundsEvent]) -> Sizes:
    sizes: Sizes = {}
    for event in events:
        for metric, size in _grown(event):
            sizes.setdefault(metric, array("d")).append(size)
    return sizes


def sizes_in_words(parts: Iterable[Sizes]) -> list[str]:
    sizes: Sizes = {}
    for part in parts:
        for metric, found in part.items():
            sizes.setdefault(metric, array("d")).extend(found)
    return [
        f"Noise or a short history has raised the {metric} threat on "
        f"{counted(len(found), 'channel')}: the promise is for {_words(metric, median(found))}"
        + (f" on the median one, and {max(found):.1f} at most." if len(found) > 1 else ".")
        for metric, found in sizes.items()
    ]


def remark(event: BoundsEvent) -> str:
    """The same for one channel; empty if the default is promised."""
    found = [f"{metric} threat raised to {_words(metric, size)}" for metric, size in _grown(event)]
    return "; ".join(found)


def is_outranked(event: BoundsEvent, metric: str) -> bool:
    """Whether the residual has taken this metric's say, so that its promise is not in force."""
    return metric in ("cn0", "divergence") and bool(event.residual and event.residual.outranks)


def _grown(event: BoundsEvent) -> Iterator[tuple[str, float]]:
    windows: list[BoundsEvent | WindowBounds] = [event, *(event.others or ())]
    for window in windows:
        if window.default_shift and not is_outranked(event, window.metric):
            size = abs(window.model.mu1 - window.model.mu0)
            in_sigmas = DEFAULT_SIGMAS * size / window.default_shift
            yield printable(window.metric), size if window.metric == "cn0" else in_sigmas


def _words(metric: str, size: float) -> str:
    if metric == "cn0":
        return f"a drop of {size:.1f} dB (not {DEFAULT_DROP:g})"
    return f"a shift of {size:.1f} sigma (not {DEFAULT_SIGMAS:g})"
