"""Settings in the form in which every sample needs them."""

from monitor.config.detector import Settings
from monitor.models.promise import design_of, given_promise
from monitor.models.threat import Kind, Threat, shared_threat
from monitor.samples import METRICS


class Plan:
    """Shared by the channels that have the same settings.

    Raises SettingError for settings that no threshold can be found for.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.design, self.model = settings, design_of(settings), settings.model
        self.m, self.hold = settings.m, settings.hold
        self.learning_samples = settings.learning_samples
        self.variance_ratio, self.pass_gap = settings.variance_ratio, settings.pass_gap
        self.buffering, self.guard = settings.buffering, settings.guard
        self.pfa_a_window = settings.pfa / settings.m_alpha
        # Each of these is 0 unless it was stated.
        self.shift = abs(settings.shift or 0.0)
        self.interval = settings.interval or 0.0
        self.relearn_after = settings.relearn_after or 0.0
        self.metric = METRICS.index(settings.metric) if settings.metric else None
        self._threats: dict[tuple[Kind, int], Threat] = {}
        if self.model:
            given_promise(self.model, self.design)
        else:
            self.threat("drop" if settings.metric == "cn0" else "shift", 1)

    def wants(self, metric: int) -> bool:
        """A stated metric means that one alone."""
        return self.metric is None or self.metric == metric

    def threat(self, kind: Kind, shares: int) -> Threat:
        """For a window that has 1 / `shares` of the false-alarm budget."""
        if (threat := self._threats.get((kind, shares))) is None:
            threat = shared_threat(kind, self.variance_ratio, self.design, shares)
            self._threats[kind, shares] = threat
        return threat
