"""What a receiver says of itself: its own fix, its AGC and its flags."""

import io
import struct

import pytest

from monitor import InputError, Readings, Sample
from monitor.gnss.place import Place
from monitor.sources.formats import logs
from monitor.sources.formats.nmea_ubx.decoder import IMPOSSIBLE
from monitor.sources.formats.options import SourceOptions
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.wire import codec
from monitor.wire.refusals import RefusedInput
from tests.sources.formats import simulated as s
from tests.sources.formats.logs import support
from tests.sources.formats.nmea_ubx.streams import (
    NOON,
    decode,
    gsv,
    nav_pvt,
    nav_sig,
    nav_sol,
    rmc,
    sentence,
    ubx,
)
from tests.support import read_recordings, shared

HERE = Readings(latitude=48.5, longitude=-11.25)
POSITION = "4830.000,N,01115.000,W"
SIGNALS = (0, 7, 0, 44), (0, 8, 0, 40)


def told(data, *more):
    samples = s.read(data, *more)
    return [(round(x.t - NOON), x.channel, x.readings) for x in samples if x.readings]


def mon_rf(*blocks):
    """Each block is (jamming state, AGC)."""
    rows = b"".join(struct.pack("<BB12xH8x", n, *block) for n, block in enumerate(blocks))
    return ubx(b"\x0a\x38", struct.pack("<BB2x", 0, len(blocks)) + rows)


def nav_status(spoofing):
    return ubx(b"\x01\x03", struct.pack("<7xB8x", spoofing << 3 | 0b11000001))


def sec_sig(*payload):
    return ubx(b"\x27\x09", bytes(payload))


@pytest.mark.parametrize(
    ("body", "is_fix"),
    [
        ("GGA,120001,{},1,08,0.9,10.0,M,17.0,M,,", True),
        ("GGA,120001,{},4,08,0.9,10.0,M,17.0,M,,", True),
        ("GGA,120001,{},0,08,0.9,10.0,M,17.0,M,,", False),
        ("GGA,120001,{},6,08,0.9,10.0,M,17.0,M,,", False),
        ("GGA,120001,{},1,00,0.9,10.0,M,17.0,M,,", False),
        ("RMC,120001,A,{},0.0,,120325,,", True),
        ("RMC,120001,A,{},0.0,,120325,,,D", True),
        ("RMC,120001,A,{},0.0,,120325,,,E", False),
        ("RMC,120001,V,{},0.0,,120325,,,A", False),
        ("GNS,120001,{},NANN,08,0.9,10.0,17.0,,", True),
        ("GNS,120001,{},EENN,08,0.9,10.0,17.0,,", False),
        ("GLL,{},120001,A,A", True),
    ],
)
def test_only_a_fix_from_satellites_is_sent(body, is_fix):
    data = rmc(0) + gsv({7: 44}) + sentence("GN" + body.format(POSITION)) + gsv({7: 44, 8: 40})
    data += sentence("GN" + body.format(POSITION)) + rmc(2) + gsv({7: 44})
    assert told(data) == [(1, "G07-1C", HERE)] * is_fix


def test_an_old_fix_is_not_sent():
    assert told(sentence(f"GNRMC,120001,A,{POSITION},0.0,,120325,,") + rmc(9) + gsv({7: 44})) == []


@pytest.mark.parametrize(("kind", "flags", "is_fix"), [(3, 1, True), (3, 0, False), (1, 1, False)])
def test_the_fixes_of_ubx(kind, flags, is_fix):
    pvt = nav_pvt(0)[6:26] + struct.pack("<BB2xii60x", kind, flags, -112_500_000, 485_000_000)
    assert told(ubx(b"\x01\x07", pvt) + nav_sig(0, *SIGNALS)) == [(0, "G07-1C", HERE)] * is_fix
    centimetres = (round(each * 100) for each in Place(48.5, -11.25, 0).earth_fixed())
    sol = nav_sol(0)[6:16] + struct.pack("<BB3i28x", kind, flags | 12, *centimetres)
    found = [r.latitude for *_, r in told(ubx(b"\x01\x06", sol) + nav_sig(0, *SIGNALS))]
    assert found == pytest.approx([48.5] * is_fix)


@pytest.mark.parametrize(
    ("frames", "readings"),
    [
        (mon_rf((1, 5000), (2, 900)), Readings({"RF0": 5000, "RF1": 900}, jamming=True)),
        (mon_rf((0, 5000)), Readings({"RF0": 5000})),
        (ubx(b"\x0a\x09", struct.pack("<18xH2xB37x", 70, 0b10111)), Readings({"RF": 70}, False)),
        (nav_status(0), None),
        (nav_status(1), Readings(spoofing=False)),
        (nav_status(3), Readings(spoofing=True)),
        (sec_sig(1, 0, 0, 0, 7, 0, 0, 0, 3, 0, 0, 0), Readings(jamming=True, spoofing=False)),
        (sec_sig(1, 0, 0, 0, 6, 0, 0, 0, 4, 0, 0, 0), None),
        (sec_sig(2, 0b0101011, 0, 1, 0, 0, 0, 0), Readings(jamming=False, spoofing=True)),
        (sec_sig(2, 0b0101000, 0, 0) + nav_status(1), Readings(spoofing=True)),
        (sec_sig(), None),
    ],
)
def test_agc_and_flags_go_with_one_sample(frames, readings):
    data = nav_pvt(0) + frames + nav_sig(0, *SIGNALS) + nav_sig(1, *SIGNALS)
    assert told(data) == [(0, "G07-1C", readings)] * bool(readings)


def test_a_status_that_is_cut_is_counted():
    tally = Tally()
    assert told(ubx(b"\x0a\x38", mon_rf((1, 5))[6:-3]) + nav_sig(0, *SIGNALS), tally) == []
    assert s.counts(tally) == {IMPOSSIBLE: 1}


def test_with_no_signal_left_readings_travel_alone():
    data = b"".join(
        nav_pvt(t) + mon_rf((1, 100 + t)) + nav_sig(t, *SIGNALS * (t not in (1, 2, 3)))
        for t in range(6)
    )
    assert [(t, channel, readings.agc["RF0"]) for t, channel, readings in told(data)] == [
        (0, "G07-1C", 100),
        (1, "receiver", 101),
        (2, "receiver", 102),
        (3, "receiver", 103),
        (4, "G07-1C", 104),
        (5, "G07-1C", 105),
    ]


@pytest.mark.parametrize(
    ("fields", "is_fix"),
    [({"mode": 3}, True), ({"mode": 1}, False), ({"mode": 3, "status": 5}, False)],
)
def test_the_fix_of_gpsd(fields, is_fix):
    data = s.report("TPV", 0, lat=48.5, lon=-11.25, **fields)
    data += s.report("SKY", 0, satellites=[s.seen(8, 0), s.seen(7, 44)])
    assert told(data) == [(0, "G07-1C", HERE)] * is_fix


def test_the_fix_and_agc_of_android():
    data = s.ANDROID_HEADER.replace(b"CodeType", b"CodeType,AgcDb")
    data += b"# Fix,Provider,LatitudeDegrees,LongitudeDegrees,UnixTimeMillis\n"
    data += b"# Agc,utcTimeMillis,FullBiasNanos,AgcDb,CarrierFrequencyHz,ConstellationType\n"
    data += b"Fix,FLP,1.0,2.0,%d\nFix,GPS,48.5,-11.25,%d\n" % (NOON * 1000, NOON * 1000)
    data += s.raw(0, AgcDb=3.5) + s.raw(0, 8, AgcDb=3.5)
    data += b"".join(b"Agc,%d,,%d,1176450000,6\n" % ((NOON + t) * 1000, -t) for t in (0, 1))
    assert told(data + s.raw(2, AgcDb=2)) == [
        (0, "G07-1C", Readings({"G1575": 3.5, "E1176": 0}, latitude=48.5, longitude=-11.25)),
        (1, "receiver", Readings({"E1176": -1})),
        (2, "G07-1C", Readings({"G1575": 2})),
    ]


def test_readings_pass_the_wire_and_come_back_from_its_log():
    full = Readings({"RF0": 5.0}, True, False, 1.5, 2.5, -0.25, unread=True)
    samples = [
        Sample(1.0, "G07-1C", "roof", cn0=44.0, readings=full),
        Sample(2.0, "receiver", "roof", readings=Readings(jamming=True)),
    ]
    payload = codec.encode(samples)
    assert codec.decode(payload, RefusedInput()) == samples
    assert support.read(payload + b"\n") == samples
    pieces = io.BytesIO(payload + b"\n")
    batches = logs.follow(pieces, CommonOptions(), logs.LogOptions(), Tally())
    assert [sample for batch in batches for sample in batch] == samples


def test_unreadable_readings_cost_nothing_else():
    tally = Tally()
    lines = '{"t":1,"channel":"a","cn0":40,"readings":{"agc":3}}\n{"t":2,"readings":[]}\n'
    assert support.read(lines, tally=tally) == [Sample(1, "a", cn0=40)]
    assert s.counts(tally) == {"unreadable readings": 2}


def test_the_drift_of_all_codes_comes_through_ubx_once_an_epoch():
    samples = decode(shared("data/formats/ubx_20080526.ubx").read_bytes())
    times = [x.t for x in samples if x.readings and x.readings.code_drift is not None]
    assert times == sorted({x.t for x in samples if x.divergence is not None}) != []


def test_a_recording_of_readings_alone_is_refused(tmp_path):
    data = b"".join(nav_pvt(t) + mon_rf((1, 9)) for t in range(5))
    (path := tmp_path / "a.ubx").write_bytes(data)
    with pytest.raises(InputError, match="no usable sample"):
        list(read_recordings([path], SourceOptions(), Tally()))
