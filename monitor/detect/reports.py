"""What a detector knows, as events, statuses and points of a trace."""

from math import floor, isnan, nan
from typing import Any, Final

from monitor.detect.detector import Detector
from monitor.detect.trace import Point
from monitor.detect.windows import names_of
from monitor.messages import AlarmEvent, BoundsEvent
from monitor.models.model import Model
from monitor.models.promise import Promise
from monitor.models.reading import Reading
from monitor.models.terms import NO_TERMS
from monitor.samples import WATCHED, Watched

# A promised threat is called larger than the default from this many times its size.
NOTICEABLY: Final = 1.05
_new_tuple: Final = tuple.__new__  # as `Point._make` does, at half the cost


def alarm_event(detector: Detector) -> AlarmEvent:
    best, verdict = detector.windows.best, detector.verdict
    terms = NO_TERMS if best is None else best.model.terms
    return AlarmEvent(
        t=detector.timeline.last,
        receiver=detector.receiver,
        channel=detector.channel,
        metric=detector.metric,
        state=verdict.state,
        reason=verdict.reason,
        statistic=None if best is None else _known(best.statistic),
        threshold=_known(terms.h),
        pfa=_known(detector.windows.pfa),
        pmd=_known(terms.pmd),
        cause=list(_cause(detector)) or None,
        range_sigma=_range_sigma(detector),
    )


def status(detector: Detector) -> dict[str, object]:
    """The fields of a ChannelStatus. Those of a receiver are validated at once, for speed."""
    best, signal = detector.windows.best, detector.signal
    return {
        "t": detector.timeline.last,
        "metric": detector.metric,
        "state": detector.verdict.state,
        "reason": detector.verdict.reason,
        "statistic": None if best is None else _known(best.statistic),
        "threshold": None if best is None else _known(best.model.terms.h),
        "range_sigma": _range_sigma(detector),
        "elevation": _known(signal.elevation),
        "azimuth": _known(signal.azimuth),
        "cn0": _known(signal.cn0),
        "expected_cn0": _rounded(signal.expected, 10.0),
    }


def point(detector: Detector, reading: Reading) -> Point:
    best, signal = detector.windows.best, detector.signal
    terms = NO_TERMS if best is None else best.model.terms
    fields = (
        reading.t,
        detector.receiver,
        detector.channel,
        _known(reading.value(detector.metrics.best)) if reading.locked else None,
        None if best is None else _known(best.statistic),
        _known(terms.h),
        detector.verdict.state,
        detector.verdict.reason,
        detector.metric,
        None if best is None else _known(best.model.mean),
        None if best is None else _known(best.model.sigma),
        _known(detector.windows.pfa),
        _known(terms.pmd),
        _range_sigma(detector),
        _known(signal.elevation),
        _known(signal.azimuth),
        _known(signal.cn0),
        _rounded(signal.expected, 10.0),
        _known(reading.divergence) if reading.locked else None,
        _cause(detector),
    )
    return _new_tuple(Point, fields)


def bounds_event(detector: Detector) -> BoundsEvent | None:
    """The bounds in force, once the channel's best metric has a model."""
    windows, best = detector.windows, detector.windows.best
    if best is None or (promise := best.model.promise) is None:
        return None
    others = [
        {"metric": WATCHED[window.place]} | _figures(window.model, other)
        for window in windows.made
        if window is not best and (other := window.model.promise) is not None
    ]
    sigma, measured = best.model.sigma, best.model.measured
    fields = _figures(best.model, promise) | {
        "pfa": windows.pfa,
        "learned": windows.given is None,
        "inflation": sigma / measured if measured > 1e-12 * sigma else None,
        "others": others or None,
    }
    t = detector.timeline.last
    return promise.event(t, detector.receiver, detector.channel, detector.metric, fields)


def _figures(model: Model, promise: Promise) -> dict[str, Any]:
    parameters = model.parameters(promise)
    figures = promise.figures(parameters)
    if abs(parameters.mu1 - parameters.mu0) > NOTICEABLY * model.default:
        figures["default_shift"] = model.default
    return figures


def _cause(detector: Detector) -> tuple[Watched, ...]:
    if detector.verdict.state != "alarm":
        return ()
    return names_of(detector.windows.cause, detector.metric)


def _range_sigma(detector: Detector) -> float | None:
    """It describes the latest sample, and so lapses with that sample's verdict."""
    return _rounded(
        nan if detector.verdict.reason == "stale" else detector.signal.range_sigma, 100.0
    )


def _rounded(number: float, parts: float) -> float | None:
    return None if isnan(number) else floor(number * parts + 0.5) / parts


def _known(number: float) -> float | None:
    return None if isnan(number) else number
