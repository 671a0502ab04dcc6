"""One receiver's position in `watch`: its state, its recent levels and its recent track."""

import math
from collections import defaultdict
from collections.abc import Sequence

from rich.text import Text

from monitor.client.positions import Position
from monitor.views.feeds import position_in_words
from monitor.views.record.course import Stay
from monitor.views.record.ground import Ground, Spot
from monitor.views.record.recent import HISTORY, badness
from monitor.views.terminal.events import SIGNS, STYLES, state_text
from monitor.views.text import duration, metres

BARS = "▁▂▃▄▅▆▇█"
LEVEL_CELLS = 40
TRACK_ROWS, TRACK_COLUMNS = 9, 35
SCALE_BAR = "|----|"


def position_line(position: Position) -> Text:
    words = position_in_words(position)
    state = state_text(position.state, position.reason)
    return Text.assemble(("Position: ", "bold"), state, f" · {words}" if words else "")


def level_line(past: Sequence[Stay], limit: float | None) -> Text:
    """The worst of each few seconds: a bar that is full at the limit, or the sign of its state."""
    cells: dict[int, list[Stay]] = defaultdict(list)
    for stay in past:
        cells[int(stay.start) * LEVEL_CELLS // HISTORY].append(stay)
    levels = [stay.level for stay in past if stay.level]
    line = Text(f"Level, last {duration(HISTORY)} |")
    for cell in range(LEVEL_CELLS):
        worst = max(cells[cell], key=badness, default=None)
        if worst is None:
            line.append(" ")
        elif worst.state == "ok" and worst.level and limit:
            height = math.ceil(len(BARS) * min(worst.level / limit, 1.0))
            line.append(BARS[height - 1], STYLES["ok"])
        else:
            line.append(SIGNS[worst.state], STYLES[worst.state])
    return line + (f"| worst {metres(max(levels))}" if levels else "|")


def track(past: Sequence[Stay], ground: Ground) -> Text:
    """North is up. A cell is about twice as high as wide, and shows the worst state within it."""
    west, south, east, north = ground.frame
    least = max((east - west) / (TRACK_COLUMNS - 1), (north - south) / (2 * (TRACK_ROWS - 1)), 0.2)
    column_width = float(f"{least * 1.05:.2g}")  # metres, with a margin for this rounding

    def cell(spot: Spot) -> tuple[int, int]:
        row = TRACK_ROWS // 2 - round((spot[1] - (south + north) / 2) / (2 * column_width))
        return row, TRACK_COLUMNS // 2 + round((spot[0] - (west + east) / 2) / column_width)

    fixes = [(stay, cell(spot)) for stay, spot in zip(past, ground.spots, strict=True) if spot]
    worst_last = sorted(fixes, key=lambda fix: badness(fix[0]))
    grid = {place: (SIGNS[stay.state], STYLES[stay.state]) for stay, place in worst_last}
    grid[fixes[-1][1]] = "@", "bold"
    outside = sum(not (0 <= r < TRACK_ROWS and 0 <= c < TRACK_COLUMNS) for _, (r, c) in fixes)
    rows = (
        Text.assemble(*(grid.get((row, column), " ") for column in range(TRACK_COLUMNS)))
        for row in range(TRACK_ROWS)
    )
    length = (len(SCALE_BAR) - 1) * column_width
    key = [f"{SCALE_BAR} {length:,g} m  north up  @ last"]
    key += [f"{outside} unprotected, too far to draw"] if outside else []
    return Text("\n").join([*rows, *(Text(line, "dim") for line in key)])
