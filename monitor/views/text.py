"""Names and numbers as every view writes them."""

from decimal import ROUND_CEILING, Context

from monitor.messages import Condition, Reason, State
from monitor.samples import DEFAULT_RECEIVER

CONDITIONS: dict[Condition, str] = {
    "normal": "its signals are back",
    "degraded": "most signals fell together",
    "silent": "all signals were lost",
}
_FORMULA_STARTS = ("=", "+", "-", "@")
_UPWARDS = Context(prec=3, rounding=ROUND_CEILING)


def printable(text: str) -> str:
    """Spell out control characters, which could forge a line or a terminal escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def channel_label(receiver: str, channel: str) -> str:
    """A channel's name, after its receiver's if that has one."""
    return printable(channel if receiver == DEFAULT_RECEIVER else f"{receiver}/{channel}")


def state_label(state: State, reason: Reason | None) -> str:
    return f"{state} ({reason})" if reason else state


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


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def rounded_up(bound: float) -> float:
    """A bound to three digits that is still a bound."""
    return float(_UPWARDS.create_decimal(str(bound)))


def probability(bound: float | None) -> str:
    return "-" if bound is None else f"{rounded_up(bound):.2e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
