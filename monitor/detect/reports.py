"""What a detector knows, as events, statuses and points of a trace.

The figures are those of the channel's best metric. Inside the engine an unknown value is NaN, and
here it becomes None.
"""

from math import floor, isnan
from typing import Any, Final

from monitor.detect.detector import Detector
from monitor.detect.metrics import names_of
from monitor.detect.trace import Point
from monitor.messages import AlarmEvent, BoundsEvent, Reason
from monitor.models.floats import NO_TEST, RESIDUAL, FlatSample
from monitor.models.model import MetricModel
from monitor.models.promise import Promise
from monitor.samples import WATCHED, Watched

NOTICEABLY: Final = 1.05
"""A promised threat is reported as larger than the default from this many times its size."""
_new_tuple: Final = tuple.__new__  # as `Point._make` does, at half the cost


def alarm_event(detector: Detector) -> AlarmEvent:
    """Return the event that announces a channel's state, whichever that is."""
    best = detector.tests.best
    test = NO_TEST if best is None else best.model.test
    evidence = _evidence(detector)
    return AlarmEvent(
        t=detector.timeline.last,
        receiver=detector.receiver,
        channel=detector.channel,
        metric=detector.metric,
        state=detector.verdict.state,
        reason=detector.verdict.reason,
        statistic=None if best is None else _known(best.statistic),
        threshold=_known(test.h),
        pfa=_known(detector.tests.pfa),
        pmd=_pmd(detector),
        cause=list(_cause(evidence)) or None,
        range_sigma=_range_sigma(detector),
        evidence=list(evidence) or None,
        residual=_residual(detector),
    )


def withdraw(detector: Detector, reason: Reason) -> AlarmEvent:
    """Make a channel unmonitored between two samples, and return the event that says so."""
    detector.verdict.withdraw(reason)
    return alarm_event(detector)


def turn_stale(detector: Detector) -> AlarmEvent:
    """Make a channel stale, from now until every sample in its window is new."""
    detector.verdict.withhold("stale", detector.plan.m - 1)
    return withdraw(detector, "stale")


def status(detector: Detector) -> dict[str, object]:
    """Return the fields of a ChannelStatus. A receiver's are validated together, for speed."""
    best = detector.tests.best
    return {
        "t": detector.timeline.last,
        "metric": detector.metric,
        "state": detector.verdict.state,
        "reason": detector.verdict.reason,
        "statistic": None if best is None else _known(best.statistic),
        "threshold": None if best is None else _known(best.model.test.h),
        "range_sigma": _range_sigma(detector),
        "elevation": _known(detector.quality.elevation),
        "azimuth": _known(detector.quality.azimuth),
        "cn0": _known(detector.quality.cn0),
        "expected_cn0": _rounded(detector.quality.expected_cn0, 10.0),
        "evidence": _evidence(detector) or None,
        "residual": _residual(detector),
    }


def point(detector: Detector, sample: FlatSample) -> Point:
    """Return the point of the trace for the sample that was just judged."""
    best = detector.tests.best
    test = NO_TEST if best is None else best.model.test
    evidence = _evidence(detector)
    fields = (
        sample.t,
        detector.receiver,
        detector.channel,
        _known(sample.value(detector.metrics.best)) if sample.locked else None,
        None if best is None else _known(best.statistic),
        _known(test.h),
        detector.verdict.state,
        detector.verdict.reason,
        detector.metric,
        None if best is None else _known(best.model.mean),
        None if best is None else _known(best.model.sigma),
        _known(detector.tests.pfa),
        _pmd(detector),
        _range_sigma(detector),
        _known(detector.quality.elevation),
        _known(detector.quality.azimuth),
        _known(detector.quality.cn0),
        _rounded(detector.quality.expected_cn0, 10.0),
        _known(sample.divergence) if sample.locked else None,
        _cause(evidence),
        _known(detector.residual),
        None if isnan(detector.residual) else _known(sample.residual_sigma),
        evidence,
    )
    return _new_tuple(Point, fields)


def bounds_event(detector: Detector) -> BoundsEvent | None:
    """Return the bounds in force, or None until the channel's best metric has a promise."""
    best = detector.tests.best
    if best is None or (promise := best.model.promise) is None:
        return None
    others = [
        {"metric": WATCHED[window.index]} | _figures(window.model, other)
        for window in detector.tests.windows
        if window is not best
        and window.index != RESIDUAL
        and not window.has_lapsed
        and (other := window.model.promise) is not None
    ]
    sigma, measured = best.model.sigma, best.model.measured_sigma
    fields = _figures(best.model, promise) | {
        "pfa": detector.tests.pfa,
        "pmd": max(promise.pmd, _pmd(detector) or 0.0),
        "learned": detector.tests.given is None,
        "inflation": sigma / measured if measured > 1e-12 * sigma else None,
        "others": others or None,
        "residual": _residual_figures(detector),
    }
    t = detector.timeline.last
    return promise.event(t, detector.receiver, detector.channel, detector.metric, fields)


def _figures(model: MetricModel, promise: Promise) -> dict[str, Any]:
    parameters = model.parameters(promise)
    figures = promise.figures(parameters)
    if abs(parameters.mu1 - parameters.mu0) > NOTICEABLY * model.default_shift:
        figures["default_shift"] = model.default_shift
    return figures


def _residual_figures(detector: Detector) -> dict[str, Any] | None:
    for window in detector.tests.windows:
        if window.index == RESIDUAL and (promise := window.model.promise) is not None:
            figures = _figures(window.model, promise) | {"m": promise.design.m, "outranks": True}
            if window is not detector.tests.outranking:
                figures |= {"outranks": False, "pmd": 1.0, "available": False, "min_shift": None}
            return figures
    return None


def _evidence(detector: Detector) -> tuple[str, ...]:
    if detector.verdict.state != "alarm":
        return ()
    own = names_of(detector.tests.crossed, detector.metric) if detector.verdict.in_episode else ()
    return own + detector.accusation


def _cause(evidence: tuple[str, ...]) -> tuple[Watched, ...]:
    """Return the part of the evidence that released clients can read."""
    return tuple([name for name in WATCHED if name in evidence]) if evidence else ()


def _pmd(detector: Detector) -> float | None:
    """Return the miss bound in force, which is the residual's while that outranks C/N0."""
    window = detector.tests.deciding
    return None if window is None else _known(window.model.test.pmd)


def _residual(detector: Detector) -> float | None:
    return None if detector.is_stale else _known(detector.residual)


def _range_sigma(detector: Detector) -> float | None:
    # It describes the latest sample, and so lapses when that turns stale.
    return None if detector.is_stale else _rounded(detector.range_sigma, 100.0)


def _rounded(number: float, parts: float) -> float | None:
    """Round to the nearest multiple of 1 / `parts`."""
    return None if isnan(number) else floor(number * parts + 0.5) / parts


def _known(number: float) -> float | None:
    return None if isnan(number) else number
