"""The engine, for one signal."""

from collections.abc import Sequence

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.detect.engine import Engine
from monitor.detect.trace import Point
from monitor.errors import InputError
from monitor.messages import BoundsEvent, ChannelEvent, Reason, State
from monitor.models.promise import given_bounds
from monitor.samples import DEFAULT_RECEIVER, Metric, Sample


class Channel:
    """The test of Egea-Roca, Seco-Granados and López-Salcedo, on one signal.

    >>> channel = Channel(Settings(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3))
    >>> for t, sam in enumerate([0.10, 0.12, 0.09, 0.11, 0.08, 0.10, 0.19, 0.22]):
    ...     for event in channel.update(t, sam):
    ...         if event.kind == "alarm":
    ...             print(event.t, event.state, event.reason)
    0.0 unmonitored warming_up
    5.0 ok None
    7.0 alarm None
    """

    state: State = "unmonitored"
    reason: Reason | None = None
    statistic: float | None = None
    """S_n, if the window is full."""

    def __init__(
        self,
        settings: Settings | None = None,
        name: str = "channel",
        receiver: str = DEFAULT_RECEIVER,
        *,
        metric: Metric | None = None,
        saved: SavedNominal | None = None,
        profile: SavedNominal | None = None,
    ) -> None:
        self.settings = settings = settings or Settings()
        self.name, self.receiver = name, receiver
        self.metric: Metric = metric or settings.metric or "sam"
        own = {"receiver": receiver, "channel": name, "metric": self.metric}
        known = [
            model.model_copy(update=own | {"t": t})
            for model, t in ((profile, None), (saved, saved and saved.t))
            if model
        ]
        config = Config(detector=settings.model_copy(update={"metric": self.metric}))
        self._engine = Engine(config.knowing(known), trace=self._follow)

    def update(self, t: float, value: float, sigma: float | None = None) -> Sequence[ChannelEvent]:
        """Take a sample and return what it changes. A duplicate or late one raises."""
        sample, accepted = Sample(t, self.name, self.receiver, sigma=sigma), self._engine.accepted
        setattr(sample, self.metric, value)
        events = self._engine.update(sample)
        if self._engine.accepted == accepted:
            raise InputError(self._engine.last_refusal)
        return events

    def bounds(self) -> BoundsEvent | None:
        """The bounds in force, once there is a model."""
        if self.settings.model and not self._engine:
            event = given_bounds(self.settings)
            names = {"receiver": self.receiver, "channel": self.name, "metric": self.metric}
            return event.model_copy(update=names)
        return next(iter(self._engine.bounds()), None)

    def _follow(self, point: Point) -> None:
        self.state, self.reason, self.statistic = point.state, point.reason, point.statistic
