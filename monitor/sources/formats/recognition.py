"""Which format some bytes are in, for recordings and live sources alike."""

import re
from collections import Counter
from enum import StrEnum

from monitor.errors import InputError
from monitor.sources.formats import android, rinex
from monitor.sources.formats.frames import NMEA, PROTOCOLS, RTCM, SBF, UBX, Frame, Framer
from monitor.sources.formats.lines import Lines
from monitor.sources.formats.rtcm import messages as rtcm
from monitor.sources.formats.sbf import decoder as sbf
from monitor.sources.tally import Tally

HEAD_BYTES = 1 << 16


class Format(StrEnum):
    """The formats that are streams. Input that is in none of them may still be a log.

    A stream that mixes them is read as the one that is listed first. RTCM comes late because it
    has no date, and leaves out weak signals.
    """

    RINEX = "RINEX"
    ANDROID = "GnssLogger"
    SBF = "SBF"
    RECEIVER = "NMEA or UBX"
    RTCM = "RTCM 3"
    GPSD = "gpsd's JSON"


_WANTED = {
    Format.ANDROID: "Raw rows",
    Format.SBF: "MeasEpoch",
    Format.RECEIVER: "GSV, NAV-SIG, NAV-SAT, NAV-SVINFO, RXM-RAWX or RXM-RAW",
    Format.RTCM: "MSM4 to MSM7, 1002, 1004, 1010 or 1012",
    Format.GPSD: "SKY reports, and so a receiver",
}
_FRAMED = {SBF: Format.SBF, UBX: Format.RECEIVER, NMEA: Format.RECEIVER, RTCM: Format.RTCM}
# NAV-SVINFO, NAV-SAT, NAV-SIG, RXM-RAW and RXM-RAWX, as in UBX_MSGIDS of pyubx2 1.4.0.
_UBX_WITH_CN0 = (b"\x01\x30", b"\x01\x35", b"\x01\x43", b"\x02\x10", b"\x02\x15")
_RAW_ROW = re.compile(r'"?Raw\b')
_GPSD_REPORT = re.compile(r'"class":\s*"(TPV|SKY)"')
# One sentence in a comment, or a chance match in binary data, is not a receiver's output.
_ENOUGH = 3

_CONVBIN = "convert it to RINEX with RTKLIB's `convbin -r {} -od -os`"
_NO_SIGNALS = "which holds no signal's C/N0; give the receiver's own output"
# Formats that are recognised only to be refused with advice. A pattern that starts with \A marks a
# file, and any other marks each message. The sync bytes of NovAtel's binary format, Hemisphere,
# SkyTraq, NVS and BINEX were checked against the constants in RTKLIB's decoders for them. The rest
# of those patterns, and the other patterns, were not checked against a source.
_UNREAD = {
    rb"\xaa\x44\x12\x1c": f"NovAtel's binary format; {_CONVBIN.format('nov')}",
    rb"\xaa\x44\xb5.{3}.[\x00-\x3f]": "Unicore's binary format; convert it to RINEX with UPrecise",
    rb"#(?:RANGE|RANGECMP\d?|OBSVM|BESTPOS)A,": (
        "NovAtel's or Unicore's ASCII format; convert it to RINEX with the maker's converter"
    ),
    rb"\AJP055RLOGF|\n~~005": f"Javad's or Topcon's GREIS; {_CONVBIN.format('javad')}",
    rb"\$BIN[\x01-\xff]\x00": f"Hemisphere's binary format; {_CONVBIN.format('hemis')}",
    rb"\r\n\xa0\xa1[\x00-\x07]": f"SkyTraq's binary format; {_CONVBIN.format('stq')}",
    rb"\xb0\xb3\xa0\xa2": "SiRF's binary format; switch the receiver to NMEA, or read it by gpsd",
    rb"\x10\x03\x10\xf5": f"NVS's BINR; {_CONVBIN.format('nvs')}",
    rb"\x03\x02.\x57.[\x11-\x88]": f"Trimble's RT17 or RT27; {_CONVBIN.format('rt17')}",
    rb"\A\x00\x00\x00\x0d.{0,128}BZh": "Trimble's T02 or T04; convert it with Convert To RINEX",
    rb"\xe2\x7f[\x80-\x9f].\x05\x01": f"BINEX; {_CONVBIN.format('binex')}",
    rb"\x55\x4a\x00..[\x0b-\xff].{4}\x00\x00\x00\x00": "Swift's SBP; convert it with sbp2rinex",
    rb"\A.{0,8192}?(?=[\x40-\x7f\r\n]{400})(?=.{0,400}[fY])(?=.{0,400}\x7f)": (
        f"RTCM 2, {_NO_SIGNALS}, or RTCM 3"
    ),
    rb"\A#[a-d][PV]\d{4} ": (
        "SP3, which holds orbits alone; --nav takes broadcast ephemerides, "
        "as RINEX, RTCM 3, UBX or SBF"
    ),
    rb"\A% program +: (?:RTK|rtk|rnx2rtkp)": f"an RTKLIB solution, {_NO_SIGNALS}",
    rb"\A.{0,200}<(?:gpx|kml)\b": f"a GPX or KML track, {_NO_SIGNALS}",
    rb"\A(?:.{256}\0ustar|7z\xbc\xaf|Rar!\x1a)": "a tar, 7z or RAR archive; unpack it first",
    rb"\A(?:.{0,4000}\n)?[^#%/\n]{60,200}(?:END.{1,2}OF.{1,2}HEADER|CRINEX VERS)": (
        "RINEX whose first line, RINEX VERSION / TYPE, is lost or garbled"
    ),
    rb"\n> \d{4}(?: [ \d]\d){4} [ \d]\d\.\d{7}  0": "RINEX without its header",
    rb"\A\s*<(?i:!doctype html|html)": "a web page, as a download that needs a login leaves",
    rb"\Aversion https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
    rb"\A(?:#ROSBAG V|\x89MCAP)": "a ROS bag; export the receiver's bytes, or a table as CSV",
    rb"\A(?:\xd4\xc3\xb2\xa1|\n\r\r\n.{4}\x4d\x3c)": (
        "a packet capture; save the stream's bytes with Wireshark's Follow TCP Stream"
    ),
    rb"\A(?:SOURCETABLE 200|(?:STR|CAS|NET);[^;\n]*;)": (
        "a caster's list of mountpoints; record one of them, or attach ntrip://HOST:PORT/MOUNT"
    ),
}


class Survey:
    """Looks at a stream as it comes."""

    def __init__(self) -> None:
        self._framer, self._lines = Framer(Tally(), PROTOCOLS), Lines(Tally())
        self._frames: Counter[Format] = Counter()
        self._with_cn0: set[Format] = set()
        self._framed_bytes = self._bytes = 0
        self._has_android_header = False
        self.head = b""
        """The latest bytes of the stream, which are all of it while it is short."""

    def feed(self, data: bytes, *, last: bool = False) -> None:
        self.head = self.head[-HEAD_BYTES:] + data
        self._bytes += len(data)
        for frame in self._framer.feed(data, last=last):
            self._frames[_FRAMED[frame.protocol]] += 1
            self._framed_bytes += len(frame.data)
            if _carries_cn0(frame):
                self._with_cn0.add(_FRAMED[frame.protocol])
        for _, line in self._lines.feed(data, last=last):
            if android.is_raw_heading(line):
                self._has_android_header = True
                if not line.lstrip('"').startswith("#"):  # a table, which holds nothing else
                    self._with_cn0.add(Format.ANDROID)
            elif self._has_android_header and _RAW_ROW.match(line):
                self._with_cn0.add(Format.ANDROID)
            elif _GPSD_REPORT.search(line):
                self._with_cn0.add(Format.GPSD)

    def certain(self) -> Format | None:
        """RINEX if the stream has its header, or else the best format that has carried a C/N0."""
        if rinex.recognises(self.head):
            return Format.RINEX
        found = self._with_cn0 - (set() if self._is_framed() else set(_FRAMED.values()))
        if self._frames[Format.SBF]:  # SBF can wrap the RTCM that another station sent
            found -= {Format.RTCM}
        return next((kind for kind in Format if kind in found), None)

    def likely(self, name: str) -> Format | None:
        """The best guess so far. Refuses a format that is known but not read."""
        if found := self.certain():
            return found
        for pattern, what in _UNREAD.items():
            places = [match.start() for match in re.finditer(pattern, self.head, re.DOTALL)]
            if len(places) >= _ENOUGH or (pattern.startswith(rb"\A") and places[:1] == [0]):
                raise InputError(f"{name} is {what}")
        if self._has_android_header:
            return Format.ANDROID
        if self._is_framed():
            return next(kind for kind in Format if self._frames[kind] == max(self._frames.values()))
        return Format.GPSD if self.head.startswith(b'{"class":"VERSION"') else None

    def why_uncertain(self, name: str) -> str:
        """Say what a live source has yet to send before its format is certain."""
        if kind := self.likely(name):
            return f"{kind}, but no C/N0, which needs {_WANTED[kind]}"
        return "no NMEA, UBX, RTCM 3 or SBF with a valid checksum; on a serial port, check --baud"

    def _is_framed(self) -> bool:
        return self._frames.total() >= _ENOUGH or 2 * self._framed_bytes > self._bytes


def recognise(head: bytes, name: str) -> Format | None:
    """The format of a file that starts with `head`. Refuses one that is known but not read."""
    survey = Survey()
    survey.feed(head, last=True)
    return survey.likely(name)


def _carries_cn0(frame: Frame) -> bool:
    if frame.protocol is NMEA:
        return frame.data[3:6] == b"GSV"
    if frame.protocol is UBX:
        return frame.data[2:4] in _UBX_WITH_CN0
    return (rtcm.carries_cn0 if frame.protocol is RTCM else sbf.carries_cn0)(frame.data)
