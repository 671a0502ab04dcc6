"""A row of text cells, as samples."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from monitor.errors import InputError
from monitor.samples import MAX_BUFFERING, METRICS, Column, Metric, Parameters, Sample
from monitor.sources.formats.logs.companions import OF_POSITION, read_companions
from monitor.sources.formats.logs.headings import MODEL_KEYS
from monitor.sources.formats.logs.layout import NAME_ROLES, TIME_ROLES, Layout
from monitor.sources.formats.logs.log import ChannelKey, Log, Unusable
from monitor.sources.formats.logs.names import channel_key
from monitor.sources.formats.logs.numbers import Numbers, is_missing
from monitor.sources.formats.logs.times import TimeReader
from monitor.taps import tap_metrics

Cells = Sequence[str]

_CACHED_NAMES = 1 << 16
_TRUTH = {
    **dict.fromkeys(("1", "1.0", "true", "yes"), True),
    **dict.fromkeys(("0", "0.0", "false", "no"), False),
}
_JSON_NUMBERS = Numbers("point")


class RowReader:
    """Reads rows of one layout. `evidence` is some of them, to show how they write numbers."""

    def __init__(self, log: Log, layout: Layout, evidence: Sequence[Cells]) -> None:
        if not log.common.solves_position:
            kept = {name: p for name, p in layout.companions.items() if name not in OF_POSITION}
            layout = replace(layout, companions=kept)
        self.log = log
        self.layout = layout
        self.name_places = [p for role in NAME_ROLES for p in layout.places.get(role, ())]
        self.time_places = [p for role in TIME_ROLES for p in layout.places.get(role, ())]
        numeric = set(layout.used) - set(self.name_places)
        small = (
            numeric.intersection([layout.value, *layout.wide]) if layout.metric == "cn0" else set()
        )
        cells = ([row[p] for row in evidence for p in places] for places in (numeric, small))
        self.numbers = Numbers(log.options.decimal, *cells)
        self._t, self._date, self._week = map(layout.place, TIME_ROLES)
        unit = None if self._t is None else layout.headings[self._t].unit
        times = [row[place] for row in evidence for place in self.time_places]
        self.clock = TimeReader(log, self.numbers, unit, times)
        self._roles = [role for role in NAME_ROLES for _ in layout.places.get(role, ())]
        self._key = lru_cache(_CACHED_NAMES)(self._find_key)
        only_lesser = [name for name in layout.wide_companions if name not in layout.wide.values()]
        self._wide = [*layout.wide.items(), *((None, channel) for channel in only_lesser)]
        self._plain_value = layout.value if layout.is_plain else None

    def key(self, cells: Cells) -> ChannelKey:
        """Whose row this is."""
        return self._key(*[cells[place] for place in self.name_places])

    def time(self, cells: Cells) -> float:
        """The time that the row states."""
        assert self._t is not None
        date = "" if self._date is None else cells[self._date]
        return self.clock.read(
            cells[self._t], date, "" if self._week is None else cells[self._week]
        )

    def read(self, cells: Cells, line: int) -> Sequence[Sample]:
        """The row's samples. Raises Unusable if it should have had one, and has none."""
        if self.layout.wide:
            return list(self._read_wide(cells, line))
        key = self.key(cells)
        if self._plain_value is None or self.log.held_models or self.log.held_resets:
            return (self._read_full(cells, key, line),)
        t, metric = self.stamp(cells, key), self.layout.metric or METRICS[0]
        others = self._companions(cells, self.layout.companions, line)
        return (self._sample(t, key, metric, cells[self._plain_value], others, line),)

    def _find_key(self, *cells: str, roles: Sequence[str] = ()) -> ChannelKey:
        return channel_key(self.log, [*self._roles, *roles], cells)

    def stamp(self, cells: Cells, key: ChannelKey) -> float:
        """The row's time, as it is stated or as the rate gives it."""
        if self._t is not None:
            return self.time(cells)
        # A row whose value is missing still takes its turn, and so leaves a gap.
        assert self.log.options.rate
        self.log.rows_seen[key] += 1
        return (self.log.rows_seen[key] - 1) / self.log.options.rate

    def _read_wide(self, cells: Cells, line: int) -> Iterator[Sample]:
        t, metric = self.stamp(cells, self.key(cells)), self.layout.metric or METRICS[0]
        shared, plain = [cells[place] for place in self.name_places], self.layout.is_plain
        for place, channel in self._wide:
            try:
                key = self._key(*shared, channel, roles=("channel",))
                if not plain:
                    self._hold(cells, key)
                cell = "" if place is None else cells[place]
                others = self._companions(cells, self.layout.wide_companions.get(channel), line)
                if is_missing(cell) and not others:
                    continue  # a satellite out of view is the rule here, not a fault
                sample = self._sample(t, key, metric, cell, others, line)
                yield sample if plain else self._complete(sample, cells, metric)
            except Unusable as cause:
                self.log.skip(str(cause), line)

    def _read_full(self, cells: Cells, key: ChannelKey, line: int) -> Sample:
        self._hold(cells, key)
        t, offered = self.stamp(cells, key), self._offered(cells)
        best = next((metric for metric in METRICS if metric in offered), METRICS[0])
        metric = self.layout.metric or best
        others = self._companions(cells, self.layout.companions, line, but=metric)
        sample = self._sample(t, key, metric, offered.get(metric, ""), others, line)
        self._complete(sample, cells, metric)
        if metric != best:
            sample.sigma = sample.model = None  # they describe the best metric, and no other
        return sample

    def _companions(
        self, cells: Cells, places: Mapping[Column, int] | None, line: int, but: str = ""
    ) -> dict[Column, float]:
        if not places:
            return {}
        places = {name: place for name, place in places.items() if name != but}
        return read_companions(cells, places, self.numbers, self.log, line)

    def _sample(
        self,
        t: float,
        key: ChannelKey,
        metric: Metric,
        cell: str | float,
        others: dict[Column, float],
        line: int,
    ) -> Sample:
        """Any one metric makes a sample."""
        sample = Sample(t, key[1], key[0])
        for name, other in others.items():
            setattr(sample, name, other)
        try:
            value = self.numbers.read(cell) if isinstance(cell, str) else cell
            if metric == "cn0" and value <= 0:
                raise Unusable("not tracked")
            setattr(sample, metric, value)
        except Unusable:
            if others.keys().isdisjoint(METRICS):
                raise
            if not is_missing(str(cell)):
                self.log.skip(f"a cell with an unreadable {metric}", line)
        return sample

    def _hold(self, cells: Cells, key: ChannelKey) -> None:
        """A new model or a reset must take effect even if its own row gives no sample."""
        if model := self._model(cells):
            self.log.held_models[key] = model
        if self._truth(cells, "reset", False):
            self.log.held_resets[key] = True

    def _complete(self, sample: Sample, cells: Cells, metric: Metric) -> Sample:
        has_metric = getattr(sample, metric) is not None
        if has_metric and (sigma := self._cell(cells, "sigma")):
            sample.sigma = self.numbers.read(sigma, "sigma")
            if sample.sigma <= 0:
                raise Unusable("a sigma that is not above 0")
        if buffering := self._cell(cells, "buffering"):
            sample.buffering = self.numbers.read(buffering, "buffering")
            if not 0 <= sample.buffering <= MAX_BUFFERING:
                raise Unusable("buffering out of range")
        sample.locked = self._truth(cells, "locked", True)
        key = sample.receiver, sample.channel
        if has_metric and self.log.is_best(key, metric):
            sample.model = self.log.held_models.pop(key, None)
        sample.reset = self.log.held_resets.pop(key, False)
        return sample

    def _offered(self, cells: Cells) -> dict[Metric, str | float]:
        """Each metric that the row has: as its cell, or as worked out from the taps."""
        layout = self.layout
        offered: dict[Metric, str | float] = {}
        if layout.taps or "taps" in layout.places:
            offered.update(self._from_taps(cells))
        offered.update({metric: cell for metric in METRICS if (cell := self._cell(cells, metric))})
        if not layout.metrics:
            offered[layout.metric or METRICS[0]] = self._cell(cells, "value")
        return offered

    def _from_taps(self, cells: Cells) -> dict[Metric, float]:
        layout = self.layout
        taps = [self.numbers.read(cells[place], "tap") for place in layout.taps]
        taps = taps or _number_list(self._cell(cells, "taps"), "tap")
        offsets = layout.offsets or _number_list(self._cell(cells, "offsets"), "offset")
        if not taps:
            return {}
        try:
            sam, ratio = tap_metrics(taps, offsets)
        except InputError:
            raise Unusable("taps that give no metric") from None
        found: dict[Metric, float | None] = {"sam": sam, "ratio": ratio}
        return {metric: value for metric, value in found.items() if value is not None}

    def _model(self, cells: Cells) -> Parameters | None:
        if text := self._cell(cells, "model"):
            return _parse_model(text)
        parts = [self._cell(cells, key) for key in MODEL_KEYS]
        if not any(parts):
            return None
        return Parameters(*map(self.numbers.read, parts, MODEL_KEYS))

    def _truth(self, cells: Cells, role: str, default: bool) -> bool:
        cell = self._cell(cells, role).strip().lower()
        if cell and cell not in _TRUTH:
            raise Unusable(f"{role} is neither true nor false")
        return _TRUTH.get(cell, default)

    def _cell(self, cells: Cells, role: str) -> str:
        """Empty if the log lacks the column, or the row its value."""
        places = self.layout.places.get(role)
        return "" if places is None or is_missing(cells[places[0]]) else cells[places[0]]


def _number_list(cell: str, what: str) -> list[float]:
    return [_JSON_NUMBERS.read(part, what) for part in re.findall(r'[^\s,;"\[\]]+', cell)]


@lru_cache(maxsize=1024)
def _parse_model(text: str) -> Parameters:
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        model = json.loads(text)
        return Parameters(*(_JSON_NUMBERS.read(str(model[key]), key) for key in MODEL_KEYS))
    raise Unusable("unreadable model")
