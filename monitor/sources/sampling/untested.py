"""Telling the user of signals that have ranges, and yet no test of their code."""

from collections import Counter

from monitor.gnss.arrays import Flags, Indices, Names
from monitor.sources.tally import Tally

_PATIENCE = 20  # ranges
UNTESTED = (
    f"code test of a signal whose first {_PATIENCE} ranges gave no divergence, which needs "
    "a carrier or a frequent Doppler on four satellites"
)


class UntestedCodes:
    """Names each signal once. The engine tells of one whose divergence has come and then stops."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._ranges: Counter[str] = Counter()
        self._settled: set[str] = set()
        """The channels that have had a divergence, or have been named."""

    def note(self, channels: Names, index: Indices, is_ranged: Flags, is_tested: Flags) -> None:
        """Take the next samples, with each one's place in `channels`."""
        if not is_ranged.any():
            return
        for place, channel in enumerate(channels.tolist()):
            if channel in self._settled or channel[0] == "S":  # SBAS's code is never tested
                continue
            tested = is_tested[is_ranged & (index == place)]
            self._ranges[channel] += int(tested.argmax()) if tested.any() else len(tested)
            if self._ranges[channel] >= _PATIENCE:
                self._tally.skip_once(UNTESTED, channel)
            if self._ranges[channel] >= _PATIENCE or tested.any():
                self._settled.add(channel)
