"""One screen of `watch`, with trouble first. Colour is never the only sign."""

import math
from collections.abc import Sequence
from itertools import accumulate

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from monitor.client.client import Client
from monitor.client.verdicts import Verdict
from monitor.views import feeds
from monitor.views.feeds import SkyMark, Standing, sensitivity_in_force, sky_marks, standings
from monitor.views.record.ground import ground_of
from monitor.views.record.recent import RecentPositions
from monitor.views.terminal.events import SIGNS, STYLES, state_text
from monitor.views.terminal.position import level_line, position_line, track
from monitor.views.text import channel_label, number, printable, probability

BAR_CELLS, BAR_FROM, BAR_TO = 14, 15, 57  # the last two in dB-Hz
SKY_ROWS, SKY_COLUMNS = 15, 35
# The columns that a table needs for its C/N0 bars and for its bounds.
WITH_BARS, FOR_BOUNDS = 66, 38
# The lines that stay for channels when a track goes below them.
FEWEST_LINES = 12


def screen(
    client: Client,
    notices: feeds.Notices,
    positions: RecentPositions,
    recent: Sequence[Text],
    width: int,
    height: int,
) -> Group:
    """The receivers if there are several, then as many channels as fit."""
    states, verdicts = client.feeds(), client.verdicts()
    receivers, counts = standings(client, verdicts, positions), feeds.state_counts(verdicts)
    position = receivers[0].position if len(receivers) == 1 else None
    past = positions.past(position.receiver) if position else []
    head = [
        *(Text(feeds.feed_line(feed), "dim") for feed in states),
        *(Text(line, "bold reverse") for line in notices.with_channels(states, len(verdicts))),
        *map(_headline, receivers if len(receivers) == 1 else []),
        Text("   ".join(f"{count} {state}" for state, count in counts.items()), "bold"),
        *([position_line(position)] if position else []),
        *([level_line(past, positions.alert_limit(position.receiver))] if position else []),
        Text(),
    ]
    foot = [Text(line, "dim") for line in sensitivity_in_force(client, verdicts)]
    foot += [Text("Recent events", "bold"), *recent] if recent and height >= 20 else []
    for line in recent:
        line.truncate(width, overflow="ellipsis")
    room = height - sum(math.ceil(line.cell_len / width) or 1 for line in head + foot) - 1
    body: list[RenderableType] = []
    if len(receivers) > 1:
        body += [_receivers(receivers, room), Text()]
        room -= len(receivers) + 2
    if verdicts and (len(receivers) == 1 or room > 3):
        ground = ground_of(past)
        recent_track = track(past, ground) if ground else None
        body += [channels(client, verdicts, width, room, recent_track), Text()]
    return Group(*head, *(body or [Text()]), *foot)


def channels(
    client: Client,
    verdicts: Sequence[Verdict],
    width: int,
    room: int,
    recent_track: Text | None = None,
) -> RenderableType:
    """At most `room` lines: a table, with one receiver's track and sky beside or below it."""
    verdicts = feeds.trouble_first(verdicts)
    marks = sky_marks(verdicts) if len({verdict.receiver for verdict in verdicts}) == 1 else []
    plots = [plot for plot in (recent_track, _sky(marks) if marks else None) if plot]
    if width >= WITH_BARS + SKY_COLUMNS and (beside := _within(plots, room)):
        both = Table.grid(padding=(0, 2))
        both.add_column()
        both.add_column(width=SKY_COLUMNS)
        both.add_row(_channels(client, verdicts, width - SKY_COLUMNS, room), Group(*beside))
        return both
    below = _within(plots, room - len(verdicts) - 1)
    if recent_track and not below:
        below = _within([recent_track], room - FEWEST_LINES)
    return Group(_channels(client, verdicts, width, room - sum(map(_height, below))), *below)


def _within(plots: Sequence[Text], room: int) -> list[Text]:
    """As many of the first plots as fit."""
    heights = accumulate(map(_height, plots))
    return [plot for plot, height in zip(plots, heights, strict=True) if height <= room]


def _height(plot: Text) -> int:
    return plot.plain.count("\n") + 1


def _word(standing: Standing) -> Text:
    return Text.assemble((standing.word, STYLES[standing.state]))


def _headline(standing: Standing) -> Text:
    trouble = f" · {standing.trouble}" if standing.trouble else ""
    action = f". {standing.action}" if standing.action else ""
    return Text.assemble(
        (f"{printable(standing.name)}: ", "bold"), _word(standing), trouble, action
    )


def _position(standing: Standing) -> Text:
    if (position := standing.position) is None:
        return Text()
    return state_text(position.state, None) + f" {feeds.level_of(position)}".rstrip()


def _receivers(receivers: Sequence[Standing], room: int) -> Group:
    table, shown = _table(), _fitting(len(receivers), room)
    table.expand = True
    table.add_column("receiver", no_wrap=True, max_width=24)
    table.add_column("state", no_wrap=True)
    for title in ("alarm", "unmon.", "ok"):
        table.add_column(title, justify="right", no_wrap=True)
    has_positions = any(each.position for each in receivers)
    if has_positions:
        table.add_column("position", no_wrap=True)
    table.add_column("trouble", no_wrap=True, ratio=1)
    for each in receivers[:shown]:
        counts = each.counts["alarm"], each.counts["unmonitored"], each.counts["ok"]
        position = [_position(each)] if has_positions else []
        name = Text(printable(each.name))
        table.add_row(name, _word(each), *map(str, counts), *position, Text(each.trouble))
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
        cells: list[Text | str | None] = [Text(name), state_text(each.state, feeds.grounds(each))]
        if has_bars:
            cells += "" if each.elevation is None else f"{each.elevation:.0f}°", _bar(each)
        if has_bounds:
            bounds = feeds.bounds_in_force(client, each)
            cells += (
                Text(printable(each.metric or "")),
                number(each.statistic),
                number(each.threshold),
            )
            cells += probability(bounds.pfa), probability(bounds.pmd)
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
