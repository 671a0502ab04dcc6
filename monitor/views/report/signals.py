"""Kinds of signal, such as `G1C`, in the order and the words in which they are listed."""

from collections import defaultdict
from collections.abc import Iterable

from monitor.models.sky import ANY_KIND, kind_of
from monitor.views.record.track import Track

# RINEX's letters, and what each system calls its bands.
_SYSTEMS = {
    "G": ("GPS", {"1": "L1", "2": "L2", "5": "L5"}),
    "E": ("Galileo", {"1": "E1", "5": "E5a", "6": "E6", "7": "E5b", "8": "E5"}),
    "C": ("BeiDou", {"1": "B1C", "2": "B1I", "5": "B2a", "6": "B3", "7": "B2b", "8": "B2"}),
    "R": ("GLONASS", {"1": "G1", "2": "G2", "3": "G3", "4": "G1a", "6": "G2a"}),
    "J": ("QZSS", {"1": "L1", "2": "L2", "5": "L5", "6": "L6"}),
    "I": ("NavIC", {"1": "L1", "5": "L5", "9": "S"}),
    "S": ("SBAS", {"1": "L1", "5": "L5"}),
}


def by_kind(tracks: Iterable[Track]) -> dict[str, list[Track]]:
    found = defaultdict(list)
    for track in tracks:
        found[kind_of(track.channel)].append(track)
    ranks = {letter: rank for rank, letter in enumerate(_SYSTEMS)}
    return {k: found[k] for k in sorted(found, key=lambda k: (ranks.get(k[0], len(ranks)), k))}


def signal_name(kind: str) -> tuple[str, str]:
    """The system and the signal.

    >>> signal_name("E7X")
    ('Galileo', 'E5b (7X)')
    """
    if kind == ANY_KIND:
        return "unnamed signal", ""
    system, bands = _SYSTEMS.get(kind[0], (kind[0], {}))
    return system, f"{bands[kind[1]]} ({kind[1:]})" if kind[1] in bands else kind[1:]
