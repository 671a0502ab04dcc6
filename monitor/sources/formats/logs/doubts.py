"""Signs, in a log's first rows, that it would be read without complaint and yet wrongly."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import median

from monitor.errors import InputError
from monitor.samples import Sample
from monitor.sources.formats.logs.headings import simplified
from monitor.sources.formats.logs.layout import Layout
from monitor.sources.formats.logs.log import Log, Unusable
from monitor.sources.formats.logs.numbers import is_number
from monitor.sources.formats.logs.rows import Cells, RowReader
from monitor.sources.formats.logs.times import UNITS

logger = logging.getLogger(__name__)

_LATEST_SECONDS = 1e11  # the year 5138 in Unix seconds, but 1973 in milliseconds
_LONGEST_STEP = 100
_SHORTEST_STEP = 5e-4  # half a C/A code period; as a part of a day, 43 s
_CN0_RANGE = (10, 65)

_Trial = list[tuple[Cells, Sample]]


def settle_doubts(log: Log, layout: Layout, rows: Sequence[Cells]) -> None:
    """Raise InputError, naming the flag that settles it, if these rows leave a doubt."""
    reader = RowReader(log.rehearsal(), layout, rows)
    trial: _Trial = []
    for cells in rows:
        # A cell that is refused is reported when its turn comes, with its line.
        with suppress(Unusable, InputError):
            trial += [(cells, sample) for sample in reader.read(cells, 0)]
    if trial:
        _check_time_unit(log, layout, trial)
        _check_metric(log, layout, trial)
        _check_merged_signals(layout, trial)
    if layout.wide and not log.has_warned_of_headings:
        unknown = (n for n, h in zip(layout.names, layout.headings, strict=True) if not h.role)
        if passed_over := ", ".join(repr(name) for name in unknown if name.strip()):
            log.has_warned_of_headings = True
            logger.warning("%s: not taken for satellites: %s", log.name, passed_over)


def _check_time_unit(log: Log, layout: Layout, trial: _Trial) -> None:
    place = layout.place("t")
    if place is None or layout.headings[place].unit or log.options.time_format in UNITS:
        return
    times = defaultdict(list)
    for cells, sample in trial:
        if is_number(cells[place]):
            times[sample.receiver, sample.channel].append(sample.t)
    if not times:
        return
    typical = median(abs(t) for series in times.values() for t in series)
    steps = [b - a for series in times.values() for a, b in pairwise(series) if b > a]
    step = median(steps) if len(steps) > 2 else 1
    # `t` is defined as seconds, so it may step as it likes.
    odd_step = simplified(layout.names[place]) != "t" and not _SHORTEST_STEP < step < _LONGEST_STEP
    if typical > _LATEST_SECONDS or odd_step:
        raise InputError(
            f"the times (about {typical:.6g}, in steps of {step:.3g}) do not look like seconds; "
            "give their unit with --time-format s, ms, us, ns or days"
        )


def _check_metric(log: Log, layout: Layout, trial: _Trial) -> None:
    if layout.metrics or log.common.metric:
        return
    values = [sample.sam for _, sample in trial if sample.sam]
    if values and _CN0_RANGE[0] < median(values) < _CN0_RANGE[1]:
        raise InputError(
            f"the log does not name its metric, and values near {median(values):.3g} look like "
            "C/N0 rather than SAM; say --metric cn0 or --metric sam"
        )


def _check_merged_signals(layout: Layout, trial: _Trial) -> None:
    """Rows of one channel and time that another column tells apart are different signals."""
    instants = [(sample.t, sample.receiver, sample.channel) for _, sample in trial]
    if len(trial) - len(set(instants)) < len(trial) / 20:
        return
    distinct_rows = len({tuple(cells) for cells, _ in trial})
    if distinct_rows == len(set(instants)):
        return
    for place, heading in enumerate(layout.headings):
        if heading.role not in (None, "channel"):
            continue
        labels = [cells[place] for cells, _ in trial]
        recur = len(set(labels)) <= len(labels) / 2
        if recur and len(set(zip(instants, labels, strict=True))) >= distinct_rows:
            column = layout.names[place].strip() or str(place + 1)
            role = "signal" if layout.places.keys() & ("channel", "satellite") else "channel"
            raise InputError(
                f"one channel has several rows for one time, which the column {column!r} tells "
                f"apart; say --column {f'{role}={column}'!r} to keep them apart, "
                f"or --column {f'ignore={column}'!r}"
            )
