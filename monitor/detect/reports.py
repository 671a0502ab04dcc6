"""A detector's rows as events, statuses and points of a trace."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from monitor.detect.detector import Detector
from monitor.detect.states import ALARM, STALE, VERDICTS
from monitor.detect.trace import Point
from monitor.detect.windows import GIVEN
from monitor.messages import AlarmEvent, BoundsEvent, ChannelStatus, Reason, State, WindowBounds
from monitor.models.batch import DIVERGENCE, Batch
from monitor.models.model import Model
from monitor.models.promise import Terms
from monitor.models.rows import Floats, Integers
from monitor.samples import METRICS, WATCHED, Metric, Watched

# A promised threat is called larger than the default from this many times its size.
NOTICEABLY = 1.05


class _Verdicts(NamedTuple):
    """A list for each field, with None for what is not known."""

    t: list[float]
    receiver: list[str]
    channel: list[str]
    statistic: list[float | None]
    threshold: list[float | None]
    state: list[State]
    reason: list[Reason | None]
    metric: list[Metric]
    mean: list[float | None]
    sigma: list[float | None]
    pfa: list[float | None]
    pmd: list[float | None]
    range_sigma: list[float | None]
    elevation: list[float | None]
    azimuth: list[float | None]
    cn0: list[float | None]
    expected_cn0: list[float | None]
    cause: list[tuple[Watched, ...]]

    def each(self, *fields: str) -> Iterator[dict[str, Any]]:
        for values in zip(*(getattr(self, field) for field in fields), strict=True):
            yield dict(zip(fields, values, strict=True))


def alarm_events(detector: Detector, rows: Integers) -> list[AlarmEvent]:
    verdicts = _verdicts(detector, rows)
    fields = verdicts.each(*(AlarmEvent.model_fields.keys() & _Verdicts._fields))
    return [AlarmEvent(**each | {"cause": list(each["cause"]) or None}) for each in fields]


def statuses(detector: Detector, rows: Integers) -> list[ChannelStatus]:
    fields = _verdicts(detector, rows).each(*ChannelStatus.model_fields)
    return [ChannelStatus(**each) for each in fields]


def points(detector: Detector, batch: Batch) -> list[Point]:
    rows, values = batch.rows, np.where(batch.locked[:, None], batch.values, np.nan)
    best = values[np.arange(len(rows)), detector.metrics.best[rows]]
    value, divergence = _listed(np.array([best, values[:, DIVERGENCE]]))
    v = _verdicts(detector, rows)
    return list(map(Point, *v[:3], value, *v[3:-1], divergence, v.cause))


def take_news(detector: Detector, rows: Integers) -> Integers:
    """The places in `rows` whose bounds are to be announced now."""
    news = np.zeros(len(rows), bool)
    for _, window in detector.windows:
        news |= window.model.news[rows]
        window.model.news[rows] = False
    return np.flatnonzero(news)


def bounds_event(detector: Detector, row: int) -> BoundsEvent | None:
    """The bounds in force, once the channel's best metric has a model."""
    windows = detector.windows
    models = {place: w.model for place, w in windows if w.model.promise[row] is not None}
    if (best := models.pop(int(windows.best[row]), None)) is None:
        return None
    others = [
        WindowBounds.model_validate({"metric": WATCHED[place]} | _figures(model, row))
        for place, model in models.items()
    ]
    promise, measured = best.promise[row], best.measured[row]
    fields = _figures(best, row) | {
        "pfa": windows.pfa(np.array([row]))[0],
        "learned": best.learned,
        "inflation": best.sigma[row] / measured if measured > 1e-12 * best.sigma[row] else None,
        "others": others or None,
    }
    metric, t = METRICS[detector.metrics.best[row]], detector.timeline.last[row]
    event: BoundsEvent = promise.event(t, *detector.keys[row], metric, fields)
    return event


def _figures(model: Model, row: int) -> dict[str, Any]:
    parameters, default = model.parameters(row), model.default[row]
    figures: dict[str, Any] = model.promise[row].figures(parameters)
    if abs(parameters.mu1 - parameters.mu0) > NOTICEABLY * default:
        figures["default_shift"] = default
    return figures


def _verdicts(detector: Detector, rows: Integers) -> _Verdicts:
    windows, signals = detector.windows, detector.signals
    best, figures = windows.best[rows], np.full((6, len(rows)), np.nan)
    pfa = windows.pfa(rows)
    for place, window in windows:
        is_best, model = best == place, window.model
        some = rows[is_best]
        terms = Terms(*model.terms[some].T)
        stated = model.mean[some], model.sigma[some]
        figures[:, is_best] = window.statistic[some], terms.h, *stated, pfa[is_best], terms.pmd
    # It describes the latest sample, and so lapses with that sample's verdict.
    sigma = np.where(detector.states.code[rows] == STALE, np.nan, signals.range_sigma[rows])
    sky = sigma.round(2), signals.elevation[rows], signals.azimuth[rows]
    strength = signals.cn0[rows], signals.expected[rows].round(1)
    statistic, threshold, *rest = _listed(np.vstack([figures, *sky, *strength]))
    codes, keys = detector.states.code[rows], detector.keys[rows].tolist()
    verdicts = [VERDICTS[code] for code in codes.tolist()]
    metrics = [METRICS[metric] for metric in detector.metrics.best[rows].tolist()]
    causes: list[tuple[Watched, ...]] = [()] * len(rows)
    for at in np.flatnonzero(codes == ALARM).tolist():
        raised = windows.cause[rows[at]].tolist()
        names = (*WATCHED, metrics[at])
        causes[at] = tuple(names[place] for place in range(GIVEN + 1) if raised[place])
    t, states, reasons = detector.timeline.last[rows].tolist(), *_columns(verdicts)
    head = t, *_columns(keys), statistic, threshold, states, reasons, metrics
    return _Verdicts._make((*head, *rest, causes))


def _columns(pairs: list[Any]) -> tuple[list[Any], list[Any]]:
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _listed(numbers: Floats) -> Any:
    """Lists of floats, with None for NaN."""
    return np.where(np.isnan(numbers), None, numbers).tolist()  # type: ignore[call-overload]
