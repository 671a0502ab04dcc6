"""The document that holds saved state, in a file or on a server.

Versions 1 and 2 have only `models`, which are summaries. Version 3 adds `receivers`, with all that
their verdicts depend on, and `origin`.

A state holds times on the engine's clock, such as how far each source is behind that clock. A
process's own clock starts anywhere. So `origin` is the Unix time at which the engine's clock read
0, and the next process sets its engine's clock by that.
"""

import time
from collections.abc import Iterable, Iterator
from typing import Literal

from pydantic import BaseModel, Field, FiniteFloat

from monitor.config.nominal import Saved, SavedReceiver, Summary
from monitor.detect.memory import outlasts_silence
from monitor.wire import clock

SAVE_PERIOD = 10.0
CLOCK_SLACK = 5.0
"""A model from further in the future than this has an unknown age."""
PIECE = 1 << 17
"""Bytes. A document is made in pieces of about this size, which take some 20 ms each."""


class _Entry(BaseModel):
    updated: FiniteFloat
    """Unix time."""
    model: Summary


class _State(BaseModel):
    v: Literal[1, 2, 3]
    origin: float | None = Field(default=None, ge=-1e12, le=1e12)
    receivers: list[SavedReceiver] = []
    models: list[_Entry]


class SavedState:
    """Reads the document of the last run, and writes those of this one."""

    def __init__(self, max_age: float) -> None:
        self.too_old = 0
        self.clock_offset = 0.0
        """What the engine's clock is ahead of this process's."""
        self._max_age = max_age
        self._updated: dict[str, float] = {}
        """For the JSON of each summary, when it was first seen."""

    def read(self, data: bytes) -> list[Saved]:
        """Return all but the models that are too old to use. Raises ValidationError."""
        state = _State.model_validate_json(data)
        young = [
            entry
            for entry in state.models
            if self._is_young(entry.updated) or outlasts_silence(entry.model)
        ]
        self._updated = {_text(entry.model): entry.updated for entry in young}
        self.too_old = len(state.models) - len(young)
        if state.origin is not None:
            self.clock_offset = time.time() - state.origin - clock.now()
        return [*state.receivers, *(entry.model for entry in young)]

    def write(self, records: Iterable[Saved]) -> Iterator[bytes]:
        """Yield a document in pieces. The engine may take samples between two of them."""
        piece = bytearray()
        for line in self._lines(records):
            piece += line.encode()
            if len(piece) >= PIECE:
                yield bytes(piece)
                piece.clear()
        if piece:
            yield bytes(piece)

    def _lines(self, records: Iterable[Saved]) -> Iterator[str]:
        now = time.time()
        yield f'{{"v":3,"origin":{now - clock.now() - self.clock_offset:.3f},"receivers":['
        summaries: list[Summary] = []
        separator = "\n"
        for record in records:
            if isinstance(record, SavedReceiver):
                yield separator + _text(record)
                separator = ",\n"
            else:
                summaries.append(record)
        yield '\n],"models":['
        updated: dict[str, float] = {}
        separator = "\n"
        for text in map(_text, summaries):
            # A model that has seen no new sample must not grow younger by being saved again.
            updated[text] = self._updated.get(text, now)
            yield f'{separator}{{"updated":{updated[text]:.3f},"model":{text}}}'
            separator = ",\n"
        self._updated = updated
        yield "\n]}\n"

    def _is_young(self, updated: float) -> bool:
        return -CLOCK_SLACK <= time.time() - updated <= self._max_age


def _text(model: Saved) -> str:
    return model.model_dump_json(exclude_none=True)
