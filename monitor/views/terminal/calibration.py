"""The plain account of a fit that `calibrate` prints."""

import math
from collections.abc import Callable, Sequence
from typing import TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.config.nominal import SavedNominal
from monitor.detect.calibration import Fit, exceeds_promise

_COLUMNS = (
    "samples", "mean", "sigma", "lag-1", "kurtosis", "quantum", "inflation", "min shift", "ok",
    "alarms",
)  # fmt: skip
_LISTED_CHANNELS = 8


def _has_heavy_tails(nominal: SavedNominal) -> bool:
    return nominal.kurtosis - 3 > 3 * math.sqrt(24 / nominal.samples)


_DEPARTURES: dict[str, Callable[[SavedNominal], bool]] = {
    "Correlation": lambda n: n.correlation > max(0.15, 3 / math.sqrt(n.samples)),
    "Heavy tails": _has_heavy_tails,
    "Quantisation": lambda n: n.repeats > 0.2,
}


def print_fit(fits: Sequence[Fit], file: TextIO) -> None:
    """One row for each channel, then what the rows mean."""
    console = Console(file=file, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 400  # a pipe has no width to cut numbers to
    table = Table("channel", box=None, pad_edge=False)
    for heading in _COLUMNS:
        table.add_column(heading, justify="right", overflow="fold")
    for fit in fits:
        if fit.nominal:
            table.add_row(Text(_name(fit)), *_cells(fit, fit.nominal))
    console.print(table, "")

    for departure, shows in _DEPARTURES.items():
        if found := [fit for fit in fits if fit.nominal and shows(fit.nominal)]:
            console.print(f"{departure}: on {_names(found)}. The threshold allows for it.")
        else:
            console.print(f"{departure}: no clear sign.")
    seen, promised = sum(f.alarms for f in fits), sum(f.promised_alarms for f in fits)
    console.print(f"False alarms, if the recording is clean: {seen} seen, {promised:.3g} promised.")
    if exceeds_promise(seen, promised):
        console.print(
            f"That is too many for chance: the model fails, or there were threats, on "
            f"{_names([fit for fit in fits if fit.alarms])}. Samples in alarm were not learned."
        )
    elif promised < 1:
        console.print("The recording is too short to put the promise to a real test.")
    if short := [fit for fit in fits if fit.nominal is None]:
        console.print(f"Left out, with nothing learned: {_names(short)}.")


def _cells(fit: Fit, nominal: SavedNominal) -> list[str]:
    bounds = fit.bounds
    return [
        str(fit.samples),
        f"{nominal.mean:.4g}",
        f"{math.sqrt(nominal.variance) * (nominal.sigma or 1):.3g}",
        f"{nominal.correlation:.2f}",
        f"{nominal.kurtosis:.1f}",
        f"{nominal.quantum:.3g}" if nominal.repeats > 0.2 else "-",
        f"{bounds.inflation:.2f}" if bounds and bounds.inflation else "-",
        f"{bounds.min_shift:.3g}" if bounds and bounds.min_shift else "-",
        f"{fit.ok_samples / fit.samples:.0%}",
        str(fit.alarms),
    ]


def _name(fit: Fit) -> str:
    return fit.channel if fit.receiver == "default" else f"{fit.receiver} {fit.channel}"


def _names(fits: Sequence[Fit]) -> str:
    more = len(fits) - _LISTED_CHANNELS
    listed = ", ".join(_name(fit) for fit in fits[:_LISTED_CHANNELS])
    return f"{listed} and {more} more" if more > 0 else listed
