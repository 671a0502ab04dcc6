"""One screen of `watch`, with trouble first. Colour is never the only sign."""

import math
from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from monitor.client.client import Client
from monitor.client.verdicts import Verdict
from monitor.messages import State
from monitor.views import feeds
from monitor.views.feeds import SkyMark, Standing, sky_marks, standings, threats_in_force
from monitor.views.terminal.events import STYLES, state_text
from monitor.views.text import channel_label, number, printable, probability

SIGNS: dict[State, str] = {"ok": "+", "alarm": "!", "unmonitored": "?"}
BAR_CELLS, BAR_FROM, BAR_TO = 14, 15, 57  # the last two in dB-Hz
SKY_ROWS, SKY_COLUMNS = 15, 35
# The columns that a table needs for its C/N0 bars and for its bounds.
WITH_BARS, FOR_BOUNDS = 66, 36


def screen(
    client: Client, notices: feeds.Notices, recent: Sequence[Text], width: int, height: int
) -> Group:
    """The receivers if there are several, then as many channels as fit."""
    states, verdicts = client.feeds(), client.verdicts()
    receivers, counts = standings(client, verdicts), feeds.state_counts(verdicts)
    head = [
        *(Text(feeds.feed_line(feed), "dim") for feed in states),
        *(Text(line, "bold reverse") for line in notices.with_channels(states, len(verdicts))),
        Text("   ".join(f"{count} {state}" for state, count in counts.items()), "bold"),
        *map(_headline, receivers if len(receivers) == 1 else []),
        Text(),
    ]
    foot = [Text(line, "dim") for line in threats_in_force(client, verdicts)]
    foot += [Text("Recent events", "bold"), *recent] if recent and height >= 20 else []
    for line in recent:
        line.truncate(width, overflow="ellipsis")
    room = height - sum(math.ceil(line.cell_len / width) or 1 for line in head + foot) - 1
    body: list[RenderableType] = []
    if len(receivers) > 1:
        body += [_receivers(receivers, room), Text()]
        room -= len(receivers) + 2
    if verdicts and (len(receivers) == 1 or room > 3):
        body += [channels(client, verdicts, width, room), Text()]
    return Group(*head, *(body or [Text()]), *foot)


def channels(client: Client, verdicts: Sequence[Verdict], width: int, room: int) -> RenderableType:
    """A table of at most `room` lines, and the sky beside or below it if there is one receiver."""
    verdicts = feeds.trouble_first(verdicts)
    marks = sky_marks(verdicts) if len({verdict.receiver for verdict in verdicts}) == 1 else []
    if marks and width >= WITH_BARS + SKY_COLUMNS and room > SKY_ROWS:
        both = Table.grid(padding=(0, 2))
        both.add_column()
        both.add_column(width=SKY_COLUMNS)
        both.add_row(_channels(client, verdicts, width - SKY_COLUMNS, room), _sky(marks))
        return both
    table = _channels(client, verdicts, width, room)
    return Group(table, _sky(marks)) if marks and room > len(verdicts) + SKY_ROWS + 1 else table


def _word(standing: Standing) -> Text:
    return Text.assemble((standing.word, STYLES[standing.state]))


def _headline(standing: Standing) -> Text:
    trouble = f" · {standing.trouble}" if standing.trouble else ""
    action = f". {standing.action}" if standing.action else ""
    return Text.assemble(
        (f"{printable(standing.name)}: ", "bold"), _word(standing), trouble, action
    )


def _receivers(receivers: Sequence[Standing], room: int) -> Group:
    table, shown = _table(), _fitting(len(receivers), room)
    table.expand = True
    table.add_column("receiver", no_wrap=True, max_width=24)
    table.add_column("state", no_wrap=True)
    for title in ("alarm", "unmon.", "ok"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("trouble", no_wrap=True, ratio=1)
    for each in receivers[:shown]:
        counts = each.counts["alarm"], each.counts["unmonitored"], each.counts["ok"]
        table.add_row(
            Text(printable(each.name)), _word(each), *map(str, counts), Text(each.trouble)
        )
    return Group(table, *_more(len(receivers) - shown, ". `--receiver NAME` shows one"))


def _channels(client: Client, verdicts: Sequence[Verdict], width: int, room: int) -> Group:
    shown = verdicts[: _fitting(len(verdicts), room)]
    is_alone = len({verdict.receiver for verdict in verdicts}) == 1
    has_bars = any(verdict.cn0 is not None for verdict in shown)
    has_bounds = not has_bars or width >= WITH_BARS + FOR_BOUNDS
    table = _table()
    table.add_column("channel", no_wrap=True, max_width=24)
    table.add_column("state", no_wrap=True, min_width=12)
    if has_bars:
        table.add_column("elev", justify="right", no_wrap=True)
        table.add_column("C/N0  | expected", no_wrap=True)
    for title in ("metric", "S", "h", "pfa", "pmd") if has_bounds else ():
        table.add_column(title, justify="right", no_wrap=True)
    for each in shown:
        name = printable(each.channel) if is_alone else channel_label(each.receiver, each.channel)
        cause = f" ({', '.join(each.cause)})" if each.cause else ""
        cells: list[Text | str | None] = [Text(name), state_text(each.state, each.reason) + cause]
        if has_bars:
            cells += "" if each.elevation is None else f"{each.elevation:.0f}°", _bar(each)
        if has_bounds:
            bounds = feeds.bounds_in_force(client, each)
            cells += each.metric, number(each.statistic), number(each.threshold)
            cells += probability(bounds["pfa"]), probability(bounds["pmd"])
        table.add_row(*cells)
    return Group(table, *_more(len(verdicts) - len(shown)))


def _table() -> Table:
    return Table(box=None, pad_edge=False, collapse_padding=True)


def _fitting(count: int, room: int) -> int:
    """How many rows go under a header, with a line for the rest if there are any."""
    return count if count < room else max(1, room - 2)


def _more(count: int, hint: str = "") -> list[Text]:
    return [Text(f"and {count} more, none in a worse state{hint}", "dim")] if count else []


def _bar(verdict: Verdict) -> Text:
    def cells(cn0: float) -> int:
        return round(BAR_CELLS * min(max((cn0 - BAR_FROM) / (BAR_TO - BAR_FROM), 0), 1))

    if verdict.cn0 is None:
        return Text()
    bar = list(("=" * cells(verdict.cn0)).ljust(BAR_CELLS))
    if verdict.expected_cn0 is not None:
        bar[max(0, cells(verdict.expected_cn0) - 1)] = "|"
    style = STYLES[verdict.state].rpartition(" ")[2]
    return Text.assemble(f"{verdict.cn0:4.3g} ", ("".join(bar), style))


def _sky(marks: Sequence[SkyMark]) -> Text:
    """North is up and the horizon is the rim. A name that would cover another is left out."""

    def cell(elevation: float, azimuth: float) -> tuple[int, int]:
        reach, angle = (1 - elevation / 90) * (SKY_ROWS // 2), math.radians(azimuth)
        row, column = SKY_ROWS // 2 - reach * math.cos(angle), 2 * reach * math.sin(angle)
        return round(row), round(SKY_COLUMNS // 2 - 1 + column)

    grid = {cell(0, azimuth): ("·", "dim") for azimuth in range(0, 360, 10)}
    grid |= {cell(0, 90 * n): (letter, "dim") for n, letter in enumerate("NESW")}
    taken: set[tuple[int, int]] = set()
    for mark in marks:
        row, column = cell(mark.elevation, mark.azimuth)
        label = SIGNS[mark.state] + (mark.name[:3] if mark.name.isascii() else "")
        places = [(row, column + n) for n in range(len(label))]
        for place, letter in zip(places[: 1 if taken & {*places} else None], label, strict=False):
            if place not in taken:
                grid[place] = letter, STYLES[mark.state]
                taken.add(place)
    rows = (
        Text.assemble(*(grid.get((row, column), " ") for column in range(SKY_COLUMNS)))
        for row in range(SKY_ROWS)
    )
    key = Text("   ".join(f"{sign} {state}" for state, sign in SIGNS.items()), "dim")
    return Text("\n").join([*rows, key])
