"""Makes a profile of each channel, by watching the engine learn a recording.

Snapshots of each channel's models are taken as the recording goes by. Its profile is the snapshot
with the most samples behind it, given the median level and a high quantile of the variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median

from scipy import special

from monitor.config.nominal import SavedNominal, SavedSky
from monitor.detect.engine import Engine
from monitor.detect.trace import Point
from monitor.messages import AlarmEvent, BoundsEvent, EngineEvent
from monitor.samples import METRICS, Key

MOST_SNAPSHOTS = 128
# A profile has to hold at the noisy end of the recording too.
VARIANCE_QUANTILE = 0.9


@dataclass
class Fit:
    """What a recording showed of one channel."""

    receiver: str
    channel: str
    models: list[SavedNominal] = field(default_factory=list)
    """The profile: one model for each metric, best first."""
    bounds: BoundsEvent | None = None
    """The last bounds that were announced."""
    samples: int = 0
    ok_samples: int = 0
    alarms: int = 0
    promised_alarms: float = 0.0
    """How many alarms the false-alarm bound allows on average."""
    snapshots: list[list[SavedNominal]] = field(default_factory=list, repr=False)
    stride: int = field(default=8, repr=False)
    """The samples between two snapshots. It doubles whenever there are too many of those."""

    @property
    def nominal(self) -> SavedNominal | None:
        return next(iter(self.models), None)


def exceeds_promise(alarms: int, promised: float) -> bool:
    """Whether so many alarms would come by chance less than once in a thousand recordings."""
    return alarms > 0 and float(special.pdtrc(alarms - 1, promised)) < 1e-3


class Calibration:
    """Follows an engine's trace and events.

    Each window is judged by a model learned before it, so the alarms counted are a fair test.
    """

    def __init__(self, engine: Callable[[], Engine | None]) -> None:
        self._engine = engine
        self._fits: dict[Key, Fit] = {}
        self._pfa_sums: dict[Key, float] = {}
        """The sum of pfa over a channel's windows that could have raised a new alarm."""

    def add(self, point: Point) -> None:
        key = point.receiver, point.channel
        if (fit := self._fits.get(key)) is None:
            fit = self._fits[key] = Fit(*key)
        fit.samples += 1
        fit.ok_samples += point.state == "ok"
        if point.statistic is not None and point.pfa and point.state != "alarm":
            self._pfa_sums[key] = self._pfa_sums.get(key, 0.0) + point.pfa
        if (fit.samples % fit.stride == 0 or not fit.snapshots) and point.mean is not None:
            engine = self._engine()
            if engine is not None and (snapshot := engine.export_models(key)):
                fit.snapshots.append(snapshot)
            if len(fit.snapshots) > MOST_SNAPSHOTS:
                fit.snapshots = fit.snapshots[::2]
                fit.stride *= 2

    def note(self, event: EngineEvent) -> None:
        if isinstance(event, BoundsEvent):
            self._fits[event.receiver, event.channel].bounds = event
        elif isinstance(event, AlarmEvent):
            self._fits[event.receiver, event.channel].alarms += event.state == "alarm"

    def skies(self) -> list[SavedSky]:
        """Return the skies at the end of the recording. A fall that stands has not lowered them."""
        engine = self._engine()
        return [s for s in (() if engine is None else engine.export()) if isinstance(s, SavedSky)]

    def fits(self) -> list[Fit]:
        for key, fit in self._fits.items():
            if fit.bounds:
                fit.promised_alarms = self._pfa_sums.get(key, 0.0) / fit.bounds.m_alpha
            models = [model for snapshot in fit.snapshots for model in snapshot]
            by_metric = ([model for model in models if model.metric == each] for each in METRICS)
            fit.models = [_summarise(alike) for alike in by_metric if alike]
        return [self._fits[key] for key in sorted(self._fits)]


def _summarise(snapshots: list[SavedNominal]) -> SavedNominal:
    best = max(snapshots, key=lambda snapshot: snapshot.samples)
    # Variances with and without an own sigma are in different units.
    alike = [s for s in snapshots if bool(s.sigma) == bool(best.sigma)]
    means = [snapshot.mean for snapshot in alike]
    variances = sorted(snapshot.variance for snapshot in alike)
    return best.model_copy(
        update={
            "mean": median(means),
            "mean_range": (min(means), max(means)),
            "variance": variances[int(VARIANCE_QUANTILE * len(variances))],
            "baseline": None,
            "t": None,
            "suspect": False,
            "crossings": None,
        }
    )
