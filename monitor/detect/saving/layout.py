"""Version 3 of saved state: the key of each attribute that a verdict depends on.

The classes say what each means. What is left out follows from the settings or from the rest, or is
a collection that `receivers.py` saves. tests/detect/test_saving.py lists those attributes.
"""

from dataclasses import astuple
from math import nan
from typing import Any

from monitor.detect.evidence.diagnosis import Crossing
from monitor.detect.evidence.travel import Waypoint
from monitor.detect.saving.kinds import (
    FIXED_NUMBERS,
    FLAG,
    NUMBER,
    NUMBERS,
    TEXT,
    WHOLE,
    Kind,
    Part,
    optional,
    typed,
)
from monitor.messages import PositionEvent, Reason, State
from monitor.models.evidence import EvidenceModel
from monitor.models.learned import LearnedModel
from monitor.models.model import GivenModel, MetricModel, Slot
from monitor.models.observables import Cn0Model, DivergenceModel
from monitor.models.plan import ThreatKind
from monitor.models.residual import ResidualModel
from monitor.samples import Parameters


def _load_slots(data: Any, slots: list[Slot]) -> list[Slot]:
    numbers = FIXED_NUMBERS.load(data, [nan] * 2 * len(slots))
    for slot, value, scale in zip(slots, numbers[::2], numbers[1::2], strict=True):
        slot.value, slot.scale = value, scale
    return slots


SLOTS = Kind(_load_slots, lambda slots: [x for slot in slots for x in (slot.value, slot.scale)])
PARAMETERS = Kind(lambda data, _: Parameters(*FIXED_NUMBERS.load(data, [nan] * 4)), astuple)
MANY_PARAMETERS = Kind(
    lambda data, _: [PARAMETERS.load(each, None) for each in data],
    lambda models: [astuple(each) for each in models],
)

# Time

RING = Part(values=FIXED_NUMBERS, latest=NUMBER, next=("_next", WHOLE), unlike=("_unlike", WHOLE))
TIMELINE = Part(
    last=NUMBER,
    interval=NUMBER,
    timeout=NUMBER,
    pause=("_pause", NUMBER),
    gap=FLAG,
    long_gap=FLAG,
    new_pass=FLAG,
    before_jump=("_before_jump", NUMBER),
    new_clock_t=("_new_clock_t", NUMBER),
    new_clock_count=("_new_clock_count", WHOLE),
    times=("_times", RING.kind),
    steps=("_steps", RING.kind),
    sorted_steps=("_sorted_steps", NUMBERS),
)
ARRIVALS = Part(
    last=("last_arrival", NUMBER),
    silent_since=NUMBER,
    least_lag=NUMBER,
    buffering=("_buffering", NUMBER),
    steps=("_steps", RING.kind),
    start_now=("_start_now", NUMBER),
    start_t=("_start_t", NUMBER),
    since_start=("_samples_since_start", WHOLE),
)

# Models

REPEATS = Part(
    last=("_last", NUMBER),
    run_length=NUMBER,
    smallest_step=("_smallest_step", NUMBER),
    runs=("_runs", NUMBER),
    repeated_runs=("_repeated_runs", NUMBER),
    repeats=("_repeats", NUMBER),
)
MOMENTS = Part(
    variance=NUMBER,
    lagged=NUMBER,
    innovation=NUMBER,
    recent=NUMBER,
    window_variance=NUMBER,
    carried=NUMBER,
    burst=NUMBER,
)
ESTIMATES = Part(
    count=NUMBER,
    level=NUMBER,
    baseline=NUMBER,
    moments=MOMENTS.kind,
    errors=FIXED_NUMBERS,
    drifted=FLAG,
    least_sigma=NUMBER,
    interval=NUMBER,
    first=typed(list[tuple[float, float]]),
    precision=("_precision", NUMBER),
)
OWN_SIGMA = Part(
    reference=NUMBER, scale=NUMBER, typical=("_typical", NUMBER), latest=("_latest", NUMBERS)
)
OWN_PAST = Part(
    count=NUMBER,
    interval=NUMBER,
    level=NUMBER,
    trend=NUMBER,
    variance=NUMBER,
    window_variance=NUMBER,
    mean_error=("_mean_error", NUMBER),
)
USUAL = Part(count=NUMBER, mean=NUMBER, variance=NUMBER, highest=NUMBER)
MODEL = Part(
    terms=("_terms", typed(tuple[ThreatKind, int, float, float] | None)),
    shares=("_shares", WHOLE),
    mean=NUMBER,
    sigma=NUMBER,
    measured_sigma=NUMBER,
    default_shift=NUMBER,
    scale=NUMBER,
    forecast=NUMBER,
    base_sigma=NUMBER,
    calm_factor=NUMBER,
    bounds_changed=FLAG,
    mismatch=FLAG,
    drifted=FLAG,
    level_range=("_level_range", typed(tuple[float, float] | None)),
)
MODELS: dict[type[MetricModel], Part] = {
    GivenModel: Part(
        MODEL, earlier=("_earlier", MANY_PARAMETERS), announced=("_announced", PARAMETERS)
    ),
    LearnedModel: Part(
        MODEL,
        estimates=("_estimates", ESTIMATES.kind),
        own_sigma=("_own_sigma", OWN_SIGMA.kind),
        repeats=("_repeats", REPEATS.kind),
        carry=("_carry", NUMBER),
        drift_limit=("_drift_limit", NUMBER),
        needed_sigma=("_needed_sigma", NUMBER),
        largest_scale=("_largest_scale", NUMBER),
        reviewed_count=("_reviewed_count", NUMBER),
        too_correlated=("_too_correlated", FLAG),
        unfit_for=("_unfit_for", WHOLE),
    ),
    Cn0Model: Part(
        MODEL,
        past=("_past", OWN_PAST.kind),
        repeats=("_repeats", REPEATS.kind),
        last_divergence=("_last_divergence", NUMBER),
        elevation_loss=("_elevation_loss", NUMBER),
        step=("_step", NUMBER),
        past_sigma=("_past_sigma", NUMBER),
        needed_sigma=("_needed_sigma", NUMBER),
        least_sigma=("_least_sigma", NUMBER),
        alarm_sigmas=("_alarm_sigmas", NUMBER),
        margin_sigmas=("_margin_sigmas", NUMBER),
    ),
    DivergenceModel: MODEL,
    ResidualModel: Part(MODEL, vouches=FLAG),
    EvidenceModel: Part(MODEL, usual=USUAL.kind, tested_at=NUMBER, interval=("_interval", NUMBER)),
}


def _load_model(data: Any, model: MetricModel) -> MetricModel:
    MODELS[type(model)].load(data, model)
    model.renew_promise()
    return model


BUFFER = Part(slots=SLOTS, next=("_next", WHOLE))
WINDOW = Part(
    model=Kind(_load_model, lambda model: MODELS[type(model)].save(model)),
    buffer=("_buffer", BUFFER.kind),
    statistic=NUMBER,
    alarm=FLAG,
    calm_needed=WHOLE,
    crossings=WHOLE,
    missed=("_missed", WHOLE),
    period=("_period", WHOLE),
)

# A channel

VERDICT = Part(
    state=typed(State),
    reason=typed(Reason | None),
    in_episode=FLAG,
    announced=("_announced", FLAG),
    withheld=("_withheld", typed(dict[Reason, int])),
)
QUALITY = Part(
    elevation=NUMBER,
    azimuth=NUMBER,
    cn0=NUMBER,
    elevation_loss=NUMBER,
    expected_cn0=NUMBER,
    divergence_sigma=NUMBER,
    range_sigma=NUMBER,
    deficit=NUMBER,
    lowness=NUMBER,
    roughness=NUMBER,
    weak=FLAG,
    last_cn0=("_last_cn0", NUMBER),
    cn0_before_last=("_cn0_before_last", NUMBER),
    roughness_count=("_roughness_count", NUMBER),
)
SELECTOR = Part(
    settled=WHOLE, best=WHOLE, count=WHOLE, seen=("_seen", WHOLE), runs=("_runs", typed(list[int]))
)
TESTS = Part(
    crossed=typed(list[int]),
    alarm=FLAG,
    suspect=FLAG,
    code_untested=FLAG,
    shares=("_shares", WHOLE),
)
ATTENDANCE = Part(round=WHOLE, first_t=NUMBER, heard=NUMBER, is_missed=FLAG)
CODE_DRIFT = Part(
    metres=("_metres", NUMBER),
    seconds=("_seconds", NUMBER),
    rate=("_rate", NUMBER),
    jitter=("_jitter", NUMBER),
    last_rate=("_last_rate", NUMBER),
)
DETECTOR = Part(
    timeline=TIMELINE.kind,
    arrivals=ARRIVALS.kind,
    verdict=VERDICT.kind,
    quality=QUALITY.kind,
    metrics=SELECTOR.kind,
    tests=TESTS.kind,
    attendance=ATTENDANCE.kind,
    code_drift=CODE_DRIFT.kind,
    epoch=WHOLE,
    is_locked=FLAG,
    came_late=FLAG,
    cn0_sigma=NUMBER,
    residual=NUMBER,
    range_sigma=NUMBER,
    suspect_since=("_suspect_since", NUMBER),
)

# A receiver

CODE_NOISE = Part(metres=NUMBER, epochs=("_epochs", NUMBER), sizes=("_sizes", NUMBERS))
FREEZE = Part(stands=FLAG, lively=("_lively", WHOLE), resting=("_resting", WHOLE))
SIGNAL_KIND = Part(
    freeze=FREEZE.kind,
    peak=NUMBER,
    ceiling=NUMBER,
    strongest=("_strongest", NUMBER),
    code_noise=CODE_NOISE.kind,
)
SKY = Part(
    code_noise=CODE_NOISE.kind,
    degraded=FLAG,
    interval=NUMBER,
    best_peak=("_best_peak", NUMBER),
)
WAYPOINT = Kind(
    lambda data, _: Waypoint(*FIXED_NUMBERS.load(data, [nan] * 3)),
    lambda point: [point.t, point.latitude, point.longitude],
)
TRAVEL = Part(
    trusted=("_trusted", WAYPOINT),
    step=("_step", NUMBER),
    sure_t=("_sure_t", NUMBER),
    home=("_home", WAYPOINT),
    speed=("_speed", NUMBER),
    followed=("_followed", WHOLE),
)
EVIDENCE = Part(
    crossings=typed(list[Crossing]),
    readings=ATTENDANCE.kind,
    travel=("_travel", TRAVEL.kind),
    common_drift=("_common_drift", USUAL.kind),
    round=("_round", WHOLE),
    round_t=("_round_t", NUMBER),
    seconds=("_seconds", NUMBER),
    interval=("_interval", NUMBER),
    standing_since=("_standing_since", NUMBER),
    learns=("_learns", FLAG),
    blind_rounds=("_blind_rounds", WHOLE),
    fix=("_fix", optional(WAYPOINT)),
    gains=("_gains", typed(dict[str, float])),
    jamming=("_jamming", NUMBER),
    spoofing=("_spoofing", NUMBER),
    read_at=("_read_at", NUMBER),
    drift_total=("_drift_total", NUMBER),
    drift_count=("_drift_count", WHOLE),
)
POSITION = Part(
    latest=typed(PositionEvent | None),
    timeline=("_timeline", TIMELINE.kind),
    arrivals=("_arrivals", ARRIVALS.kind),
    timeout=("_timeout", NUMBER),
    disputed_positions=("_disputed_positions", WHOLE),
)
RECEIVER = Part(
    sky=SKY.kind,
    evidence=EVIDENCE.kind,
    silent=FLAG,
    last_t=NUMBER,
    has_interval=FLAG,
    least_lag=("_least_lag", NUMBER),
    is_announced=("_is_announced", FLAG),
    is_excused=("_is_excused", FLAG),
    timeout=("_timeout", NUMBER),
    cn0_t=("_t", NUMBER),
    cn0_t_before=("_t_before", NUMBER),
    highest_t=("_highest_t", NUMBER),
    latest_channel=("_latest_channel", TEXT),
    epoch=("_epoch", WHOLE),
    opened_epoch=("_opened_epoch", FLAG),
    signals=("_signals", WHOLE),
    fallen=("_fallen", WHOLE),
    healthy=("_healthy", WHOLE),
)
