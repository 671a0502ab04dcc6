"""One message for each system and epoch, where a station sends both MSM and the older ones."""

from monitor.sources.formats.rtcm.messages import Measurements

_Key = tuple[int, str]
"""A station and a system."""


class MsmFirst:
    """An older message serves only the epochs that MSM leaves out."""

    def __init__(self) -> None:
        self._msm_at: dict[_Key, float | None] = {}
        """The time of the latest MSM, or None while the older messages serve."""
        self._held: dict[_Key, Measurements] = {}
        """Older messages whose epoch may yet come in MSM."""

    def choose(self, part: Measurements, system: str, is_msm: bool) -> list[Measurements]:
        """What is to be used, now that this message with observations has come."""
        key = part.station, system
        ended = [k for k, held in self._held.items() if k[0] == part.station and held.t != part.t]
        chosen = [self._fall_back(each) for each in ended]
        if is_msm:
            self._held.pop(key, None)
            follows_older = self._msm_at.get(key, part.t) is None
            self._msm_at[key] = part.t
            return [*chosen, _as_new_lock(part) if follows_older else part]
        if self._msm_at.setdefault(key, None) is None:
            return [*chosen, part]
        if self._msm_at[key] != part.t:
            self._held[key] = part
        return [*chosen, part._replace(observations=[])]

    def rest(self) -> list[Measurements]:
        """What is still held at the end of the stream."""
        return [self._fall_back(key) for key in list(self._held)]

    def _fall_back(self, key: _Key) -> Measurements:
        self._msm_at[key] = None
        return _as_new_lock(self._held.pop(key))


def _as_new_lock(part: Measurements) -> Measurements:
    """The two kinds of message may differ by any whole number of the carrier's cycles."""
    return part._replace(observations=[each._replace(lock_time=0) for each in part.observations])
