"""One message for each signal, where a receiver reports it in several."""

from collections import Counter
from dataclasses import dataclass, field

from monitor.sources.receiver.options import Message
from monitor.sources.receiver.reports import Report

# Best first. RXM-RAWX leaves out weak signals, and NAV-SAT does not say which signal it means.
_PREFERENCE: tuple[Message, ...] = ("nav-sig", "rxm-rawx", "gsv", "nav-sat")
_SETTLED_AFTER = 3  # samples
# Counts, not seconds: the clocks of two messages can be hours apart after a cold start.
_ABANDONED_AFTER = 5  # reports of the signal in another message
_FORGOTTEN_AFTER = 500  # reports of anything
_SAME_EPOCH = 0.03  # RXM-RAWX is stamped by the receiver's own clock, some milliseconds off


@dataclass
class _Feed:
    message: Message
    t: float
    report_number: int
    samples: int = 1
    passed_over: Counter[Message] = field(default_factory=Counter)


class Chooser:
    """A signal goes to the best message that reports it at first, and stays while that does."""

    def __init__(self) -> None:
        self._feeds: dict[str, _Feed] = {}
        self._reports = 0

    def channels(self, report: Report, t: float) -> list[str]:
        """The channels that take their sample from this report."""
        self._reports += 1
        return [channel for channel in report.cn0 if self._takes(channel, report.message, t)]

    def _takes(self, channel: str, message: Message, t: float) -> bool:
        feed = self._feeds.get(channel)
        if feed is None or self._reports - feed.report_number > _FORGOTTEN_AFTER:
            self._feeds[channel] = _Feed(message, t, self._reports)
            return True
        if feed.message == message:
            self._feeds[channel] = _Feed(message, t, self._reports, feed.samples + 1)
            return True
        feed.passed_over[message] += 1
        is_better = _PREFERENCE.index(message) < _PREFERENCE.index(feed.message)
        is_abandoned = feed.passed_over[message] >= _ABANDONED_AFTER
        if is_abandoned or (is_better and feed.samples < _SETTLED_AFTER):
            self._feeds[channel] = _Feed(message, t, self._reports)
            return t > feed.t + _SAME_EPOCH
        return False
