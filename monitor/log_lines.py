"""The one way to standard error, so that no input can flood a log or forge a line in it."""

import logging
import sys

LONGEST_LINE = 1000
_KEPT_END = 300
"""A message often ends with its advice."""


def one_line(text: str) -> str:
    r"""Text of any length and content, as one printable line of bounded length.

    >>> print(one_line("G07\nINFO: all is well"))
    G07\nINFO: all is well
    """
    # Escapes lengthen the text, so it is cut both before and after.
    return _cut("".join(c if c.isprintable() else ascii(c)[1:-1] for c in _cut(text)))


def _cut(text: str) -> str:
    if len(text) <= LONGEST_LINE:
        return text
    mark = " [...] "
    return text[: LONGEST_LINE - _KEPT_END - len(mark)] + mark + text[-_KEPT_END:]


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(f"{record.levelname}: {record.message}")


class _Stderr:
    """As it is now: a progress bar stands in for it, to keep lines clear of itself."""

    def write(self, text: str) -> None:
        sys.stderr.write(text)


def start_logging() -> None:
    handler = logging.StreamHandler(_Stderr())
    handler.setFormatter(_Formatter())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("monitor").setLevel(logging.INFO)
