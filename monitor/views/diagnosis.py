"""A diagnosis and the evidence about a whole receiver, in words that say what was seen."""

import re
from collections.abc import Iterable

from monitor.gnss.signals import signal_name
from monitor.views.advice import DIAGNOSES, EVIDENCE, INCIDENTS, UNKNOWN
from monitor.views.text import printable

_ALL = "all signals"
_SYSTEM_AND_BAND = re.compile(r"[A-Z]\d")


def suspicion(diagnosis: str) -> str:
    """The evidence is never proof."""
    return f"{printable(diagnosis)} suspected"


def urgency(diagnosis: str | None) -> int:
    """Spoofing comes first, as a spoofed receiver is wrong and a jammed one only blind."""
    return 0 if diagnosis == "spoofing" else 1 if diagnosis else 2


def seen(evidence: Iterable[str], covers: Iterable[str] = ()) -> str:
    """What was seen, and the signals that are in alarm for it.

    >>> seen(["time_jump", "new"], ["G1"])
    "the receiver's time jumped back, and the test new crossed; the suspicion covers GPS L1"
    """
    signs = [EVIDENCE.get(name) or f"the test {printable(name)} crossed" for name in evidence]
    text = _listed(signs)
    if names := [_covered(each) for each in covers]:
        text += f"; the suspicion covers {_ALL if _ALL in names else ', '.join(names)}"
    return text


def trouble_of(condition: str, evidence: Iterable[str], covers: Iterable[str] = ()) -> str:
    """What was seen of a receiver in this condition. An earlier daemon names no evidence."""
    signs = seen(evidence, covers)
    if condition == "normal" or (condition == "degraded" and signs):
        return signs
    return _listed([INCIDENTS.get(condition, UNKNOWN).meaning, signs])


def action_for(condition: str, diagnosis: str | None) -> str:
    advice = DIAGNOSES.get(diagnosis, UNKNOWN) if diagnosis else INCIDENTS.get(condition, UNKNOWN)
    return advice.action


def _listed(clauses: Iterable[str]) -> str:
    *first, last = [clause for clause in clauses if clause] or [""]
    return f"{', '.join(first)}, and {last}" if first else last


def _covered(group: str) -> str:
    if not _SYSTEM_AND_BAND.fullmatch(group):
        return _ALL if group == "*" else printable(group)
    system, signal = signal_name(group)
    return f"{system} {signal.partition(' (')[0]}"
