"""The one table from evidence to a diagnosis, which says no more than its evidence does."""

from collections.abc import Iterable
from typing import Final, NamedTuple

from monitor.detect.evidence.survey import ALL
from monitor.gnss.signals import ANY_KIND

SIGNALS_FALLEN: Final = "signals_fallen"
"""The name for most signals' C/N0 having fallen, which the channels' own windows find."""

FALSE_SIGNALS: Final = frozenset({
    "cn0_alike", "excess_power", "code_drift", "bent_peaks",
    "position_jump", "time_jump", "antenna_moved", "spoofing_flag",
})  # fmt: skip
"""Any of these is spoofing."""
LOSSES: Final = frozenset({"band_lost", "system_lost", "signals_lost", SIGNALS_FALLEN})
"""Alone, these may be a tunnel, a street or a change of settings."""
MORE_POWER: Final = frozenset({"agc", "jamming_flag"})
"""Alone, these may be heat or a harmless neighbour. Beside a loss, they are jamming."""


class Crossing(NamedTuple):
    """A kind of evidence, and the group of signals on which it has crossed."""

    name: str
    group: str


class Finding(NamedTuple):
    """What is said of a receiver."""

    diagnosis: str | None = None
    evidence: tuple[str, ...] = ()
    is_degraded: bool = False
    accusations: tuple[Crossing, ...] = ()
    """The evidence of spoofing, each with the system and band that it covers, or `ALL`."""

    @property
    def covers(self) -> tuple[str, ...]:
        return tuple(sorted({each.group for each in self.accusations}))

    def against(self, kind: str) -> tuple[str, ...]:
        """Return the evidence that covers this kind of signal."""
        names = [each.name for each in self.accusations if each.group in (ALL, kind[:2])]
        return tuple(dict.fromkeys(names))


def diagnose(crossings: Iterable[Crossing], is_silent: bool) -> Finding:
    """Return what these crossings amount to."""
    crossed = sorted(set(crossings))
    names = {each.name for each in crossed}
    accusations = tuple(
        Crossing(name, ALL if group in (ALL, ANY_KIND) else group[:2])
        for name, group in crossed
        if name in FALSE_SIGNALS
    )
    has_loss = is_silent or bool(names & LOSSES)
    # A band is lost only while another is untouched, so the sky is open. But a band that goes
    # with a single system can be a setting, or a message that a caster has stopped sending.
    systems_lost = sum(each.name == "system_lost" for each in crossed)
    is_jammed = (has_loss and names & MORE_POWER) or ("band_lost" in names and systems_lost != 1)
    diagnosis = "spoofing" if accusations else "jamming" if is_jammed else None
    return Finding(diagnosis, tuple(sorted(names)), has_loss or bool(diagnosis), accusations)
