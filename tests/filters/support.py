"""The filters in this process, with verdicts that a test dictates by each signal's C/N0."""

import io

from monitor import Config, Settings
from monitor.filters.rinex import filter_rinex
from monitor.filters.selection import SignalSelector
from monitor.filters.ubx import UbxFilter
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally

GOOD, BAD = 45, 20
# One sample decides, and no alarm is held.
INSTANT = Settings(metric="cn0", m=1, hold=0, mu0=GOOD, var0=1, mu1=BAD, var1=2)


class Run:
    def __init__(self, keep="not-alarm", settings=INSTANT):
        self.starved, self.tally = [], Tally()
        self.selector = SignalSelector(Config(detector=settings), keep, self.starved.append)
        self.account, self.common = self.selector.account, CommonOptions(metric=settings.metric)

    def rinex(self, content, live=False):
        data = content.encode("latin-1") if isinstance(content, str) else content
        parts = filter_rinex(
            io.BytesIO(data), "it", self.selector, self.common, self.tally, live=live
        )
        return b"".join(parts).decode("latin-1")

    def ubx(self, data, piece=1 << 16):
        stream = UbxFilter("it", self.selector, self.common, self.tally)
        pieces = (data[start : start + piece] for start in range(0, len(data), piece))
        parts = [part for each in pieces for part in stream.feed(each)]
        return b"".join([*parts, *stream.feed(b"", last=True)])


def body(text):
    return text.partition("END OF HEADER")[2].lstrip("\r").removeprefix("\n")
