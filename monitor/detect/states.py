"""Each channel's state. Every change of state is decided here."""

from typing import NamedTuple

import numpy as np

from monitor.messages import Reason, State
from monitor.models.rows import Flags, Integers, Rows

Verdict = tuple[State, Reason | None]
# In order of precedence: the first that applies is the verdict.
VERDICTS: tuple[Verdict, ...] = (
    ("alarm", None),
    ("unmonitored", "conflict"),
    ("unmonitored", "stale"),
    ("unmonitored", "model_mismatch"),
    ("unmonitored", "learning"),
    ("unmonitored", "time_reset"),
    ("unmonitored", "warming_up"),
    ("unmonitored", "gap"),
    ("unmonitored", "insensitive"),
    ("unmonitored", "weak"),
    ("ok", None),
    ("unmonitored", "warming_up"),  # before a channel's first sample
)
NEW = len(VERDICTS) - 1
CODES: dict[str, int] = {why or state: code for code, (state, why) in enumerate(VERDICTS[:NEW])}
ALARM, STALE, OK = CODES["alarm"], CODES["stale"], CODES["ok"]


class Evidence(NamedTuple):
    """What a channel's windows say of its latest sample."""

    alarm: Flags
    doubt: Flags
    """A suspicion with no alarm, or values that no model fits."""
    modelled: Flags
    full: Flags
    sensitive: Flags
    """These three are of the best metric: it has a model, a window, and meets the miss budget."""


class States(Rows):
    """`ok` is the verdict only when no reason stands against it."""

    def __init__(self) -> None:
        self.code = np.full(1, NEW)
        self.in_episode = np.zeros(1, bool)
        self._withheld = np.zeros((1, len(VERDICTS)), np.intp)
        """For each reason, the further samples to which it applies."""
        super().__init__()

    def withhold(self, rows: Integers, reason: Reason, samples: int) -> None:
        """These channels cannot be ok on any of their next so many samples."""
        if len(rows):
            column = CODES[reason]
            self._withheld[rows, column] = np.maximum(self._withheld[rows, column], samples)

    def step(self, rows: Integers, windows: Evidence, gap: Flags, weak: Flags) -> Flags:
        """Give each row the verdict of its latest sample. Returns which have changed."""
        # A quiet window shows that a range has stopped moving, not that it has come back. So an
        # alarm lasts while the signal stays weak.
        self.in_episode[rows] = alarm = windows.alarm | (
            self.in_episode[rows] & weak & windows.full
        )
        withheld = self._withheld[rows]
        self._withheld[rows] = np.maximum(withheld - 1, 0)
        applies = withheld > 0
        for verdict, now in (
            ("alarm", alarm),
            ("model_mismatch", windows.doubt),
            ("learning", ~windows.modelled),
            ("warming_up", ~windows.full),
            ("gap", gap),
            ("insensitive", ~windows.sensitive),
            ("weak", weak),
            ("ok", True),
        ):
            applies[:, CODES[verdict]] |= now
        code = applies.argmax(axis=1)
        changed: Flags = code != self.code[rows]
        self.code[rows] = code
        return changed
