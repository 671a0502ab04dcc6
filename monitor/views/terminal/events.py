"""Events as coloured lines. They are rich `Text`, so no name is ever read as markup."""

from rich.text import Text

from monitor.messages import (
    AlarmEvent,
    BoundsEvent,
    EngineEvent,
    PositionEvent,
    ReceiverEvent,
    State,
)
from monitor.views import threats
from monitor.views.diagnosis import suspicion, trouble_of
from monitor.views.feeds import position_in_words
from monitor.views.text import (
    channel_label,
    evidence_beside,
    is_overruled,
    moment,
    number,
    printable,
    probability,
    state_label,
)

STYLES: dict[State, str] = {"ok": "green", "alarm": "bold white on red", "unmonitored": "yellow"}
SIGNS: dict[State, str] = {"ok": "+", "alarm": "!", "unmonitored": "?"}


def state_text(state: State, reason: str | None) -> Text:
    return Text.assemble((state_label(state, reason), STYLES[state]))


def event_line(event: EngineEvent) -> Text:
    """One line for an event of a channel or a receiver. Print it with `soft_wrap=True`."""
    if isinstance(event, ReceiverEvent):
        return _receiver_line(event)
    if isinstance(event, PositionEvent):
        return _position_line(event)
    figures = {
        "h": number(event.threshold),
        "pfa": probability(event.pfa),
        "pmd": probability(event.pmd),
    }
    if isinstance(event, BoundsEvent):
        what = Text.assemble(("bounds", "cyan"))
        figures |= {"mu0": number(event.model.mu0), "var0": number(event.model.var0)}
        remark = f"  {threats.remark(event)}" if event.available else "  miss budget not met"
        if threats.is_outranked(event, event.metric):
            remark = f"  the residual outranks {printable(event.metric)}"
    else:
        what = state_text(event.state, event.reason)
        remark = _grounds(event)
        figures = {"S": number(event.statistic)} | figures
    what.pad_right(max(0, 6 - len(what)))
    line = Text.assemble(
        (f"{moment(event.t):<10} ", "dim"),
        (f"{channel_label(event.receiver, event.channel):<12} ", "bold"),
        what,
        "".join(f"  {name}={text}" for name, text in figures.items() if text != "-"),
        remark,
    )
    line.rstrip()
    return line


def _grounds(event: AlarmEvent) -> str:
    """S and h are the best metric's, and the state may rest on another."""
    residual = "" if event.residual is None else f"  residual={event.residual:+.1f} m"
    if is_overruled(event.state, event.statistic, event.threshold):
        return (
            f"{residual}, which outranks {printable(event.metric)}"
            if residual
            else "  by its residual"
        )
    if event.state != "alarm":
        return ""
    evidence: list[str] = [*(event.evidence or event.cause or ())]
    if not evidence:  # an earlier daemon names the metrics only as the alarm rises
        return "  raised earlier"
    whose = "" if event.metric in evidence else f"  (S is of {printable(event.metric)})"
    evidence = evidence_beside(evidence, event.metric, event.statistic, event.threshold)
    return f"  evidence={printable(','.join(evidence))}{residual}{whose}"


def _position_line(event: PositionEvent) -> Text:
    words = position_in_words(event)
    return Text.assemble(
        (f"{moment(event.t):<10} ", "dim"),
        f"Position of {printable(event.receiver)}: ",
        state_text(event.state, event.reason),
        f" · {words}" if words else "",
    )


def _receiver_line(event: ReceiverEvent) -> Text:
    trouble = trouble_of(event.condition, event.evidence or (), event.covers or ())
    if event.condition == "silent" and event.t == 0 and not event.evidence:
        trouble = "it is expected, but no sample has come"  # t is that of its last sample, or 0
    word = suspicion(event.diagnosis) if event.diagnosis else printable(event.condition)
    is_normal = event.condition == "normal" and not event.diagnosis
    if is_normal:
        trouble = f", though {trouble}" if trouble else " again"
    return Text.assemble(
        (f"{moment(event.t):<10} ", "dim"),
        f"Receiver {printable(event.receiver)}{':' if event.diagnosis else ' is'} ",
        (word, STYLES["ok" if is_normal else "alarm"]),
        f"{trouble}." if is_normal or not trouble else f": {trouble}.",
    )
