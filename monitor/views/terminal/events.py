"""Events as coloured lines. They are rich `Text`, so no name is ever read as markup."""

from rich.text import Text

from monitor.messages import BoundsEvent, ChannelEvent, Reason, ReceiverEvent, State
from monitor.views import threats
from monitor.views.advice import INCIDENTS
from monitor.views.text import channel_label, moment, number, printable, probability, state_label

STYLES: dict[State, str] = {"ok": "green", "alarm": "bold white on red", "unmonitored": "yellow"}


def state_text(state: State, reason: Reason | None) -> Text:
    return Text.assemble((state_label(state, reason), STYLES[state]))


def event_line(event: ChannelEvent | ReceiverEvent) -> Text:
    """One line for a change of state, bounds or condition. Print it with `soft_wrap=True`."""
    if isinstance(event, ReceiverEvent):
        return _receiver_line(event)
    figures = {
        "h": number(event.threshold),
        "pfa": probability(event.pfa),
        "pmd": probability(event.pmd),
    }
    if isinstance(event, BoundsEvent):
        what = Text.assemble(("bounds", "cyan"))
        figures |= {"mu0": number(event.model.mu0), "var0": number(event.model.var0)}
        remark = f"  {threats.remark(event)}" if event.available else "  miss budget not met"
    else:
        what = state_text(event.state, event.reason)
        remark = f"  cause={','.join(event.cause)}" if event.cause else ""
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


def _receiver_line(event: ReceiverEvent) -> Text:
    is_normal = event.condition == "normal"
    meaning = "its signals are back" if is_normal else INCIDENTS[event.condition].meaning
    return Text.assemble(
        (f"{moment(event.t):<10} ", "dim"),
        f"Receiver {printable(event.receiver)} is ",
        (event.condition, STYLES["ok" if is_normal else "alarm"]),
        f": {meaning}.",
    )
