"""The events that the engine returns and the feed carries.

An event that is made here holds only the values listed here. One that is read from JSON may come
from a later version, so it can hold other words too, though never another state.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from monitor.samples import Metric, Parameters, Watched

State = Literal["ok", "alarm", "unmonitored"]
Reason = Literal[
    "warming_up",
    "learning",
    "gap",
    "stale",
    "time_reset",
    "insensitive",
    "model_mismatch",
    "weak",
    "conflict",
]
Condition = Literal["normal", "degraded", "silent"]
Method = Literal["evt", "edgeworth", "clt", "exact", "tight"]

VALID_FOR = 2.5
"""Seconds for which a status or a position holds. One that is lost interrupts no consumer."""


def topic_part(name: str) -> str:
    """Escape a name so that it stays one part of a topic."""
    return name.replace("%", "%25").replace("/", "%2F")


@dataclass(frozen=True)
class _Open:
    """Marks a Literal that takes any text when it is read from JSON, and says so in the schema."""

    advice: str = "Keep the message."
    fallback: str | None = None
    """What an unknown value is read as. Without it, the value is kept."""

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        known = handler(kind)
        read: CoreSchema = core_schema.str_schema()
        if self.fallback:
            read = core_schema.with_default_schema(known, default=self.fallback, on_error="default")
        return core_schema.json_or_python_schema(json_schema=read, python_schema=known)

    def __get_pydantic_json_schema__(self, schema: Any, _: object) -> dict[str, Any]:
        return {
            "type": "string",
            "examples": schema["python_schema"]["expected"],
            "$comment": f"Later versions may add values. {self.advice}",
        }


_State = Annotated[State, _Open("Read an unknown one as `unmonitored`.", fallback="unmonitored")]
_Condition = Annotated[Condition, _Open("An unknown one is not `normal`.")]
_Reason = Annotated[Reason, _Open()]
_Method = Annotated[Method, _Open()]
_Metric = Annotated[Metric, _Open()]
_Watched = Annotated[Watched, _Open()]


class _Message(BaseModel):
    # Building validators lazily keeps the start of each command short.
    model_config = ConfigDict(
        allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True, populate_by_name=True
    )


class _Event(_Message):
    v: Literal[1] = 1
    run: str | None = None
    """Changes at each start of the daemon. On the wire only."""
    seq: int | None = None
    """Counts within the topic. On the wire only."""
    uptime: float | None = None
    """Seconds from the daemon's start to when this held. On the wire only."""

    def to_json(self) -> str:
        """One line of JSON, with unknown values left out."""
        return self.model_dump_json(by_alias=True, exclude_none=True)


class AlarmEvent(_Event):
    """A channel's state, or the reason for it, has changed."""

    kind: Literal["alarm"] = Field(default="alarm", alias="class")
    t: float
    """The time of the channel's latest accepted sample."""
    receiver: str
    channel: str
    metric: _Metric
    state: _State
    reason: _Reason | None = None
    statistic: float | None = None
    threshold: float | None = None
    pfa: float | None = None
    pmd: float | None = None
    cause: list[_Watched] | None = None
    """In an alarm: the metrics that crossed their thresholds, apart from `residual`."""
    range_sigma: float | None = None
    evidence: list[str] | None = None
    """In an alarm: all that crossed, by name. Later versions may add names."""
    residual: float | None = None
    """Metres: the latest pseudorange, less what the position and clock predict."""

    @property
    def topic(self) -> str:
        return f"alarm/{topic_part(self.receiver)}/{topic_part(self.channel)}/"


class Approximations(_Message):
    """The paper's figures at the threshold in use, clipped to [0, 1]. They are not bounds."""

    alpha_evt: float | None = None
    alpha_edgeworth: float | None = None
    beta_edgeworth: float | None = None
    beta_clt: float | None = None


class _WindowFigures(_Message):
    model: Parameters
    sides: Literal[1, 2] = 1
    cap: float | None = None
    threshold: float
    pfa: float
    """This window's share of the channel's pfa."""
    pmd: float
    available: bool
    min_shift: float | None = None
    default_shift: float | None = None


class WindowBounds(_WindowFigures):
    """The window of one further metric of a channel. The fields are those of a bounds event."""

    metric: _Watched


class ResidualBounds(_WindowFigures):
    """The window of a channel's residual. The model is in metres."""

    m: int
    """Its length, and that of the threat which its pmd is for."""
    outranks: bool
    """The position is well determined, so C/N0 and divergence raise no alarm, whatever their
    windows show. Otherwise this window promises no detection, and its pmd is 1."""


class BoundsEvent(_Event):
    """The model and threshold that a channel is judged by, and what they promise."""

    kind: Literal["bounds"] = Field(default="bounds", alias="class")
    t: float
    receiver: str
    channel: str
    metric: _Metric
    model: Parameters
    learned: bool = False
    sides: Literal[1, 2] = 1
    """2 when the threat's mirror image about mu0 is watched too."""
    cap: float | None = None
    """Under a learned model, the most that one LLR adds."""
    m: int
    m_alpha: int
    method: _Method
    guarded: bool
    """The exact threshold replaced the method's own, which broke a budget."""
    threshold: float
    pfa: float
    """Bounds the chance of a false alarm within any m_alpha samples, on any of its metrics."""
    pmd: float
    """Bounds the chance of missing a threat of m samples. While the residual outranks C/N0, a drop
    is a threat only if the range is wrong too, as in the residual's model."""
    available: bool
    """pmd meets its budget."""
    min_shift: float | None = None
    """The smallest shift that is caught within the pmd budget, in the metric's units."""
    inflation: float | None = None
    """A learned model's standard deviation over the one measured."""
    approximations: Approximations
    default_shift: float | None = None
    """The default threat, only when noise has made the promised one larger."""
    others: list[WindowBounds] | None = None
    """The windows of the channel's other metrics, apart from its residual."""
    residual: ResidualBounds | None = None

    @property
    def topic(self) -> str:
        return f"bounds/{topic_part(self.receiver)}/{topic_part(self.channel)}/"


class ChannelStatus(_Message):
    """One channel's latest verdict."""

    t: float
    metric: _Metric
    state: _State
    reason: _Reason | None = None
    statistic: float | None = None
    threshold: float | None = None
    range_sigma: float | None = None
    """Metres: the standard deviation to give the pseudorange. A calibration, and no bound."""
    elevation: float | None = None
    azimuth: float | None = None
    cn0: float | None = None
    expected_cn0: float | None = None
    """In open sky, on this receiver and kind of signal, at this elevation."""
    evidence: list[str] | None = None
    residual: float | None = None
    """Both are as in an alarm event."""

    def alarm_event(self, receiver: str, channel: str) -> AlarmEvent:
        """The event that would have brought this verdict."""
        shared = {name: value for name, value in self if name in AlarmEvent.model_fields}
        return AlarmEvent.model_construct(receiver=receiver, channel=channel, **shared)


class StatusEvent(_Event):
    """Every channel of one receiver. A channel that is not listed is unmonitored."""

    kind: Literal["status"] = Field(default="status", alias="class")
    receiver: str
    channels: dict[str, ChannelStatus]
    valid_for: float
    """Seconds after which, with no newer status, every channel is unmonitored."""
    condition: _Condition | None = None
    diagnosis: str | None = None
    evidence: list[str] | None = None
    covers: list[str] | None = None
    """All three are as in a receiver event."""
    silent_since: float | None = None
    """The `t` of a silent receiver's last sample, or 0 if it never sent one. An empty status
    without this is the last: the daemon stops, or has dropped the receiver."""

    @property
    def topic(self) -> str:
        return f"status/{topic_part(self.receiver)}/"

    def receiver_event(self) -> "ReceiverEvent":
        """The event that would have brought this status's condition, which it must have."""
        assert self.condition
        times = [status.t for status in self.channels.values()]
        return ReceiverEvent.model_construct(
            t=max(times, default=self.silent_since or 0.0),
            receiver=self.receiver,
            condition=self.condition,
            diagnosis=self.diagnosis,
            evidence=self.evidence,
            covers=self.covers,
        )


class ReceiverEvent(_Event):
    """A receiver's condition has changed, or its diagnosis, or the evidence for either."""

    kind: Literal["receiver"] = Field(default="receiver", alias="class")
    t: float
    """For `silent`, the time of the last sample before the silence."""
    receiver: str
    condition: _Condition
    diagnosis: str | None = None
    """`spoofing` or `jamming`, where the evidence says so. Later versions may add more."""
    evidence: list[str] | None = None
    """All that has crossed about the receiver as a whole, by name. Later versions may add names."""
    covers: list[str] | None = None
    """Under spoofing, the signals that are in alarm for it, by system and band, such as `G1`."""

    @property
    def topic(self) -> str:
        return f"receiver/{topic_part(self.receiver)}/"


class PositionEvent(_Event):
    """A receiver's position and its state: at each epoch, and again with each status."""

    kind: Literal["position"] = Field(default="position", alias="class")
    t: float
    receiver: str
    latitude: float | None = None
    longitude: float | None = None
    """Degrees, in WGS 84."""
    height: float | None = None
    """Metres above the ellipsoid."""
    protection_level: float | None = None
    """Metres: the radius that the horizontal error is measured to stay within. No proved bound."""
    state: _State
    """`ok` if the level is within `alert_limit`, and `alarm` if it is beyond."""
    reason: str | None = None
    """Why it is unmonitored: no_fix, unchecked, stale, time_reset or conflict. In an alarm it is
    `spoofing` if that is the cause. Later versions may add more."""
    alert_limit: float | None = None
    satellites: int | None = None
    valid_for: float = VALID_FOR
    """Seconds after which, with no newer event, the position is unmonitored."""

    @property
    def topic(self) -> str:
        return f"position/{topic_part(self.receiver)}/"

    def lapsed(self) -> "PositionEvent":
        """The event that takes this position back, as nothing has renewed it."""
        return PositionEvent(t=self.t, receiver=self.receiver, state="unmonitored", reason="stale")


class HeartbeatEvent(_Event):
    """The daemon's counters since it started."""

    kind: Literal["heartbeat"] = Field(default="heartbeat", alias="class")
    accepted: int
    rejected: dict[str, int]
    """By cause."""
    channels: int
    disconnects: int = 0
    """Sources that left, or were cut off for a frame too large to read."""
    storage_errors: int = 0
    """Failed writes of the journal or the state file."""

    @property
    def topic(self) -> str:
        return "heartbeat/"

    @classmethod
    def total(cls, beats: "Sequence[HeartbeatEvent]") -> "HeartbeatEvent":
        """The counters of several runs together."""
        return cls(
            accepted=sum(beat.accepted for beat in beats),
            rejected=sum((Counter(beat.rejected) for beat in beats), Counter[str]()),
            channels=sum(beat.channels for beat in beats),
            disconnects=sum(beat.disconnects for beat in beats),
            storage_errors=sum(beat.storage_errors for beat in beats),
        )


ChannelEvent = AlarmEvent | BoundsEvent
EngineEvent = AlarmEvent | BoundsEvent | ReceiverEvent | PositionEvent
Event = EngineEvent | StatusEvent | HeartbeatEvent
