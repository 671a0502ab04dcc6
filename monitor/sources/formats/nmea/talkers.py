"""Which system a GSV sequence is of, where the talker is GN and the systems' numbers overlap."""

from typing import NamedTuple

# The talker for each NMEA system id. Checked against SYSTEMID and NMEA_TALKERS in pynmeagps 1.1.8,
# as GSA's fields were against its NMEA_PAYLOADS_GET. QZ is in gpsd's driver_nmea0183.c (b023b68a).
SYSTEM_TALKERS = {"1": "GP", "2": "GL", "3": "GA", "4": "GB", "5": "GQ", "6": "GI"}
_OWN_TALKERS = {talker: talker for talker in SYSTEM_TALKERS.values()} | {"BD": "GB", "QZ": "GQ"}
_SHARED_NUMBERS = range(1, 65)
_GALILEO_E1 = "7"  # its signal id
_SAME_DIRECTION = 2.0  # degrees
_LONGEST_SEQUENCE = 256  # satellites


class Entry(NamedTuple):
    """One satellite in a GSV sentence."""

    number: int
    elevation: float
    azimuth: float
    cn0: float


class MixedTalker:
    """Finds the system of a GSV sequence whose talker is GN.

    It compares the sequence's satellites with those that GSA lists for each system, and their
    directions with those in which each system's satellites were last seen.
    """

    def __init__(self) -> None:
        self._used: dict[str, set[int]] = {}
        self._seen: dict[str, dict[int, Entry]] = {}
        self._gathered: list[Entry] = []
        self._last_number = 0
        self._lost = 0
        self._has_strangers = False

    def note_gsa(self, talker: str, fields: list[str]) -> None:
        """Note which satellites a GSA sentence lists for its system.

        `fields` are those after the address: two of mode, 12 satellites, 3 DOPs and the system id.
        """
        system = SYSTEM_TALKERS.get(
            fields[17] if len(fields) > 17 else "", _OWN_TALKERS.get(talker)
        )
        if system:
            numbers = {int(text) for text in fields[2:14] if text.isdecimal()}
            self._used[system] = {number for number in numbers if number in _SHARED_NUMBERS}

    def gather(self, entries: list[Entry], number: int, total: int) -> bool:
        """Take in a sentence, and say whether it ends its sequence."""
        if number <= self._last_number:
            self._lost += sum(entry.cn0 > 0 for entry in self._gathered)
            self._gathered = []
        self._gathered += entries
        self._last_number = number
        return number >= total or len(self._gathered) > _LONGEST_SEQUENCE

    def sequence(self) -> tuple[list[Entry], int]:
        """What was gathered, and how many C/N0 were lost with sequences that never ended."""
        found = self._gathered, self._lost
        self._gathered, self._lost, self._last_number = [], 0, 0
        return found

    def identify(self, entries: list[Entry], signal: str, is_repeat: bool) -> str | None:
        """The talker of the sequence's own system, or None if that cannot be told.

        `is_repeat` says that this epoch has already had a GPS sequence for this signal.
        """
        shared = {entry.number: entry for entry in entries if entry.number in _SHARED_NUMBERS}
        if not shared:
            return None
        by_use = self._fit_by_use(set(shared), signal)
        by_place = [talker for talker, seen in self._seen.items() if _agree(seen, shared)]
        if len(found := by_place if len(by_place) == 1 else by_use) != 1:
            # Before NMEA 4.10 only GPS has these numbers, and in later versions GPS comes first.
            others = self._used.keys() - {"GP", "GL"}
            is_gps = not (found or is_repeat or others or signal == _GALILEO_E1)
            self._has_strangers |= not is_gps
            found = [] if self._has_strangers else ["GP"]
        for talker in found:
            self._seen.setdefault(talker, {}).update(shared)
        return found[0] if found else None

    def _fit_by_use(self, numbers: set[int], signal: str) -> list[str]:
        """The systems whose GSA fits, unless it may do so by chance, as numbers are shared."""
        lists = {talker: used for talker, used in self._used.items() if used}
        if signal != _GALILEO_E1:
            if "GP" not in lists and "GP" not in self._seen:
                return []  # nothing says that these are not GPS's
            if signal not in ("", "0"):  # Galileo's other bands are told by their directions alone
                lists.pop("GA", None)
        near = [talker for talker, used in lists.items() if 2 * len(used & numbers) > len(used)]
        whole = [talker for talker in near if lists[talker] <= numbers]
        # A satellite that has just set can be in GSA still, so GPS is never ruled out by one.
        return near if "GP" in near and signal != _GALILEO_E1 else whole


def _agree(seen: dict[int, Entry], entries: dict[int, Entry]) -> bool:
    """Whether most satellites that both know are in the same place."""
    pairs = [(seen[n], entry) for n, entry in entries.items() if n in seen]
    near = sum(
        abs(a.elevation - b.elevation) <= _SAME_DIRECTION
        and abs(a.azimuth - b.azimuth) <= _SAME_DIRECTION
        and bool(a.elevation or a.azimuth)
        for a, b in pairs
    )
    return 2 * near > len(entries)
