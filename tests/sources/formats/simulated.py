"""RTCM, SBF, GnssLogger and gpsd, written without the code that reads them.

The sky is that of the RINEX tests, and `t` counts seconds from its NOON.
"""

import json
import math
import struct
from datetime import UTC, datetime
from io import BytesIO

from monitor.sources.files.ephemerides import with_broadcast
from monitor.sources.formats import streams
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import recognise
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.rinex import simulated as sky
from tests.sources.formats.rinex.simulated import NOON, ORBITS, TIME_OF_WEEK, WEEK

LIGHT = 299_792_458
MS = LIGHT / 1000
GPS = [int(name[1:]) for name in ORBITS]


def read(data, tally=None, date=NOON, protocol=None, **common):
    tally = tally or Tally()
    options = SourceOptions(
        with_broadcast(CommonOptions(**common), tally), date=date, protocol=protocol
    )
    kind = recognise(data, "it")
    blocks = streams.read(kind, BytesIO(data), options, tally, "it")
    return [sample for block in blocks for sample in block]


def levels(samples):
    return [(round(s.t - NOON, 3), s.channel, s.cn0) for s in samples]


def counts(tally):
    return {cause: skipped.count for cause, skipped in tally.skipped.items()}


def level(number, t):
    """Differs between neighbouring satellites and times, so that a mix-up shows."""
    return 30 + (number + 3 * t) % 20


def truth(number, t, errors=None):
    """Pseudorange, phase range, range rate and C/N0. `errors` is by (satellite, t)."""
    code, cycles, doppler, _ = sky.measure(f"G{number:02}", t, (errors or {}).get((number, t), 0))
    return code, cycles * sky.L1, -doppler * sky.L1, level(number, t)


def remainder(data, polynomial):
    """A CRC, by long division."""
    width = polynomial.bit_length() - 1
    value = int.from_bytes(data) << width
    while value.bit_length() > width:
        value ^= polynomial << value.bit_length() - width - 1
    return value


def rtcm(*fields):
    """Each field is (width, value)."""
    bits = "".join(f"{round(value) % 2**width:0{width}b}" for width, value in fields)
    bits += "0" * (-len(bits) % 8)
    frame = b"\xd3" + (len(bits) // 8).to_bytes(2) + int(bits, 2).to_bytes(len(bits) // 8)
    return frame + remainder(frame, 0x1864CFB).to_bytes(3)


def stamp(family, t):
    if family == 108:
        return (7 << 27) + round((NOON + t + 3 * 3600) % 86_400 * 1000)
    return round((TIME_OF_WEEK + 18 + t - 14 * (family == 112)) % 604_800 * 1000)


def msm(number, t, cells, more=False, station=1, lock=10, time=None):
    """`cells` is {(satellite, signal id): a C/N0, or what `truth` gives}."""
    kind = number % 10
    cells = {k: v if isinstance(v, tuple) else (2e7, 2e7, 0, v) for k, v in sorted(cells.items())}
    satellites, signals = (sorted({key[part] for key in cells}) for part in (0, 1))
    rough = {n: (round(c[0] / MS * 1024), round(c[2])) for (n, _), c in cells.items()}
    fields = [(12, number), (12, station), (30, stamp(number // 10, t) if time is None else time)]
    fields += [(1, more), (18, 0), (64, sum(1 << 64 - n for n in satellites))]
    fields += [(32, sum(1 << 32 - n for n in signals))]
    fields += [(1, (n, signal) in cells) for n in satellites for signal in signals]
    fields += [(8, rough[n][0] >> 10) for n in satellites]
    fields += [(4, 0) for _ in satellites if kind in (5, 7)]
    fields += [(10, rough[n][0]) for n in satellites]
    fields += [(14, rough[n][1]) for n in satellites if kind in (5, 7)]
    for part, (width, scale) in enumerate(
        [(20, 29), (24, 31)] if kind > 5 else [(15, 24), (22, 29)]
    ):
        for (n, _), cell in cells.items():
            fine = (cell[part] / MS - rough[n][0] / 1024) * 2**scale
            fields.append((width, 1 << width - 1 if math.isnan(fine) else fine))
    fields += [(10, 50 * lock) if kind > 5 else (4, lock) for _ in cells] + [(1, 0) for _ in cells]
    fields += [(10, 16 * cell[3]) if kind > 5 else (6, cell[3]) for cell in cells.values()]
    fields += [(15, (c[2] - rough[n][1]) * 1e4) for (n, _), c in cells.items() if kind in (5, 7)]
    return rtcm(*fields)


def msm_epoch(t, errors=None, number=1077, **choices):
    return msm(number, t, {(n, 2): truth(n, t, errors) for n in GPS}, **choices)


def legacy_epoch(t, errors=None, rolled=(), more=False):
    """Message 1002. The carriers of `rolled` have been moved by 1500 cycles."""
    fields = [(12, 1002), (12, 1), (30, stamp(107, t)), (1, more), (5, len(GPS)), (4, 0)]
    for n in GPS:
        code, phase, _, cn0 = truth(n, t, errors)
        whole, steps = code // MS, round(code % MS / 0.02)
        ahead = phase - whole * MS - steps * 0.02 + (200 - 1500 * sky.L1 * (n in rolled))
        fields += [(6, n), (1, 0), (24, steps), (20, ahead / 5e-4), (7, 127), (8, whole)]
        fields.append((8, 4 * cn0))
    return rtcm(*fields)


def station_position():
    return rtcm((12, 1005), (12, 1), (10, 0), (38, sky.ANTENNA[0] * 1e4), (40, 0), (40, 0))


def ephemeris(number):
    """Message 1019."""
    node, past = (angle / 180 for angle in ORBITS[f"G{number:02}"])
    node += sky.EARTH_RATE * TIME_OF_WEEK / math.pi
    return rtcm(
        *[(12, 1019), (6, number), (10, WEEK), (132, 0), (32, past * 2**31), (64, 0)],
        *[(32, math.sqrt(sky.AXIS) * 2**19), (16, TIME_OF_WEEK / 16), (16, 0)],
        *[(32, node * 2**31), (16, 0), (32, sky.INCLINATION / math.pi * 2**31), (88, 0)],
    )


def sbf(number, t, body, week=WEEK):
    body += bytes(-(len(body) + 14) % 4)
    rest = struct.pack("<HHIH", number, len(body) + 14, stamp(107, t), week) + body
    return b"$@" + struct.pack("<H", remainder(rest, 0x11021)) + rest


def meas_epoch(t, satellites, padding=0, flags=0, week=WEEK):
    """Each satellite is (SVID, type, coded C/N0 or a `truth`, *(type, coded C/N0, ObsInfo))."""
    body = struct.pack("<4B2x", len(satellites), 20 + padding, 12 + padding, flags)
    for svid, kind, first, *others in satellites:
        code, phase, rate, cn0 = (
            first if isinstance(first, tuple) else (2e7, 2e7, 0, first / 4 + 10)
        )
        high, low = divmod(round(code * 1000), 2**32)
        ahead = divmod(round((phase - code) / sky.L1 * 1000), 65_536)[::-1]
        values = high, low, round(-rate / sky.L1 * 1e4), *ahead, round(4 * (cn0 - 10)), 900, 0
        body += struct.pack("<xBBBIiHbBHBB", kind, svid, *values, len(others)) + b"\xee" * padding
        for kind, cn0, info in others:
            body += struct.pack("<BBB2xB6x", kind, 254, cn0, info) + b"\xee" * padding
    return sbf(4027, t, body, week)


def sbf_epoch(t, errors=None):
    return meas_epoch(t, [(n, 0, truth(n, t, errors)) for n in GPS])


RAW = {
    "utcTimeMillis": "",
    "TimeNanos": 0,
    "FullBiasNanos": -round(NOON + 18 - 315_964_800) * 10**9,
    "BiasNanos": 0.0,
    " Svid": 7,
    "TimeOffsetNanos": 0.0,
    "State": 16431,
    "ReceivedSvTimeNanos": 0,
    "Cn0DbHz": 40,
    "PseudorangeRateMetersPerSecond": 0,
    "AccumulatedDeltaRangeState": 1,
    "AccumulatedDeltaRangeMeters": 0,
    "CarrierFrequencyHz": "",
    "ConstellationType": 1,
    "CodeType": "",
}
ANDROID_HEADER = (
    f"# Header Description:\n# Raw,{','.join(RAW)}\n# Fix,Provider,Latitude,Longitude\n"
    "# Status,UnixTimeMillis,ConstellationType,Svid,AzimuthDegrees,ElevationDegrees\n"
).encode()


def raw(t, svid=7, **cells):
    row = RAW | {"TimeNanos": round(t * 1e9), " Svid": svid} | cells
    return f"Raw,{','.join(map(str, row.values()))}\n".encode()


def android_epoch(t, errors=None, **cells):
    rows = b""
    for n in GPS:
        code, phase, rate, cn0 = truth(n, t, errors)
        sent = (TIME_OF_WEEK + 18 + t) * 10**9 - round(code / LIGHT * 1e9)
        measured = {"ReceivedSvTimeNanos": sent, "Cn0DbHz": cn0}
        measured |= {"PseudorangeRateMetersPerSecond": rate, "AccumulatedDeltaRangeMeters": phase}
        rows += raw(t, n, **measured | cells)
    return rows


def report(kind, t=None, device="/dev/ttyACM0", **fields):
    if t is not None:
        fields["time"] = f"{datetime.fromtimestamp(NOON + t, UTC):%FT%T}.000Z"
    line = json.dumps({"class": kind, "device": device, **fields}, separators=(",", ":"))
    return f"{line}\r\n".encode()


def seen(svid, ss, gnssid=0, **fields):
    return {"gnssid": gnssid, "svid": svid, "ss": ss, **fields}


def gpsd_epoch(t):
    return report("TPV", t) + report("SKY", t, satellites=[seen(n, level(n, t)) for n in GPS])


def unread_at(samples):
    """The times of the samples that say so, each of which must be its epoch's first."""
    firsts = {sample.t: sample for sample in reversed(samples)}
    marked = [sample for sample in samples if sample.readings and sample.readings.unread]
    assert all(firsts[sample.t] is sample for sample in marked)
    return {round(sample.t - NOON) for sample in marked}
