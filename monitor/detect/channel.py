"""One channel's states. Every change of state is decided here."""

import math
from collections.abc import Sequence

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.detect.given import GivenWindow
from monitor.detect.learned import LearnedWindow
from monitor.detect.promise import design_of, given_promise
from monitor.detect.refusal import SampleRefusedError
from monitor.detect.timeline import Timeline
from monitor.detect.trace import Point
from monitor.detect.window import Window
from monitor.messages import AlarmEvent, BoundsEvent, ChannelEvent, ChannelStatus, Reason, State
from monitor.samples import DEFAULT_RECEIVER, Metric, Parameters

# In sampling intervals: short of three, so that the caller's polling fits in too.
PATIENCE = 2.5
# In seconds: below this, ordinary scheduling delays would pass for silence.
LEAST_PATIENCE = 0.25
# In samples: how much longer an alarm stands while a learned channel is not back at nominal.
SUSPECT_HOLD = 30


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

    __slots__ = (
        "_earlier_pass", "_filling", "_profile", "_since_crossing", "_troubled_since", "_unfresh",
        "buffering", "given", "heard", "metric", "name", "reason", "receiver", "rival_metric",
        "settings", "state", "steady", "timeline", "was_judged", "window",
    )  # fmt: skip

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
        self.state: State = "unmonitored"
        self.reason: Reason | None = None
        self.timeline = Timeline(settings.m, settings.pass_gap, settings.interval)
        self.given: Parameters | None = None
        """A model that came with the samples, which outranks the settings."""
        self.heard = self.buffering = 0.0
        """When the latest sample came, on the caller's clock, and how late the next may be."""
        self.was_judged = False
        self.steady = False
        """A quiet sample would leave the state as it is."""
        self.rival_metric = math.nan, 0
        """The time up to which samples in a row have had another best metric, and how many."""
        self._profile = profile
        self._earlier_pass: SavedNominal | None = None
        self._troubled_since = math.inf
        self._since_crossing = self._unfresh = 0
        self._filling: Reason = "warming_up"
        self._open_window(saved or profile)

    def update(self, t: float, value: float, sigma: float | None = None) -> Sequence[ChannelEvent]:
        """Take a sample and return what it changes. A duplicate or late one raises."""
        if value - value != 0.0:
            raise SampleRefusedError("not_finite", f"the value is {value}")
        timeline = self.timeline
        if timeline.shortest < t - timeline.last < timeline.longest:
            timeline.last = t
        else:
            self._advance(t)
        if self.window.add(value, sigma) and self.steady:
            return ()
        return self._judge()

    def update_fully(
        self,
        t: float,
        value: float | None,
        sigma: float | None = None,
        *,
        model: Parameters | None = None,
        reset: bool = False,
        age: float = 0.0,
        buffering: float = 0.0,
    ) -> Sequence[ChannelEvent]:
        """`update`, for a sample that says more. A value of None means no lock."""
        if value is not None and not math.isfinite(value):
            raise SampleRefusedError("not_finite", f"the value is {value}")
        if model is not None and model != self.given:
            given_promise(model, design_of(self.settings))  # raises before anything has changed
        timeline = self.timeline
        if timeline.shortest < t - timeline.last < timeline.longest:
            timeline.last = t
        else:
            self._advance(t)
        if model is not None:
            self.give(model)
        if reset:
            self._open_window(None)
        self.buffering = buffering
        if age >= self.patience:
            self._unfresh = self.settings.m + 1
        if value is None:
            self._refill("model_mismatch")
        else:
            self.window.add(value, sigma)
        return self._judge()

    def give(self, model: Parameters) -> None:
        """Use this model from the next sample on."""
        self.given = model
        if isinstance(self.window, GivenWindow):
            was_full = not self.window.missing
            self.window.change_model(model)
            if was_full:
                self._filling = "warming_up"
        else:
            self._open_window(None)

    def under(self, settings: Settings) -> "Channel":
        """This channel with other settings: the same knowledge, and an empty window."""
        metric = settings.metric or self.metric
        saved, profile = (self.save(), self._profile) if metric == self.metric else (None, None)
        other = Channel(
            settings, self.name, self.receiver, metric=metric, saved=saved, profile=profile
        )
        other.timeline.advance(self.timeline.last)
        other.heard, other.buffering, other.was_judged = self.heard, self.buffering, self.was_judged
        if self.given and metric == self.metric:
            other.give(self.given)
        return other

    @property
    def patience(self) -> float:
        """Seconds after `heard` at which the verdict is out of date."""
        buffering = max(self.buffering, self.settings.buffering)
        return max(PATIENCE * self.timeline.interval, LEAST_PATIENCE) + buffering

    def withdraw(self, reason: Reason) -> list[AlarmEvent]:
        """Take back the verdict until there is a whole window of new samples."""
        self.steady = False
        if reason == "stale":
            self._unfresh = self.settings.m
        return self._enter("unmonitored", reason)

    def _advance(self, t: float) -> None:
        step = self.timeline.advance(t)
        if step == "new_pass":
            self._earlier_pass = self.save(self.timeline.pass_ended) or self._earlier_pass
            self._open_window(self._profile)
        elif step != "next":
            earlier = self._earlier_pass
            ended = earlier.t if earlier and earlier.t is not None else math.inf
            if step == "time_reset" and 0 < t - ended <= self.settings.pass_gap:
                # The new pass was only a fault of the clock, and a threat may still stand.
                self._open_window(earlier)
            self._refill(step)

    def _refill(self, reason: Reason) -> None:
        self.window.clear()
        self._filling, self.steady, self._unfresh = reason, False, 0

    def _open_window(self, saved: SavedNominal | None) -> None:
        self.window: Window
        self._filling = "warming_up"
        if model := self.given or self.settings.model:
            self.window = GivenWindow(model, design_of(self.settings))
        else:
            self.window = LearnedWindow(self.metric, self.settings, self.timeline, saved)
        self.steady, self._troubled_since = False, math.inf

    def _judge(self) -> list[ChannelEvent]:
        self._relearn_if_due()
        window, events = self.window, list[ChannelEvent]()
        self._unfresh = max(0, self._unfresh - 1)
        if window.news and (bounds := self.bounds()):
            window.news = False
            events.append(bounds)
        state, reason = self._verdict()
        self.steady = state == "ok" or reason == "insensitive"
        events += self._enter(state, reason)
        return events

    def _verdict(self) -> tuple[State, Reason | None]:
        window, promise = self.window, self.window.promise
        if promise is None:
            unlocked = self._filling == "model_mismatch"
            self._filling = "learning"
            if self._unfresh:
                return "unmonitored", "stale"
            return "unmonitored", "model_mismatch" if unlocked else window.doubt
        if window.missing:
            return "unmonitored", "stale" if self._unfresh else self._filling
        self.was_judged = True
        if window.statistic >= promise.h:
            self._since_crossing = 0
            return "alarm", None
        self._since_crossing += 1
        hold = self.settings.hold + (SUSPECT_HOLD if window.suspect else 0)
        if self.state == "alarm" and self._since_crossing <= hold:
            return "alarm", None
        if self._unfresh:
            return "unmonitored", "stale"
        if window.doubt or window.suspect:
            return "unmonitored", window.doubt or "model_mismatch"
        if not promise.available:
            return "unmonitored", "insensitive"
        return "ok", None

    def _relearn_if_due(self) -> None:
        if not self.window.suspect:
            self._troubled_since = math.inf
            return
        self._troubled_since = min(self._troubled_since, self.timeline.last)
        if self.timeline.last - self._troubled_since >= (self.settings.relearn_after or math.inf):
            self._open_window(None)

    def _enter(self, state: State, reason: Reason | None) -> list[AlarmEvent]:
        if state == self.state and reason == self.reason:
            return []
        self.state, self.reason = state, reason
        promise = self.window.promise
        event = AlarmEvent(
            t=self.timeline.last,
            receiver=self.receiver,
            channel=self.name,
            metric=self.metric,
            state=state,
            reason=reason,
            statistic=self.statistic,
            threshold=promise.h if promise else None,
            pfa=promise.pfa if promise else None,
            pmd=promise.pmd if promise else None,
        )
        return [event]

    @property
    def statistic(self) -> float | None:
        """S_n, if the window is full."""
        return None if self.window.missing else self.window.statistic

    def bounds(self) -> BoundsEvent | None:
        """The bounds in force, once there is a model."""
        window = self.window
        if window.promise is None:
            return None
        return window.promise.event(
            self.timeline.last,
            self.receiver,
            self.name,
            self.metric,
            window.model,
            learned=isinstance(window, LearnedWindow),
            inflation=window.inflation,
        )

    def status(self) -> ChannelStatus:
        promise = self.window.promise
        return ChannelStatus(
            t=self.timeline.last,
            metric=self.metric,
            state=self.state,
            reason=self.reason,
            statistic=self.statistic,
            threshold=promise.h if promise else None,
        )

    def point(self, value: float | None) -> Point:
        """The latest sample's row of a trace."""
        window, promise = self.window, self.window.promise
        head = (self.timeline.last, self.receiver, self.name, value)
        if promise is None:
            return Point(*head, None, None, self.state, self.reason, self.metric, *[None] * 4)
        return Point(
            *head, self.statistic, promise.h, self.state, self.reason, self.metric,
            window.mean, 1 / window.gain, promise.pfa, promise.pmd,
        )  # fmt: skip

    def save(self, t: float | None = None) -> SavedNominal | None:
        """What has been learned, if anything, as of `t` or the latest sample."""
        window = self.window
        fields = window.learner.saved_fields() if isinstance(window, LearnedWindow) else None
        if fields is None:
            return None
        return SavedNominal(
            receiver=self.receiver,
            channel=self.name,
            metric=self.metric,
            t=self.timeline.last if t is None else t,
            suspect=window.suspect,
            **fields,
        )
