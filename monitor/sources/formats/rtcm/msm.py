"""MSM4 to MSM7. They are the bulk of a stream, and pyrtcm would take minutes for a day of them.

The order of the fields, and the widths and units of the satellite and signal data, were checked
against RTCM_PAYLOADS_GET_MSM and RTCM_DATA_FIELDS in pyrtcm 1.2.1. The lock times invert
to_msm_lock and to_msm_lock_ex in RTKLIB's rtcm3e.c (rtklibexplorer, a198460d).
"""

from functools import lru_cache
from itertools import compress, product
from math import nan

from monitor.gnss.epochs import Observation
from monitor.gnss.signals import SPEED_OF_LIGHT, channel_code
from monitor.gnss.timescales import BEIDOU_BEHIND_GPS, WEEK
from monitor.sources.formats.rtcm.messages import MSM_SYSTEMS, Measurements, utc_of

_MILLISECOND = SPEED_OF_LIGHT / 1000  # metres
_NO_RANGE = 255
_MOST_CELLS = 64
_FIRST_SBAS = 20

# The RINEX codes of consecutive signal ids, keyed by the first id of each run. All are in the
# msm_sig tables of RTKLIB's rtcm3.c (rtklibexplorer, a198460d), which calls QZSS's 5 to 7 tentative
# and has more ids of that kind. PRNSIGMAP in pyrtcm 1.2.1 has all but those three and NavIC's 8.
# QZSS's 3 is L1C/B from Trimble's and Septentrio's receivers, as issue 185 of Ginan reports.
# Left out are GLONASS's 14, which is 3I in RTKLIB and 6B in BNC's RTCM3Decoder.cpp, and BeiDou's 20
# and 27, which are tentative in the first and absent from the second.
_RUNS = {
    "G": {2: "1C 1P 1W", 8: "2C 2P 2W", 15: "2S 2L 2X", 22: "5I 5Q 5X", 30: "1S 1L 1X"},
    "R": {2: "1C 1P", 8: "2C 2P"},
    "E": {2: "1C 1A 1B 1X 1Z", 8: "6C 6A 6B 6X 6Z", 14: "7I 7Q 7X", 18: "8I 8Q 8X", 22: "5I 5Q 5X"},
    "S": {2: "1C", 22: "5I 5Q 5X"},
    "J": {2: "1C 1E", 5: "1E 1Z 1B", 9: "6S 6L 6X", 15: "2S 2L 2X", 22: "5I 5Q 5X", 30: "1S 1L 1X"},
    "C": {2: "2I 2Q 2X", 8: "6I 6Q 6X", 14: "7I 7Q 7X", 22: "5D 5P 5X 7D", 30: "1D 1P 1X"},
    "I": {8: "9A", 22: "5A"},
}
_CODES = {
    (system, signal): code
    for system, runs in _RUNS.items()
    for first, run in runs.items()
    for signal, code in enumerate(run.split(), first)
}


class _Bits:
    """Fields from the front of a message. Raises ValueError past its end."""

    def __init__(self, payload: bytes) -> None:
        self._value, self._left = int.from_bytes(payload), 8 * len(payload)

    def take(self, width: int) -> int:
        self._left -= width
        return self._value >> self._left & (1 << width) - 1

    def several(self, count: int, width: int) -> list[int]:
        run, mask = self.take(count * width), (1 << width) - 1
        return [run >> shift & mask for shift in range((count - 1) * width, -1, -width)]

    def signed(self, count: int, width: int, unit: float) -> list[float]:
        """Take `count` signed fields, times `unit`. The most negative value means absent: NaN."""
        sign = 1 << width - 1
        return [
            nan if n == sign else ((n ^ sign) - sign) * unit for n in self.several(count, width)
        ]


def read(frame: bytes, near: float, *, continues: bool) -> Measurements:
    """The observations in one MSM frame. Raises ValueError for a message that makes no sense.

    With `continues`, the message before has announced more of the epoch at `near`.
    """
    bits = _Bits(frame[3:-3])
    family, kind = divmod(bits.take(12), 10)
    system, has_rates, is_fine = MSM_SYSTEMS[family], kind in (5, 7), kind >= 6
    station, milliseconds, has_more = bits.take(12), bits.take(30), bits.take(1)
    if system == "R":
        milliseconds %= 1 << 27  # the day of the week is often left unknown
    elif system == "C" and (signed := milliseconds - (1 << 30)) >= -1000 * BEIDOU_BEHIND_GPS:
        milliseconds = signed + 1000 * WEEK  # some encoders let it go negative as GPS's week starts
    t = utc_of(system, milliseconds / 1000, near)
    if system == "C" and continues and utc_of("G", milliseconds / 1000, near) == near:
        t = near  # early encoders stamp BeiDou in GPS time
    bits.take(18)
    satellites, grid = _grid(system, bits.take(64), bits.take(32))
    cells = list(compress(grid, bits.several(len(grid), 1)))

    whole = bits.several(satellites, 8)
    bits.take(4 * satellites * has_rates)
    rough = [
        nan if ms == _NO_RANGE else (ms + part / 1024) * _MILLISECOND
        for ms, part in zip(whole, bits.several(satellites, 10), strict=True)
    ]
    rough_rate = bits.signed(satellites, 14, 1.0) if has_rates else [nan] * satellites

    count = len(cells)
    if is_fine:
        code = bits.signed(count, 20, _MILLISECOND / 2**29)
        phase = bits.signed(count, 24, _MILLISECOND / 2**31)
        lock = [_fine_lock(indicator) for indicator in bits.several(count, 10)]
    else:
        code = bits.signed(count, 15, _MILLISECOND / 2**24)
        phase = bits.signed(count, 22, _MILLISECOND / 2**29)
        lock = [indicator and 16 << indicator for indicator in bits.several(count, 4)]
    half_cycle = bits.several(count, 1)
    cn0 = [n / 16 for n in bits.several(count, 10)] if is_fine else bits.several(count, 6)
    rate = bits.signed(count, 15, 1e-4) if has_rates else [nan] * count

    observations = [
        Observation.in_metres(
            t,
            channel,
            cn0=cn0[cell] or nan,
            pseudorange=rough[satellite] + code[cell],
            phase_range=rough[satellite] + phase[cell],
            range_rate=rough_rate[satellite] + rate[cell],
            lock_time=lock[cell] / 1000,
            half_cycle=bool(half_cycle[cell]),
        )
        for cell, (satellite, channel) in enumerate(cells)
        if channel
    ]
    return Measurements(station, t, not has_more, observations, count - len(observations))


@lru_cache(maxsize=256)
def _grid(
    system: str, satellite_mask: int, signal_mask: int
) -> tuple[int, list[tuple[int, str | None]]]:
    """The count of satellites, and for each possible cell its satellite's place and its channel."""
    if satellite_mask.bit_count() * signal_mask.bit_count() > _MOST_CELLS:
        raise ValueError("too many cells")
    first = _FIRST_SBAS if system == "S" else 1
    numbers = [first + place for place in range(64) if satellite_mask >> 63 - place & 1]
    stated = [_CODES.get((system, n)) for n in range(1, 33) if signal_mask >> 32 - n & 1]
    codes: list[str | None] = []
    for code in stated:
        # Of two signals that share a name, the second keeps its own, as in RINEX.
        shared = code and channel_code(system, code)
        codes.append(code if shared in codes or shared in stated else shared)
    return len(numbers), [
        (place, code and f"{system}{number:02}-{code}")
        for (place, number), code in product(enumerate(numbers), codes)
    ]


def _fine_lock(indicator: int) -> int:
    """The lock time in milliseconds for DF407, whose step doubles with every 32 values."""
    doublings = max(indicator // 32 - 1, 0)
    return indicator - 32 * doublings << doublings
