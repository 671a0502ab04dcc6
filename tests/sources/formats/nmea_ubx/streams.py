"""Simulated receiver output, written without the libraries that read it.

`python -m tests.sources.formats.nmea_ubx.streams` prints samples/cn0-drop.nmea.
"""

import random
import struct
import sys
from datetime import UTC, datetime

from monitor.sources.files.ephemerides import with_broadcast
from monitor.sources.formats import streams
from monitor.sources.formats.decoder import CHUNK
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import Format
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally

NOON = datetime(2025, 3, 12, 12, tzinfo=UTC).timestamp()
WEEK = 604_800


def follow(pieces, tally=None, cn0_message=None, **common):
    """The samples that each piece completes."""
    tally = tally or Tally()
    options = SourceOptions(with_broadcast(CommonOptions(**common), tally), cn0_message=cn0_message)
    return streams.follow(Format.RECEIVER, pieces, options, tally, "test")


def decode(data, tally=None, **options):
    """The samples of a recording."""
    pieces = [data[start : start + CHUNK] for start in range(0, len(data), CHUNK)]
    return [sample for samples in follow(pieces, tally, **options) for sample in samples]


def times(samples, channel="G07-1C"):
    """One channel's times, in seconds after NOON."""
    return [round(sample.t - NOON, 3) for sample in samples if sample.channel == channel]


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n".encode()


def _utc(t, form):
    return datetime.fromtimestamp(NOON + t, UTC).strftime(form)


def rmc(t, date_shift=0):
    time, date = _utc(t, "%H%M%S.%f")[:9], _utc(t + date_shift, "%d%m%y")
    return sentence(f"GNRMC,{time},A,0000.000,N,00000.000,E,0.0,,{date},,,A")


def gga(t):
    time = _utc(t, "%H%M%S.%f")[:9]
    return sentence(f"GNGGA,{time},0000.000,N,00000.000,E,1,08,0.9,10.0,M,17.0,M,,")


def gll(t):
    return sentence(f"GNGLL,0000.000,N,00000.000,E,{_utc(t, '%H%M%S.%f')[:9]},A,A")


def gsv(levels, talker="GP", signal=None):
    """The sentences for {satellite number: C/N0}."""
    blocks = [f"{number:02},45,120,{cn0}" for number, cn0 in levels.items()]
    parts = [",".join(blocks[start : start + 4]) for start in range(0, len(blocks), 4)]
    end = "" if signal is None else f",{signal}"
    return b"".join(
        sentence(f"{talker}GSV,{len(parts)},{number},{len(blocks):02},{part}{end}")
        for number, part in enumerate(parts, 1)
    )


def epoch(t, cn0=44):
    return rmc(t) + gsv({7: cn0})


def ubx(kind, payload):
    body = kind + struct.pack("<H", len(payload)) + payload
    a = b = 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes((a, b))


def _gps_time(t):
    week, seconds = divmod(NOON + t + 18 - datetime(1980, 1, 6, tzinfo=UTC).timestamp(), WEEK)
    return int(week), seconds


def _nav_header(t, count):
    return struct.pack("<IBB2x", round(_gps_time(t)[1] * 1000), 0, count)


def nav_sig(t, *signals, quality=7):
    """Each signal is (gnssId, svId, sigId, C/N0)."""
    rows = b"".join(struct.pack("<BBB3xBB8x", *signal, quality) for signal in signals)
    return ubx(b"\x01\x43", _nav_header(t, len(signals)) + rows)


def nav_sat(t, *signals, quality=7):
    rows = b"".join(struct.pack("<BBB5xI", *ids, cn0, quality) for *ids, _, cn0 in signals)
    return ubx(b"\x01\x35", _nav_header(t, len(signals)) + rows)


def nav_svinfo(t, *satellites, quality=7):
    """Each satellite is (svid, C/N0)."""
    rows = b"".join(struct.pack("<xBxBBbh4x", n, quality, cn0, 45, 120) for n, cn0 in satellites)
    header = struct.pack("<IB3x", round(_gps_time(t)[1] * 1000), len(satellites))
    return ubx(b"\x01\x30", header + rows)


def rxm_raw(t, *satellites, quality=7):
    week, seconds = _gps_time(t)
    rows = b"".join(struct.pack("<20xBbbx", number, quality, cn0) for number, cn0 in satellites)
    return ubx(
        b"\x02\x10", struct.pack("<ihBx", round(seconds * 1000), week, len(satellites)) + rows
    )


def nav_sol(t):
    week, seconds = _gps_time(t)
    return ubx(b"\x01\x06", struct.pack("<I4xhBB40x", round(seconds * 1000), week, 3, 0b1101))


def nav_timegps(t):
    week, seconds = _gps_time(t)
    return ubx(b"\x01\x20", struct.pack("<I4xhbB4x", round(seconds * 1000), week, 18, 0b111))


def nav_timeutc(t):
    fields = datetime.fromtimestamp(NOON + t, UTC).timetuple()[:6]
    return ubx(b"\x01\x21", struct.pack("<12xH5BB", *fields, 0b111))


def rawx(t, *signals, status=0b111):
    week, seconds = _gps_time(t)
    rows = b"".join(struct.pack("<20xBBB3xB3xBx", *signal, status) for signal in signals)
    return ubx(b"\x02\x15", struct.pack("<dHbB4x", seconds, week, 18, len(signals)) + rows)


def nav_pvt(t):
    fields = datetime.fromtimestamp(NOON + t, UTC).timetuple()[:6]
    return ubx(b"\x01\x07", struct.pack("<4xH5BB80x", *fields, 0b111))


def cn0_drop():
    """Three minutes of six signals, in which G07 falls by 12 dB from 120 s to 140 s."""
    noise = random.Random(1)
    stream = b"# Simulated. G07 is 12 dB down from 12:02:00 for 20 s.\r\n"
    for t in range(180):
        gps = {3: 46, 7: 32 if 120 <= t < 140 else 44, 16: 41, 22: 47}
        stream += rmc(t)
        for talker, signal, levels in (("GP", 1, gps), ("GA", 7, {11: 43, 24: 45})):
            drawn = {number: round(noise.gauss(cn0, 0.6)) for number, cn0 in levels.items()}
            stream += gsv(drawn, talker, signal)
    return stream


if __name__ == "__main__":
    sys.stdout.buffer.write(cn0_drop())
