"""The choices that apply to every source."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Epochs
from monitor.gnss.place import Place
from monitor.samples import DEFAULT_RECEIVER, MAX_NAME_LENGTH, Metric

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class CommonOptions:
    """Choices that apply to any source."""

    receiver: str = DEFAULT_RECEIVER
    """The name for samples that carry none."""
    metric: Metric | None = None
    """None for all that the source has."""
    nav: tuple[Path, ...] = ()
    """Files of ephemerides: RINEX, RTCM 3, UBX or SBF."""
    position: Place | None = None
    """It outranks any place that the input states."""
    solves_position: bool = True
    """Whether input with ranges and ephemerides is to give positions and residuals."""
    broadcast: Broadcast = field(default_factory=Broadcast, compare=False)
    """What `nav` holds, once `files.ephemerides.with_broadcast` has read it."""
    observer: Callable[[str, Epochs, Broadcast, Place | None], None] | None = None
    """Is shown each receiver's epochs, after its name, with the orbits and the place so far."""

    def receiver_for(self, part: str) -> str:
        """The name of one receiver among several, such as a station or a mountpoint."""
        if not part or self.receiver == DEFAULT_RECEIVER:
            return part[-MAX_NAME_LENGTH:] or self.receiver
        return f"{self.receiver}-{part}"[-MAX_NAME_LENGTH:]

    def warn_of_unused_nav(self, name: str) -> None:
        """For input that is not known to name its satellites and to keep Unix time."""
        if self.nav:
            logger.warning("--nav does nothing for %s, which is no receiver's own format", name)
