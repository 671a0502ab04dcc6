"""Numbers as different locales write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from monitor.errors import InputError
from monitor.sources.formats.logs.log import Unusable

_MISSING = frozenset(("", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"))
_MARKS = {"point": ".", "comma": ","}
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*(e[-+]?\d+)?|[-+]?inf", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def is_missing(cell: str) -> bool:
    """Whether the cell says that there is no value."""
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some locale."""
    return _NUMBER.fullmatch(cell.strip()) is not None


class Numbers:
    """Reads cells with either decimal mark. 1,234 is read only if the log shows which it is.

    >>> Numbers(None, evidence=["0,5"]).read("1,234"), Numbers("point").read("1,234")
    (1.234, 1234.0)
    """

    def __init__(
        self, stated: str | None, evidence: Iterable[str] = (), small: Iterable[str] = ()
    ) -> None:
        """`evidence` is cells of any numbers, and `small` of those that never reach 1,000."""
        self._stated = _MARKS[stated] if stated else None
        shown = [*map(_decimal_mark, evidence), *map(_only_mark, small)]
        shown = [self._stated] if stated else shown
        self.marks = {mark for mark in shown if mark} or {"."}

    def read(self, cell: str, what: str = "value") -> float:
        """A finite number. `what` names the cell in the cause of a skipped row."""
        number = _float(cell) if "." in self.marks else math.nan
        if math.isnan(number):
            number = _float(self._plain(cell))
        if math.isfinite(number) and "_" not in cell:  # Python alone reads 1_0 as 10
            return number
        raise Unusable(f"no {what}" if is_missing(cell) else f"unreadable {what}")

    def _plain(self, cell: str) -> str:
        cell = unicodedata.normalize("NFKC", cell).strip().replace("\N{MINUS SIGN}", "-")
        if _EITHER_WAY.fullmatch(cell):
            if cell[-4] in self.marks:
                return cell.replace(",", ".")
            if not self._stated:
                raise InputError(
                    f"{cell!r} may have a decimal mark or a thousands separator; "
                    "say --decimal comma or --decimal point"
                )
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        return cell.replace(",", ".")


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark of a number that can be read in only one way."""
    cell = cell.strip()
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[3][0] if grouped[3] else None
    return _only_mark(cell)


def _only_mark(cell: str) -> str | None:
    return next((mark for mark in ",." if mark in cell), None) if is_number(cell) else None
