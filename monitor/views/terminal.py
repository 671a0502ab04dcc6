"""Events as coloured lines. They are rich `Text`, so no name is ever read as markup."""

from rich.text import Text

from monitor.messages import BoundsEvent, ChannelEvent, Reason, State
from monitor.views import threats
from monitor.views.text import channel_label, number, probability, seconds, state_label

_STYLES: dict[State, str] = {"ok": "green", "alarm": "bold white on red", "unmonitored": "yellow"}


def state_text(state: State, reason: Reason | None) -> Text:
    return Text.assemble((state_label(state, reason), _STYLES[state]))


def event_line(event: ChannelEvent) -> Text:
    """One line for a change of state or of bounds. Print it with `soft_wrap=True`."""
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
        what, remark = state_text(event.state, event.reason), ""
        figures = {"S": number(event.statistic)} | figures
    what.pad_right(max(0, 6 - len(what)))
    line = Text.assemble(
        (f"t={seconds(event.t):<8} ", "dim"),
        (f"{channel_label(event.receiver, event.channel):<12} ", "bold"),
        what,
        "".join(f"  {name}={text}" for name, text in figures.items() if text != "-"),
        remark,
    )
    line.rstrip()
    return line
