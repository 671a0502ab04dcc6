"""Names and numbers as every view writes them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from decimal import ROUND_CEILING, Context

from monitor.messages import State
from monitor.samples import DEFAULT_RECEIVER
from monitor.sources.tally import Tally

# From 2000 to 2100. Other scales reach this range too, so the manual says what is assumed.
_UNIX_TIMES = 946_684_800, 4_102_444_800
_FORMULA_STARTS = ("=", "+", "-", "@")
_SIGNAL = re.compile(r"([A-Z]\d+)-\w+")
_UPWARDS = Context(prec=3, rounding=ROUND_CEILING)


def printable(text: str) -> str:
    """Spell out control characters, which could forge a line or a terminal escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def channel_label(receiver: str, channel: str) -> str:
    """A channel's name, after its receiver's if that has one."""
    return printable(channel if receiver == DEFAULT_RECEIVER else f"{receiver}/{channel}")


def state_label(state: State, reason: str | None) -> str:
    return f"{state} ({printable(reason)})" if reason else state


def is_overruled(state: State, statistic: float | None, threshold: float | None) -> bool:
    """Whether a channel is ok though its statistic has crossed, as only a residual can make it."""
    if statistic is None or threshold is None:
        return False
    return state == "ok" and statistic >= threshold


def evidence_beside(
    evidence: Sequence[str], metric: str | None, statistic: float | None, threshold: float | None
) -> list[str]:
    """An alarm's evidence, for where it is shown beside the statistic of `metric`.

    >>> evidence_beside(["cn0", "residual"], "cn0", -3.0, 2.0)
    ['cn0 earlier', 'residual']
    """
    is_under = statistic is not None and threshold is not None and statistic < threshold
    return [f"{name} earlier" if is_under and name == metric else name for name in evidence]


def csv_cell(name: str) -> str:
    """A name as a CSV field that a spreadsheet will not run as a formula."""
    name = printable(name)
    if name.lstrip().startswith(_FORMULA_STARTS):
        name = f"'{name}"
    if any(mark in name for mark in ',;"'):
        return '"' + name.replace('"', '""') + '"'
    return name


def seconds(t: float) -> str:
    """A time or a length, to the millisecond."""
    return f"{t:.3f}".rstrip("0").rstrip(".") if abs(t) < 1e15 else f"{t:.6g}"


def is_unix_time(t: float) -> bool:
    return _UNIX_TIMES[0] < t < _UNIX_TIMES[1]


def moment(t: float) -> str:
    """A sample's time: in UTC to the second if it can be Unix time, and else as it is.

    >>> moment(1773144119.998), moment(12.5)
    ('2026-03-10 12:02:00 UTC', 't=12.5')
    """
    if is_unix_time(t):
        return f"{datetime.fromtimestamp(round(t, 1), UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"t={seconds(t)}"


def period(start: float, end: float) -> str:
    first, last = moment(start), moment(end)
    if is_unix_time(start) and is_unix_time(end):
        first, last = first.removesuffix(" UTC"), last.removeprefix(first[:11])
    return f"{first} to {last}"


def duration(length: float) -> str:
    """In the two largest units.

    >>> duration(5.5), duration(119.9), duration(30330)
    ('5.5 s', '2 min', '8 h 25 min')
    """
    if not 60 <= length < 1e15:
        return f"{length:.3g} s"
    left, parts = round(length), list[str]()
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count:,} {unit}" if count else "")
    return " ".join(parts[:2]).strip()


def percent(share: float) -> str:
    """Rounding never makes some into none, or most into all.

    >>> [percent(share) for share in (0, 0.0001, 0.012, 0.5, 0.9999, 1)]
    ['0%', '<0.1%', '1.2%', '50%', '>99%', '100%']
    """
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def some(names: list[str], most: int, count: int | None = None) -> str:
    """The first few, and how many are left of `count`, or else of all."""
    left = (len(names) if count is None else count) - most
    more = f" and {left:,} more" if left > 0 else ""
    return ", ".join(names[:most]) + more


def satellite_of(channel: str) -> str:
    """`G07` for `G07-1C`."""
    match = _SIGNAL.fullmatch(channel)
    return match[1] if match else channel


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def rounded_up(bound: float) -> float:
    """A bound to three digits that is still a bound."""
    return float(_UPWARDS.create_decimal(str(bound)))


def metres(level: float) -> str:
    """A protection level, rounded up.

    >>> metres(12.0), metres(50.01), metres(1234.5)
    ('12 m', '50.1 m', '1,240 m')
    """
    return f"{rounded_up(level):,g} m"


def coordinates(latitude: float, longitude: float) -> str:
    """To about a metre.

    >>> coordinates(-33.856784, 151.215297)
    '33.85678° S 151.21530° E'
    """
    return f"{abs(latitude):.5f}° {'NS'[latitude < 0]} {abs(longitude):.5f}° {'EW'[longitude < 0]}"


def probability(bound: float | None) -> str:
    return "-" if bound is None else f"{rounded_up(bound):.2e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unused_input(rejected: Mapping[str, int], tally: Tally) -> Iterator[str]:
    """A line for each cause for which the reader or the engine passed over input."""
    for cause, skipped in tally.skipped.items():
        more = ", ..." if skipped.count > len(skipped.places) else ""
        yield printable(f"Skipped {skipped.count:,}: {cause} ({', '.join(skipped.places)}{more})")
    if tally.losses:
        yield "A gap that damaged input leaves is not a silence of the receiver."
    for cause, count in sorted(rejected.items()):
        if count:
            yield f"Rejected {counted(count, 'sample')}: {cause}"
