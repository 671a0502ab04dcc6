"""Why a sample was not accepted."""

from typing import Literal

from monitor.errors import InputError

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


class SampleRefusedError(InputError):
    """A sample that changes nothing. The engine counts it under `cause`."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause
