"""The settings of one channel's detector."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from monitor.config.section import Section
from monitor.messages import Method
from monitor.samples import MAX_BUFFERING, Metric, Parameters

Probability = Annotated[float, Field(gt=0, lt=1)]
MODEL_KEYS = ("mu0", "var0", "mu1", "var1")
RECEIVER_KEYS = ("alert_limit", "no_position", "fixed_antenna")
"""These hold for a whole receiver, and not for one of its channels."""


class Settings(Section):
    """Budgets, model and timing for a channel. docs/configuration.md describes each."""

    model_config = ConfigDict(strict=True)

    metric: Metric | None = None
    m: int = Field(default=6, ge=1, le=100_000)
    m_alpha: int = Field(default=60, ge=1, le=10**9)
    pfa: Probability = 1e-3
    pmd: Probability = 1e-3
    method: Method = "evt"
    guard: bool = True

    mu0: float | None = None
    var0: float | None = Field(default=None, gt=0)
    mu1: float | None = None
    var1: float | None = Field(default=None, gt=0)

    shift: float | None = Field(default=None, ge=-1e12, le=1e12)
    variance_ratio: float = Field(default=4.0, ge=1, le=1e4)
    learning_samples: int = Field(default=32, ge=16, le=10_000)
    relearn_after: float | None = Field(default=None, gt=0)
    pass_gap: float = Field(default=600.0, gt=0)

    hold: int = Field(default=3, ge=0, le=2**62)
    interval: float | None = Field(default=None, gt=0)
    buffering: float = Field(default=0.0, ge=0, le=MAX_BUFFERING)

    alert_limit: float = Field(default=50.0, gt=0)
    no_position: bool = False
    fixed_antenna: bool = False
    residual_hold: int = Field(default=0, ge=0, le=2**62)

    @property
    def model(self) -> Parameters | None:
        """The given model, or None when it is to be learned."""
        if self.mu0 is None or self.var0 is None or self.mu1 is None or self.var1 is None:
            return None
        return Parameters(self.mu0, self.var0, self.mu1, self.var1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        missing = [key for key in MODEL_KEYS if getattr(self, key) is None]
        if 0 < len(missing) < len(MODEL_KEYS):
            raise ValueError(
                f"a given model needs mu0, var0, mu1 and var1; missing: {', '.join(missing)}"
            )
        if not missing and (self.mu0, self.var0) == (self.mu1, self.var1):
            raise ValueError("H0 equals H1: mu1 must differ from mu0, or var1 from var0")
        if self.method == "evt" and self.m_alpha == 1:
            raise ValueError("method evt needs m_alpha of 2 or more; use method exact")
        if self.shift == 0:
            raise ValueError("shift must not be 0")
        return self
