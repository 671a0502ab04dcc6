"""What a u-blox says of interference: its AGC, and its flags of jamming and spoofing.

The message ids, layouts and states were checked against UBX_MSGIDS, UBX_PAYLOADS_GET, JAMMINGSTATE
and SPOOFDETSTATE in pyubx2 1.4.0.
"""

from collections.abc import Callable
from struct import Struct
from struct import error as StructError

from monitor.samples import MAX_BANDS, Readings
from monitor.sources.sampling.readings import worst

_MON_RF = Struct("<xB2x"), Struct("<xB12xH8x")
_MON_HW = Struct("<18xH2xB")
_NAV_STATUS = Struct("<7xB8x")
_SEC_SIG_1 = Struct("<4xB3xB3x")
_SEC_SIG_2 = Struct("<xB2x")

# Jamming: unknown, ok, warning, critical. Spoofing: unknown, none, indicated, indicated repeatedly.
_RAISED = {1: False, 2: True, 3: True}


def holds_status(frame: bytes) -> bool:
    return frame[2:4] in _READERS


def read_status(frame: bytes) -> Readings | None:
    """None if all is unknown. Raises ValueError for a frame that makes no sense."""
    payload = frame[6:-2]
    try:
        readings = _READERS[frame[2:4]](payload) if payload else Readings()  # a poll has none
    except StructError as error:
        raise ValueError(error) from error
    return None if readings == Readings() else readings


def _mon_rf(payload: bytes) -> Readings:
    header, block = _MON_RF
    (count,) = header.unpack_from(payload)
    if len(payload) != header.size + count * block.size or count > MAX_BANDS:
        raise ValueError(f"{count} RF blocks in {len(payload)} bytes")
    blocks = list(block.iter_unpack(payload[header.size :]))
    # Which band a block serves differs between models.
    agc = {f"RF{number}": float(gain) for number, (_, gain) in enumerate(blocks)}
    return Readings(agc or None, jamming=worst(*(_RAISED.get(flags & 3) for flags, _ in blocks)))


def _mon_hw(payload: bytes) -> Readings:
    gain, flags = _MON_HW.unpack_from(payload)
    return Readings({"RF": float(gain)}, jamming=_RAISED.get(flags >> 2 & 3))


def _nav_status(payload: bytes) -> Readings:
    (flags,) = _NAV_STATUS.unpack_from(payload)
    return Readings(spoofing=_RAISED.get(flags >> 3 & 3))


def _sec_sig(payload: bytes) -> Readings:
    """Each detector has a bit that says it is enabled, and its state above that."""
    if payload[0] == 1:
        jamming, spoofing = _SEC_SIG_1.unpack_from(payload)
    elif payload[0] == 2:
        (jamming,) = _SEC_SIG_2.unpack_from(payload)
        spoofing = jamming >> 3
    else:
        return Readings()
    return Readings(
        jamming=_RAISED.get(jamming >> 1 & 3) if jamming & 1 else None,
        spoofing=_RAISED.get(spoofing >> 1 & 7) if spoofing & 1 else None,
    )


_READERS: dict[bytes, Callable[[bytes], Readings]] = {
    b"\x0a\x38": _mon_rf,
    b"\x0a\x09": _mon_hw,
    b"\x01\x03": _nav_status,
    b"\x27\x09": _sec_sig,
}
