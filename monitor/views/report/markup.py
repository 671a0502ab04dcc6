"""Pieces of HTML. Whatever came from the input goes through `text`."""

from collections.abc import Mapping, Sequence
from html import escape

from monitor.messages import State
from monitor.views.text import printable

ROWS_WITHOUT_SCROLLING = 30


def text(value: object) -> str:
    return escape(printable(str(value)))


def table(name: str, header: Sequence[str], rows: Sequence[str]) -> str:
    size = "long" if len(rows) > ROWS_WITHOUT_SCROLLING else "scroll"
    head = "".join(f"<th>{title}" for title in header)
    body = "\n".join(rows)
    return f'<div class="{size}"><table class="{name}"><thead><tr>{head}<tbody>{body}</table></div>'


def row(cells: Sequence[object], **data: object) -> str:
    """The cells are HTML."""
    attributes = "".join(f' data-{key}="{text(value)}"' for key, value in data.items())
    return f"<tr{attributes}>" + "".join(f"<td>{cell}" for cell in cells)


def share_bar(shares: Mapping[State, float]) -> str:
    parts, x = [], 0.0
    for state, share in shares.items():
        parts.append(
            f'<rect class="{state}" x="{x:.2%}" width="{max(share, 0):.2%}" height="100%"/>'
        )
        x += share
    return f'<svg class="shares" aria-hidden="true">{"".join(parts)}</svg>'
