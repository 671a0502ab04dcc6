"""GLONASS's navigation strings.

The layouts and the Hamming code were checked against RTKLIB 2.4.3 b34 (ublox.c: decode_gnav;
rcvraw.c: decode_glostr_eph, test_glostr).
"""

from collections.abc import Sequence

from monitor.sources.formats.bit_fields import GLONASS, Layout, unpack
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.ubx.parts import NavigationMessage, Part, Sender

UNKNOWN_SLOT = 255
_WORDS = 4
_LENGTH = 85
_FRAME_SECONDS = 30
_SUPERFRAME_SECONDS = 150
_STRINGS: tuple[Layout, ...] = (
    (9, "hour", 7, "vx", "ax", "x"),
    (5, "health", 3, "tb", 5, "vy", "ay", "y"),
    (6, "gamma", 3, "ln", "vz", "az", "z"),
    (5, "tau", 32, "day", "slot"),
)
# Each bit's place in the Hamming code, from the string's last bit to its first. Seven check bits
# have the powers of two, the eighth is the parity of all, and the data have the other places.
_CHECK_PLACES = [1, 2, 4, 8, 16, 32, 64]
_PLACES = [*_CHECK_PLACES, 0, *(place for place in range(1, _LENGTH) if place not in _CHECK_PLACES)]


def _read(sender: Sender, strings: list[str]) -> Parameters | None:
    values: dict[str, float] = {"frequency_number": sender.frequency_number}
    for bits, layout in zip(strings, _STRINGS, strict=True):
        values |= unpack(bits, GLONASS, layout)
    slot = int(values["slot"])
    if sender.slot not in (slot, UNKNOWN_SLOT):
        raise ValueError("another satellite's message")
    return Parameters(f"R{slot:02}", values) if slot else None


_FRAME = NavigationMessage((1, 2, 3, 4), _read)


def string_of(words: Sequence[int]) -> Part | None:
    """None if it holds no part of an ephemeris. Raises ValueError for damage."""
    if len(words) < _WORDS:
        raise ValueError(f"a string of {len(words)} words")
    bits = "".join(f"{word:032b}" for word in words)[:_LENGTH]
    if not _has_sound_data(bits):
        raise ValueError("a wrong Hamming code")
    number = int(bits[1:5], 2)
    # The receiver numbers the frames. Nothing else tells which strings belong together.
    superframe, frame = divmod(words[3], 1 << 16)
    if number not in _FRAME.numbers or not words[3]:
        return None
    time = _SUPERFRAME_SECONDS * superframe + _FRAME_SECONDS * (frame & 0xFF)
    return Part(_FRAME, number, bits, issue=time, time=time)


def _has_sound_data(bits: str) -> bool:
    """One wrong check bit does no harm."""
    syndrome = 0
    for place, bit in zip(_PLACES, reversed(bits), strict=True):
        if bit == "1":
            syndrome ^= place
    is_odd = bits.count("1") % 2
    return syndrome in _CHECK_PLACES if is_odd else syndrome == 0
