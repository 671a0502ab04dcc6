"""Ephemerides as satellites and receivers send them, written without the code that reads them.

Each field is put at its own place in the message, where the readers go by order and width. The
places follow RTKLIB 2.4.3 b34, and `test_convbin.py` has convbin read what is written here.
"""

import struct
from math import pi

from monitor.gnss.orbits import Elements, Ephemeris, Motion, SatelliteClock
from tests.sources.formats.nmea_ubx.streams import NOON, ubx
from tests.sources.formats.simulated import remainder, rtcm, sbf

GPS_WEEK = 2357
TOE = 302_400  # Wednesday noon
DAY_NUMBER = 437  # of the four years from 2024
GNSS_IDS = {"G": 0, "E": 2, "C": 3, "J": 5, "R": 6}

# In the broadcast's own counts. No two are alike, and each sign occurs.
_COUNTS = {
    "sqrt_a": 2_702_000_123, "e": 85_001_234, "i0": 656_000_321, "node": -1_234_567_891,
    "w": 987_654_321, "m0": -456_789_123, "dn": 12_345, "idot": -1234, "node_dot": -22_345,
    "cuc": -2101, "cus": 3203, "crc": 7305, "crs": -1407, "cic": -59, "cis": 61,
    "af0": -412_345, "af1": -77, "af2": 3, "tgd": -23, "tgd2": 19, "ura": 2, "sisa": 107,
    "health": 0, "iod": 77,
}  # fmt: skip
_GLONASS_COUNTS = {
    "x": 25_000_001, "y": -31_000_003, "z": 33_800_005, "vx": -1_100_007, "vy": 1_900_009,
    "vz": 2_556_011, "ax": -3, "ay": 2, "az": -1, "tau": -123_457, "gamma": 5, "health": 0,
    "ln": 0, "tb": 61, "hour": 15, "day": DAY_NUMBER, "four_years": 0, "k": -4,
}  # fmt: skip
# The powers of two of the angles' and the radius's harmonics and of the clock, and two units.
_SCALES = {
    "G": (-29, -5, -31, -43, -55, 2**-31, 16),
    "E": (-29, -5, -34, -46, -59, 2**-32, 60),
    "C": (-31, -6, -33, -50, -66, 1e-10, 8),
}
_SCALES["J"] = _SCALES["G"]


def counts_of(satellite, **changes):
    if satellite[0] == "R":
        return _GLONASS_COUNTS | {"slot": int(satellite[1:])} | changes
    toe = TOE // _SCALES[satellite[0]][-1]
    week = GPS_WEEK - {"E": 1024, "C": 1356}.get(satellite[0], 0)
    own = {"slot": int(satellite[1:]), "week": week, "toe": toe, "toc": toe - (satellite[0] != "C")}
    return _COUNTS | own | changes


def expected(satellite, is_fnav=False, **changes):
    """What a reader must make of it."""
    c = counts_of(satellite, **changes)
    if satellite[0] == "R":
        vectors = (
            tuple(1e3 * c[kind + axis] * 2.0**power for axis in "xyz")
            for kind, power in (("", -11), ("v", -20), ("a", -30))
        )
        clock = SatelliteClock(-c["tau"] * 2**-30, c["gamma"] * 2**-40)
        t = NOON + 900 * (c["tb"] - 60)
        return Ephemeris(
            satellite, t, motion=Motion(*vectors), clock=clock, frequency_number=c["k"]
        )
    angle, radius, af0, af1, af2, delay, second = _SCALES[satellite[0]]
    elements = Elements(
        c["sqrt_a"] * 2**-19,
        c["e"] * 2**-33,
        *(c[name] * pi * 2**-31 for name in ("i0", "node", "w", "m0")),
        c["toe"] * second,
        *(c[name] * pi * 2**-43 for name in ("dn", "idot", "node_dot")),
        *(c[name] * 2**angle for name in ("cuc", "cus")),
        *(c[name] * 2**radius for name in ("crc", "crs")),
        *(c[name] * 2**angle for name in ("cic", "cis")),
    )
    offset = (c["toc"] - c["toe"]) * second
    clock = SatelliteClock(c["af0"] * 2**af0, c["af1"] * 2**af1, c["af2"] * 2**af2, offset)
    first, other = c["tgd"] * delay, c["tgd2"] * delay
    galileo = (first, first, 0) if is_fnav else (other, first, other)
    delays = {"C": (first, other, 0), "E": galileo}.get(satellite[0], (first, 0, 0))
    t = NOON + elements.time_of_week - TOE - (4 if satellite[0] == "C" else 18)
    return Ephemeris(satellite, t, elements, clock=clock, group_delays=delays)


def _written(places, values, length):
    """A string of bits for each part. `places` has "name part:start+width ...", split by commas."""
    parts = {}
    for entry in places.split(","):
        name, *pieces = entry.split()
        spans = [[int(n) for n in piece.replace(":", "+").split("+")] for piece in pieces]
        total = sum(width for *_, width in spans)
        value = values[name]
        if "tb" in values and value < 0:  # GLONASS has a sign and a magnitude
            value = (1 << total - 1) - value
        bits = f"{value % 2**total:0{total}b}"
        for part, start, width in spans:
            parts.setdefault(part, ["0"] * length)[start : start + width] = bits[:width]
            bits = bits[width:]
    return {part: "".join(bits) for part, bits in sorted(parts.items())}


def _put(bits, start, width, value):
    return f"{bits[:start]}{value:0{width}b}{bits[start + width :]}"


def _words(bits, width):
    return [int(bits[at : at + width].ljust(width, "0"), 2) for at in range(0, len(bits), width)]


def _with_crc(bits):
    return f"{bits}{remainder(int(bits, 2).to_bytes(32), 0x1864CFB):024b}"


def sfrbx(satellite, signal, words, k=-7):
    ids = GNSS_IDS[satellite[0]], int(satellite[1:]), signal, k + 7, len(words), 0, 2, 0
    return ubx(b"\x02\x13", struct.pack(f"<8B{len(words)}I", *ids, *words))


_LNAV = """week 1:48+10, ura 1:60+4, health 1:64+6, tgd 1:160+8, iod 1:168+8, toc 1:176+16,
af2 1:192+8, af1 1:200+16, af0 1:216+22, iod 2:48+8, crs 2:56+16, dn 2:72+16, m0 2:88+32,
cuc 2:120+16, e 2:136+32, cus 2:168+16, sqrt_a 2:184+32, toe 2:216+16, cic 3:48+16, node 3:64+32,
cis 3:96+16, i0 3:112+32, crc 3:144+16, w 3:160+32, node_dot 3:192+24, iod 3:216+8,
idot 3:224+14"""


def _lnav_subframe(satellite, number, bits, t):
    bits = _put(_put(_put(bits, 0, 8, 0x8B), 24, 17, (TOE + t) // 6 + number), 43, 3, number)
    return sfrbx(satellite, 0, [word << 6 for word in _words(bits, 24)])


def lnav(satellite, t=0, **changes):
    subframes = _written(_LNAV, counts_of(satellite, **changes), 240)
    return [_lnav_subframe(satellite, number, bits, t) for number, bits in subframes.items()]


def page_18(satellite, counts):
    bits = "0" * 48 + f"01{56:06b}" + "".join(f"{count % 256:08b}" for count in counts)
    return _lnav_subframe(satellite, 4, bits.ljust(240, "0"), 0)


_INAV = """iod 1:6+10, toe 1:16+14, m0 1:30+32, e 1:62+32, sqrt_a 1:94+32, iod 2:6+10,
node 2:16+32, i0 2:48+32, w 2:80+32, idot 2:112+14, iod 3:6+10, node_dot 3:16+24, dn 3:40+16,
cuc 3:56+16, cus 3:72+16, crc 3:88+16, crs 3:104+16, sisa 3:120+8, iod 4:6+10, slot 4:16+6,
cic 4:22+16, cis 4:38+16, toc 4:54+14, af0 4:68+31, af1 4:99+21, af2 4:120+6, tgd 5:47+10,
tgd2 5:57+10, health 5:67+6, week 5:73+12, time 5:85+20"""
_FNAV = """slot 1:6+6, iod 1:12+10, toc 1:22+14, af0 1:36+31, af1 1:67+21, af2 1:88+6,
sisa 1:94+8, tgd 1:143+10, health 1:153+2 1:187+1, week 1:155+12, time 1:167+20, iod 2:6+10,
m0 2:16+32, node_dot 2:48+24, e 2:72+32, sqrt_a 2:104+32, node 2:136+32, idot 2:168+14,
week 2:182+12, time 2:194+20, iod 3:6+10, i0 3:16+32, w 3:48+32, dn 3:80+16, cuc 3:96+16,
cus 3:112+16, crc 3:128+16, crs 3:144+16, toe 3:160+14, week 3:174+12, time 3:186+20,
iod 4:6+10, cic 4:16+16, cis 4:32+16, time 4:189+20"""


def inav_word(satellite, number, bits="0" * 128, signal=1):
    word = _put(bits, 0, 6, number)
    pages = _with_crc(f"00{word[:112]}10{word[112:]}".ljust(196, "0"))
    return sfrbx(satellite, signal, _words(pages[:114] + "0" * 14 + pages[114:], 32))


def inav(satellite, t=0, signal=1, **changes):
    words = _written(_INAV, counts_of(satellite, time=TOE + t, **changes), 128)
    return [inav_word(satellite, number, bits, signal) for number, bits in words.items()]


def fnav(satellite, t=0, **changes):
    pages = _written(_FNAV, counts_of(satellite, time=TOE + t, **changes), 214)
    return [
        sfrbx(satellite, 3, _words(_with_crc(_put(bits, 0, 6, number)), 32))
        for number, bits in pages.items()
    ]


_D1 = """health 1:42+1, ura 1:48+4, week 1:60+13, toc 1:73+9 1:90+8, tgd 1:98+10,
tgd2 1:108+4 1:120+6, af2 1:214+11, af0 1:225+7 1:240+17, af1 1:257+5 1:270+17, dn 2:42+10 2:60+6,
cuc 2:66+16 2:90+2, m0 2:92+20 2:120+12, e 2:132+10 2:150+22, cus 2:180+18, crc 2:198+4 2:210+14,
crs 2:224+8 2:240+10, sqrt_a 2:250+12 2:270+20, toe 2:290+2 3:42+10 3:60+5, i0 3:65+17 3:90+15,
cic 3:105+7 3:120+11, node_dot 3:131+11 3:150+13, cis 3:163+9 3:180+9, idot 3:189+13 3:210+1,
node 3:211+21 3:240+11, w 3:251+11 3:270+21"""
_D2 = """health 1:46+1, ura 1:60+4, week 1:64+13, toc 1:77+5 1:90+12, tgd 1:102+10, tgd2 1:120+10,
af0 3:100+12 3:120+12, af1 3:132+4 4:46+6 4:60+12, af2 4:72+10 4:90+1, dn 4:96+16,
cuc 4:120+14 5:46+4, m0 5:50+2 5:60+22 5:90+8, cus 5:98+14 5:120+4, e 5:124+10 6:46+6 6:60+16,
sqrt_a 6:76+6 6:90+22 6:120+4, cic 6:124+10 7:46+6 7:60+2, cis 7:62+18, toe 7:80+2 7:90+15,
i0 7:105+7 7:120+14 8:46+6 8:60+5, crc 8:65+17 8:90+1, crs 8:91+18,
node_dot 8:109+3 8:120+16 9:46+5, node 9:51+1 9:60+22 9:90+9, w 9:99+13 9:120+14 10:46+5,
idot 10:51+1 10:60+13"""


def d1_or_d2(satellite, t=0, **changes):
    is_d1 = "C06" <= satellite <= "C58"
    frames = []
    parts = _written(_D1 if is_d1 else _D2, counts_of(satellite, **changes), 300)
    for number, bits in parts.items():
        bits = _put(bits, 15, 3, number) if is_d1 else _put(_put(bits, 15, 3, 1), 42, 4, number)
        second = TOE + t + (6 if is_d1 else 3) * (number - 1)
        bits = _put(_put(_put(bits, 0, 11, 0x712), 18, 8, second >> 12), 30, 12, second % 4096)
        frames.append(sfrbx(satellite, 0 if is_d1 else 1, _words(bits, 30)))
    return frames


_STRINGS = """hour 1:9+5, vx 1:21+24, ax 1:45+5, x 1:50+27, health 2:5+1, tb 2:9+7, vy 2:21+24,
ay 2:45+5, y 2:50+27, gamma 3:6+11, ln 3:20+1, vz 3:21+24, az 3:45+5, z 3:50+27, tau 4:5+22,
day 4:59+11, slot 4:70+5"""
# The data bits that each of the first seven check bits covers.
_HAMMING = (
    0x55555AAAAAAAB5556AD8, 0x66666CCCCCCCD999B368, 0x87878F0F0F0F1E1E3C70, 0x07F80FF00FF01FE03F80,
    0xF8000FFFF0001FFFC000, 0x00000FFFFFFFE0000000, 0xFFFFF000000000000000,
)  # fmt: skip


def strings(satellite, t=0, named=None, **changes):
    values = counts_of(satellite, **changes)
    superframe, frame = divmod(t // 30, 5)
    frames = []
    for number, bits in _written(_STRINGS, values, 77).items():
        bits = _put(bits, 1, 4, number)
        checks = "".join(str((int(bits, 2) << 3 & m).bit_count() % 2) for m in reversed(_HAMMING))
        bits += str((bits + checks).count("1") % 2) + checks
        words = [*_words(bits, 32), (superframe + 1 << 16) + frame + 1]
        frames.append(sfrbx(named or satellite, 0, words, values["k"]))
    return frames


_ORBIT = """crs:16 dn:16 m0:32 cuc:16 e:32 cus:16 sqrt_a:32 toe:{} cic:16 node:32 cis:16 i0:32
crc:16 w:32 node_dot:24"""
_GALILEO = f"""slot:6 week:12 iod:10 sisa:8 idot:14 toc:14 af2:6 af1:21 af0:31
{_ORBIT.format(14)} tgd:10"""
_RTCM = {
    1019: f"""slot:6 week:10 ura:4 :2 idot:14 iod:8 toc:16 af2:8 af1:16 af0:22 iod:10
        {_ORBIT.format(16)} tgd:8 health:6 :2""",
    1044: f"""slot:4 toc:16 af2:8 af1:16 af0:22 iod:8 {_ORBIT.format(16)} idot:14 :2 week:10
        ura:4 health:6 tgd:8 iod:10 :1""",
    1042: """slot:6 week:13 ura:4 idot:14 iod:5 toc:17 af2:11 af1:22 af0:24 iod:5 crs:18 dn:16
        m0:32 cuc:18 e:32 cus:18 sqrt_a:32 toe:17 cic:18 node:32 cis:18 i0:32 crc:18 w:32
        node_dot:24 tgd:10 tgd2:10 health:1""",
    1045: f"{_GALILEO} health:3 :7",
    1046: f"{_GALILEO} tgd2:10 health:6 :2",
    1020: """slot:6 channel:5 :4 hour:5 :7 health:1 :1 tb:7 vx:24 x:27 ax:5 vy:24 y:27 ay:5 vz:24
        z:27 az:5 :1 gamma:11 :2 ln:1 tau:22 :15 day:11 :2 has_more:1 :43 four_years:5 :30""",
}


def message(number, satellite, **changes):
    """RTCM's, as a list of one frame."""
    values = counts_of(satellite, **changes)
    if number == 1020:
        values |= {"channel": values["k"] + 7, "has_more": values["four_years"] > 0}
    fields = [(12, number)]
    for name, width in (field.split(":") for field in _RTCM[number].split()):
        value = values[name] if name else 0
        is_negated = number == 1020 and value < 0
        fields.append((int(width), (1 << int(width) - 1) - value if is_negated else value))
    return [rtcm(*fields)]


def block(satellite, is_fnav=False, **changes):
    """SBF's, as a list of one block."""
    c = counts_of(satellite, **changes)
    truth = expected(satellite, is_fnav, **changes)
    svid = c["slot"] + {"G": 0, "R": 37, "E": 70, "C": 140, "J": 180}[satellite[0]]
    af0, af1, af2, offset = truth.clock
    if satellite[0] == "R":
        motion = (value / 1e3 for vector in truth.motion for value in vector)
        toe = round(truth.t - NOON) + TOE + 18
        rest = af1, -af0, toe, 4 * c["health"], c["ln"]
        return [sbf(4004, 0, struct.pack("<BB3d6f2f4xI5xB4xB9x", svid, c["k"] + 8, *motion, *rest))]
    a, e, *angles, toe, dn, idot, node_dot, cuc, cus, crc, crs, cic, cis = truth.elements
    i0, node, w, m0, dn, idot, node_dot = (x / pi for x in (*angles, dn, idot, node_dot))
    first, second, third = truth.group_delays
    if satellite[0] == "E":
        orbit = a, m0, e, i0, w, node, node_dot, idot, dn, cuc, cus, crc, crs, cic, cis
        body = struct.pack("<BB6d9f", svid, 16 if is_fnav else 2, *orbit)
        body += struct.pack("<IIffdH4x", toe, toe + offset, af2, af1, af0, GPS_WEEK)
        if is_fnav:
            rest = 0x100 | c["health"] << 9, c["sisa"], 255, second, -2e10
        else:
            rest = 0x11 | c["health"] << 1, 255, c["sisa"], second, third
        return [sbf(4002, 0, body + struct.pack("<HxBBxff5x", *rest))]
    if satellite[0] == "C":
        body = struct.pack("<B3xBB4xff", svid, c["ura"], c["health"], first, second)
    else:
        body = struct.pack("<B4xBB7xf", svid, c["ura"], c["health"], first)
    orbit = crs, dn, m0, cuc, e, cus, a, toe, cic, node, cis, i0, crc, w, node_dot, idot
    body += struct.pack("<I3fffdfdfdIfdfdfdff2xH", toe + offset, af2, af1, af0, *orbit, c["week"])
    return [sbf({"G": 5891, "J": 4095, "C": 4081}[satellite[0]], 0, body)]
