"""One message for each signal, where a receiver reports it in several."""

import math
from collections import Counter
from dataclasses import dataclass, field

from monitor.gnss.signals import main_channel
from monitor.sources.formats.reports import SAME_EPOCH, Message, Report

# Best first. RXM-RAWX leaves out weak signals, and NAV-SAT does not say which signal it means.
_PREFERENCE: tuple[Message, ...] = (
    "nav-sig",
    "rxm-rawx",
    "rxm-raw",
    "gsv",
    "nav-sat",
    "nav-svinfo",
)
_SETTLED_AFTER = 3  # samples
# Counts, not seconds: the clocks of two messages can be hours apart after a cold start.
_ABANDONED_AFTER = 5  # reports of the signal in another message
_FORGOTTEN_AFTER = 500  # reports of anything


@dataclass
class _Feed:
    message: Message
    t: float
    report_number: int
    samples: int = 1
    passed_over: Counter[Message] = field(default_factory=Counter)


class Bands:
    """A message with one value a satellite gives another band's once the main one is lost."""

    def __init__(self) -> None:
        self._main_at: dict[str, float] = {}
        self._fallen_back: dict[str, Message] = {}
        """The main signals that are lost, and the message that shows it."""

    def strike_fallbacks(self, report: Report, t: float) -> int:
        """Take such values out of a report, as other messages reveal them, and count them."""
        if not report.names_signals:
            # Some receivers give an id in GSV to all but the main signal, which so is not lost.
            shown_by = self._fallen_back.get
            struck = {c for c in report.cn0 if shown_by(c) not in (None, report.message)}
            report.doubted -= struck
            for channel in struck:
                del report.cn0[channel]
            return len(struck)
        for channel in report.cn0:
            main = main_channel(channel[:3])
            if channel == main:
                self._main_at[main] = t
                self._fallen_back.pop(main, None)
            elif abs(t - self._main_at.get(main, -math.inf)) > SAME_EPOCH:
                self._fallen_back[main] = report.message
        return 0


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
            return t > feed.t + SAME_EPOCH
        return False
