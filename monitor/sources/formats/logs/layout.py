"""Which column holds what."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from monitor.errors import InputError
from monitor.samples import METRICS, Column, Metric
from monitor.sources.formats.logs.companions import ANGLES, OF_RANGES
from monitor.sources.formats.logs.headings import (
    MODEL_KEYS,
    NAMED_TAPS,
    Claim,
    Heading,
    read_heading,
    simplified,
)
from monitor.sources.formats.logs.options import LogOptions
from monitor.taps import tap_weights

logger = logging.getLogger(__name__)

NAME_ROLES = ("receiver", "channel", "satellite", "system", "signal")
TIME_ROLES = ("t", "date", "week")
_EXTRA_ROLES = ("sigma", "model", *MODEL_KEYS, "locked", "reset", "buffering")
_MANY = ("system", "signal", "tap", "wide", "ignore")
_LISTED_COLUMNS = 12


class Incomplete(InputError):
    """Columns that cannot give a sample. That ends a table, but only one message in JSON."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


@dataclass(frozen=True)
class Layout:
    """The columns of a table, or the keys of a message, by their places from 0."""

    names: Sequence[str]
    headings: Sequence[Heading]
    places: dict[str, list[int]]
    """For each role that the log fills."""
    metric: Metric | None
    """The best, which `sigma` and a model describe. None if that differs from row to row."""
    metrics: tuple[Metric, ...]
    """Those that the columns name."""
    taps: Sequence[int]
    offsets: tuple[float, ...]
    """Empty if each row has its own."""
    wide: dict[int, str]
    """The channel of each column, where each satellite has its own."""
    companions: dict[Column, int]
    """The lesser metrics, the measures of the range, and the angles."""
    wide_companions: dict[str, dict[Column, int]]
    """The lesser metrics of each channel, where each satellite has its own columns."""

    def place(self, role: str) -> int | None:
        """The column with this role."""
        return self.places[role][0] if role in self.places else None

    @property
    def value(self) -> int | None:
        """The column that holds the monitored metric as it is."""
        return self.place(self.metric or "") if self.metrics else self.place("value")

    @property
    def is_plain(self) -> bool:
        """Whether each sample is a time, a name and numbers as they stand."""
        has_extras = any(role in self.places for role in _EXTRA_ROLES)
        return bool(self.wide or self.value is not None) and not has_extras

    @property
    def used(self) -> list[int]:
        """The columns without which there is no sample of the best metric."""
        roles = (*TIME_ROLES, *NAME_ROLES, *_EXTRA_ROLES, "taps", "offsets")
        places = [place for role in roles for place in self.places.get(role, ())]
        return [*places, *self.taps, *self.wide, *([] if self.value is None else [self.value])]

    @property
    def columns(self) -> list[Column]:
        """What the samples of a plain layout can carry."""
        lesser = {name for places in self.wide_companions.values() for name in places}
        return [self.metric or METRICS[0], *self.companions, *sorted(lesser)]

    def reads(self, place: int) -> bool:
        """Whether a sample may take anything from this column."""
        companions = (self.companions, *self.wide_companions.values())
        return place in self.used or any(place in places.values() for places in companions)


def find_layout(names: Sequence[str], options: LogOptions, wanted: Metric | None) -> Layout:
    """Give the columns their roles. Without `wanted`, every metric is read."""
    headings = _headings(names, options)
    places = _places(names, headings)
    has_taps = any(role in places for role in ("tap", "taps", "p"))
    taps, offsets = _taps(headings, places, options, wanted)
    offered = set(places) | _tap_metrics(places, taps, offsets)
    named = any(role in places for role in ("channel", "satellite", "value", *METRICS))
    columns = [] if named or taps else places.get("wide", [])
    offered |= {metric for place in columns if (metric := headings[place].metric)}
    metrics = tuple(metric for metric in METRICS if metric in offered)
    if not (metrics or columns or "value" in places):
        raise Incomplete(
            "no metric",
            f"no column is named sam, ratio or cn0, or for a satellite; {_listing(names)}. "
            "Say which holds what, as in --column t=1 --column satellite=2 --column sam=3",
        )
    if wanted and metrics and wanted not in metrics:
        raise Incomplete(f"no {wanted}", lacks_metric(wanted, metrics))
    if "t" not in places and not options.rate:
        raise Incomplete(
            "no time",
            f"no column holds the time; {_listing(names)}. Name it with --column t=COLUMN, "
            "or give the samples a second with --rate",
        )
    absent = [key for key in MODEL_KEYS if key not in places]
    if 0 < len(absent) < len(MODEL_KEYS):
        message = f"a model needs all of mu0, var0, mu1 and var1, but {absent[0]} is missing"
        raise Incomplete("part of a model", message)
    metric = wanted or (metrics[0] if metrics else METRICS[0])
    better = METRICS[: METRICS.index(metric)]
    if places.keys() & better or (better and has_taps and metric in places and not taps):
        for role in ("sigma", "model", *MODEL_KEYS):
            places.pop(role, None)  # they describe the best metric, and no other
    wide = {
        place: headings[place].channel
        for place in columns
        if headings[place].metric in (None, metric)
    }
    open_ended = not wanted and metric not in places and "offsets" in places and bool(metrics)
    lesser: tuple[Column, ...] = () if wanted else METRICS[METRICS.index(metric) + 1 :]
    others: tuple[Column, ...] = ANGLES if wanted else (*lesser, *OF_RANGES, *ANGLES)
    wide_companions: dict[str, dict[Column, int]] = {}
    for place, name in product(columns, lesser):
        if headings[place].metric == name:
            wide_companions.setdefault(headings[place].channel, {})[name] = place
    return Layout(
        *(names, headings, places, None if open_ended else metric, metrics, taps, offsets, wide),
        companions={name: places[name][0] for name in others if name in places and not wide},
        wide_companions=wide_companions,
    )


def lacks_metric(wanted: Metric, metrics: Sequence[Metric]) -> str:
    """The message for a --metric that the log cannot give."""
    return f"--metric {wanted} was asked for, but the log has only {' and '.join(metrics)}"


def _headings(names: Sequence[str], options: LogOptions) -> list[Heading]:
    headings = [read_heading(name) for name in names]
    plain_names = [simplified(name) for name in names]
    for known, column in options.columns:
        if simplified(column) in plain_names:
            place = plain_names.index(simplified(column))
        elif column.isdecimal() and 1 <= int(column) <= len(names):
            place = int(column) - 1
        else:
            raise Incomplete(
                "a chosen column is absent",
                f"--column {known}={column}: there is no such column; {_listing(names)}",
            )
        chosen = read_heading(known)
        if chosen.role is None:
            raise InputError(
                f"--column {known}={column}: before the = comes t, receiver, channel, satellite, "
                "system, signal, a metric, an angle, a satellite such as G07, or ignore"
            )
        unit = chosen.unit or headings[place].unit
        headings[place] = chosen._replace(claim=Claim.CHOSEN, unit=unit)
    return headings


def _places(names: Sequence[str], headings: Sequence[Heading]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, heading in enumerate(headings):
        if heading.role:
            places.setdefault(heading.role, []).append(place)
    for role, rivals in places.items():
        if role not in _MANY:
            strongest = max(headings[place].claim for place in rivals)
            rivals[:] = [place for place in rivals if headings[place].claim == strongest]
            if len(rivals) > 1 and role in (*OF_RANGES, *ANGLES):
                logger.warning("several columns could be the %s; choose one with --column", role)
                rivals.clear()
            if len(rivals) > 1:
                first, second = (names[place].strip() for place in rivals[:2])
                choice = rivals[0] + 1 if simplified(first) == simplified(second) else first
                raise InputError(
                    f"both {first!r} and {second!r} could be the column "
                    f"{'of times' if role == 't' else role}; "
                    f"choose one, as in --column {f'{role}={choice}'!r}"
                )
    places = {role: rivals for role, rivals in places.items() if rivals}
    # A residual with no sigma counts as well determined, so it must not outlive its sigma.
    sigmas = [name for name in map(simplified, names) if "residual" in name and "sigma" in name]
    if sigmas and "residual" in places and "residual_sigma" not in places:
        logger.warning(
            "the residual is not read, as %.60r is no residual_sigma in metres", sigmas[0]
        )
        del places["residual"]
    # With no azimuth beside it, EL is as likely to be early less late.
    if "azimuth" not in places and "elevation" in places:
        (place,) = places["elevation"]
        if (
            simplified(names[place]) in ("el", "e-l", "e/l")
            and headings[place].claim < Claim.CHOSEN
        ):
            del places["elevation"]
    if "t" not in places and "date" in places:
        places["t"] = places.pop("date")
    if "channel" in places and headings[places["channel"][0]].claim == Claim.CHOSEN:
        places.pop("satellite", None)
    return places


def _taps(
    headings: Sequence[Heading],
    places: dict[str, list[int]],
    options: LogOptions,
    wanted: Metric | None,
) -> tuple[list[int], tuple[float, ...]]:
    """The columns that each hold one tap, and the taps' offsets unless each row has its own."""
    if (wanted or "sam") in places or wanted == "cn0":
        places.pop("taps", None)
        return [], ()
    taps = places.get("tap", [])
    offsets = tuple(headings[place].offset for place in taps)
    if not taps and {"e", "p", "l"} <= places.keys():
        taps = [places[role][0] for role in NAMED_TAPS if role in places]
        offsets = (-0.5, 0.0, 0.5) if len(taps) == 3 else ()  # the ratio needs no spacing
    if not (taps or "taps" in places) or "offsets" in places:
        return taps, ()
    if options.offsets:
        offsets = options.offsets
    elif min(offsets, default=0) >= 0:  # tap1, tap2 and so on only count the taps
        raise Incomplete(
            "taps without offsets",
            "the log does not give the taps' offsets; give them in chips from the prompt, "
            "as in --offsets=-0.5,-0.25,0,0.25,0.5",
        )
    if taps and len(taps) != len(offsets):
        raise InputError(f"the log has {len(taps)} taps, but --offsets lists {len(offsets)}")
    return taps, offsets


def _tap_metrics(
    places: dict[str, list[int]], taps: Sequence[int], offsets: tuple[float, ...]
) -> set[str]:
    if not (taps or "taps" in places):
        return set()
    return {"ratio"} if offsets and tap_weights(offsets).sam is None else {"sam", "ratio"}


def _listing(names: Sequence[str]) -> str:
    if not any(names):
        return f"the log has no header, and {len(names)} column{'s' * (len(names) > 1)}"
    listed = ", ".join(repr(name.strip()[:40]) for name in names[:_LISTED_COLUMNS])
    return f"the columns are {listed}{' and more' * (len(names) > _LISTED_COLUMNS)}"
