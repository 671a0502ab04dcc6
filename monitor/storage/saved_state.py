"""The format of saved state, in a file or on a server."""

import time
from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, FiniteFloat

from monitor.config.nominal import Saved
from monitor.detect.memory import outlasts_silence

SAVE_PERIOD = 10.0
MODELS_A_TURN = 200
CLOCK_SLACK = 5.0
"""A model from further in the future than this has an unknown age."""


class _Entry(BaseModel):
    updated: FiniteFloat
    """Unix time."""
    model: Saved


class _State(BaseModel):
    v: Literal[1, 2]
    models: list[_Entry]


class SavedState:
    """Collects models, and remembers when each last changed."""

    def __init__(self, max_age: float) -> None:
        self.too_old = 0
        self._max_age = max_age
        self._updated: dict[str, float] = {}
        """For the JSON of each saved model, when it was first seen."""
        self._collected: dict[object, str] = {}

    def read(self, data: bytes) -> list[Saved]:
        """What is young enough to use, and what outlasts any silence. Raises ValidationError."""
        entries = _State.model_validate_json(data).models
        young = [
            entry
            for entry in entries
            if self._is_young(entry.updated) or outlasts_silence(entry.model)
        ]
        self._updated = {_text(entry.model): entry.updated for entry in young}
        self.too_old = len(entries) - len(young)
        return [entry.model for entry in young]

    def start(self) -> None:
        self._collected = {}

    def collect(self, models: Iterable[Saved]) -> None:
        for model in models:
            whose = (getattr(model, name, None) for name in ("receiver", "channel", "metric"))
            self._collected[(type(model), *whose)] = _text(model)

    def finish(self) -> dict[str, float]:
        """What was collected since `start`, for `document`."""
        # A model that has seen no new sample must not grow younger by being saved again.
        now = time.time()
        self._updated = {text: self._updated.get(text, now) for text in self._collected.values()}
        self._collected = {}
        return self._updated

    def _is_young(self, updated: float) -> bool:
        return -CLOCK_SLACK <= time.time() - updated <= self._max_age


def document(entries: dict[str, float]) -> bytes:
    models = ",\n".join(f'{{"updated":{at:.3f},"model":{text}}}' for text, at in entries.items())
    return f'{{"v":2,"models":[\n{models}\n]}}\n'.encode()


def _text(model: Saved) -> str:
    return model.model_dump_json(exclude_none=True)
