"""One message for each signal, where a receiver reports it in several."""

from collections import Counter
from dataclasses import dataclass, field

from monitor.sources.receiver.options import Message

# Best first. RXM-RAWX leaves out weak signals, and NAV-SAT does not say which signal it means.
_PREFERENCE: tuple[Message, ...] = ("nav-sig", "rxm-rawx", "gsv", "nav-sat")
_SETTLED_AFTER = 3  # samples
_ABANDONED_AFTER = 5  # reports in another message
_SAME_EPOCH = 0.03  # RXM-RAWX is stamped by the receiver's own clock, some milliseconds off


@dataclass
class _Feed:
    message: Message
    latest: float
    samples: int = 1
    passed_over: Counter[Message] = field(default_factory=Counter)


class Chooser:
    """A signal goes to the best message that reports it at first, and stays while that does."""

    def __init__(self) -> None:
        self._feeds: dict[str, _Feed] = {}

    def takes(self, channel: str, message: Message, t: float) -> bool:
        """Whether this report of the channel is to become a sample."""
        feed = self._feeds.get(channel)
        if feed is not None and feed.message == message:
            feed.latest = t
            feed.samples += 1
            feed.passed_over.clear()
            return True
        if feed is not None:
            feed.passed_over[message] += 1
            better = _PREFERENCE.index(message) < _PREFERENCE.index(feed.message)
            abandoned = feed.passed_over[message] >= _ABANDONED_AFTER
            if not (abandoned or (better and feed.samples < _SETTLED_AFTER)):
                return False
        self._feeds[channel] = _Feed(message, t)
        return feed is None or t > feed.latest + _SAME_EPOCH
