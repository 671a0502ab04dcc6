"""What the engine knows, as profiles and saved state store it."""

import gzip
import zlib
from base64 import b64decode, b64encode
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from monitor.config.section import Section
from monitor.samples import Metric, Name, Parameters, Tested

Level = Annotated[float, Field(ge=-1e16, le=1e16)]
LARGEST_SIZE = 1e70
Size = Annotated[float, Field(ge=0, le=LARGEST_SIZE)]
Crossings = Annotated[int, Field(ge=0, le=2**62)]
"""How many windows have reached h in a suspicion. A long one is held for longer."""


class SavedNominal(Section):
    """What is known of one channel when all is well. docs/learning.md describes each key."""

    receiver: Name
    channel: Name
    metric: Metric
    samples: int = Field(ge=8, le=2**63)
    mean: Level
    variance: Size
    correlation: float = Field(default=0.0, ge=-1, le=1)
    wander: Size = 1.0
    kurtosis: Size = 3.0
    repeats: float = Field(default=0.0, ge=0, le=1)
    quantum: Size = 0.0
    sigma: float | None = Field(default=None, ge=1e-16, le=1e16)
    mean_range: tuple[Level, Level] | None = None
    m: int | None = Field(default=None, ge=1)
    """The window that `wander` and `carry` were measured for."""
    carry: float | None = None
    baseline: Level | None = None
    t: float | None = None
    """The last sample's time, if the model belongs to one pass. A profile's holds for any."""
    suspect: bool = False
    crossings: Crossings | None = None

    @property
    def key(self) -> tuple[str, str, Metric]:
        return self.receiver, self.channel, self.metric

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mean_range and self.mean_range[0] > self.mean_range[1]:
            raise ValueError("mean_range must be [lowest, highest]")
        if self.variance == 0 and self.metric != "cn0":
            raise ValueError("variance must be above 0")
        return self


class SavedChannel(Section):
    """What a channel's verdict depends on besides a learned model. It outlasts any silence."""

    receiver: Name
    channel: Name
    metric: Metric
    model: Parameters | None = None
    """The latest that a sample sent."""
    suspects: tuple[Tested, ...] = ()
    """The metrics on which a threat was seen, and has not been seen to end."""
    crossings: Crossings = 0
    """That of the longest, for those metrics that have no learned model."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model:
            from monitor.bounds import Model  # brings scipy, which few readers of settings need

            Model(self.model.mu0, self.model.var0, self.model.mu1, self.model.var1)
        return self


class SavedSky(Section):
    """What a receiver gets in open sky. docs/sky.md describes each key."""

    receiver: Name
    levels: dict[Name, Annotated[float, Field(ge=-1e3, le=1e3)]]
    code_noise: Size = 0.0
    code_noises: dict[Name, Size] | None = None
    degraded: bool = False
    t: float | None = None
    """The last sample's time, in saved state. A profile's has none."""


class SavedReceiver(Section):
    """The whole state of one receiver and its open channels, windows included."""

    receiver: Name
    v: Literal[3] = 3
    checksum: int
    """The CRC-32 of `state`. Its numbers depend on each other, so none may be changed alone."""
    state: str = Field(repr=False)
    """JSON as `monitor.detect.saving` lays it out, in gzip and Base64, since it is large."""

    @classmethod
    def pack(cls, receiver: str, json: bytes) -> Self:
        state = b64encode(gzip.compress(json, compresslevel=1, mtime=0))
        return cls(receiver=receiver, checksum=zlib.crc32(state), state=state.decode())

    def unpack(self) -> bytes:
        """Return the JSON. Raises ValueError if there is none."""
        try:
            return gzip.decompress(b64decode(self.state))
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if zlib.crc32(self.state.encode(errors="replace")) != self.checksum:
            raise ValueError(f"the state of {self.receiver!r} is damaged or has been edited")
        return self


Summary = SavedNominal | SavedChannel | SavedSky
"""What is learned or suspected, without any samples. It holds under any settings."""
Saved = Summary | SavedReceiver
