"""Multipath, slips and completeness in words, for the summary and the report."""

from collections.abc import Iterable

from monitor.quality.figures import Quality, SignalQuality, completeness_of
from monitor.views.text import counted


def quality_in_words(quality: Quality) -> str:
    """Such as "99.7% complete; 12 slips; multipath 0.23 m on G1C". Empty if nothing is known."""
    parts = []
    if complete := _completeness(quality.values()):
        parts.append(f"{complete} complete")
    if slips := [signal.slips for signal in quality.values() if signal.slips is not None]:
        parts.append(counted(sum(slips), "slip"))
    if kinds := main_kinds(quality):
        sizes = (f"{quality[kind].multipath:.2f} m on {kind}" for kind in kinds)
        parts.append(f"multipath {', '.join(sizes)}")
    return "; ".join(parts)


def quality_cells(signal: SignalQuality | None) -> tuple[str, str, str]:
    """For a table of signals: multipath, slips and completeness, as far as they are known."""
    if signal is None:
        return "", "", ""
    return (
        "" if signal.multipath is None else f"{signal.multipath:.3f} m",
        "" if signal.slips is None else f"{signal.slips:,}",
        _completeness([signal]),
    )


def main_kinds(quality: Quality) -> list[str]:
    """Of each system's kinds of signal that have multipath, the first that is widely tracked."""
    kinds = [kind for kind, signal in quality.items() if signal.multipath is not None]
    main = []
    for system in dict.fromkeys(kind[0] for kind in kinds):
        own = {kind: quality[kind].observations for kind in kinds if kind[0] == system}
        main.append(next(kind for kind, n in own.items() if n >= 0.9 * max(own.values())))
    return main


def rounded_down(share: float) -> str:
    """So that a share is never shown as reaching a limit that it misses.

    >>> rounded_down(0.99999), rounded_down(0.57), rounded_down(1)
    ('99.9%', '57.0%', '100.0%')
    """
    return f"{int(round(1000 * share, 9)) / 10:.1f}%"


def _completeness(signals: Iterable[SignalQuality]) -> str:
    share = completeness_of(signals)
    return "" if share is None else rounded_down(share)
