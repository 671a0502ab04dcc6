"""Noticing a system whose messages state another time than the rest of its station's."""

import logging

from monitor.sources.formats.rtcm.messages import Measurements

logger = logging.getLogger(__name__)

_FAR = 1800.0  # seconds; encoders are wrong by whole hours or days


class StrayTimes:
    """Such a system would look like a clock that jumps in every epoch."""

    def __init__(self) -> None:
        self._latest: dict[int, float] = {}
        self._in_step: set[tuple[int, str]] = set()
        """The stations and systems whose last message was close to the station's time."""
        self._told: set[str] = set()

    def is_stray(self, part: Measurements, system: str) -> bool:
        """A system that was in step may move the station's time, as it does after an outage."""
        key = part.station, system
        offset = part.t - self._latest.get(part.station, part.t)
        if abs(offset) <= _FAR:
            self._in_step.add(key)
        elif key in self._in_step:
            self._in_step.remove(key)
        else:
            if system not in self._told:
                self._told.add(system)
                logger.warning(
                    "RTCM of system %s states a time %+.1f h from its station's other systems, "
                    "and so is read as a receiver of its own",
                    system,
                    offset / 3600,
                )
            return True
        self._latest[part.station] = part.t
        return False
