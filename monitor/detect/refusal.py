"""Why samples were not accepted."""

from collections import Counter
from typing import Literal

Cause = Literal[
    "duplicate",
    "late",
    "not_finite",
    "no_metric",
    "bad_name",
    "bad_model",
    "bad_taps",
    "too_many_channels",
]
Key = tuple[str, str]
"""A receiver and a channel."""


class Refusals:
    """Counts the samples that changed nothing."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latest = ""
        """In words that are safe to log."""

    def add(self, cause: Cause, key: Key, detail: str) -> None:
        self.counts[cause] += 1
        self.latest = f"{key[0]!r:.140} {key[1]!r:.140}: {detail}"
