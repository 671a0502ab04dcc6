"""What a reader skipped is never called a silence of the receiver."""

import pytest

from monitor import Engine
from monitor.detect.timing import Moment
from tests.sources.formats import simulated as s
from tests.sources.formats.nmea_ubx import streams as receiver
from tests.sources.formats.rinex import simulated as rinex

GAP = range(60, 80)


def rinex_epoch(t):
    rows = {name: rinex.measure(name, t, cn0=s.level(int(name[1:]), t)) for name in rinex.ORBITS}
    return rinex.epoch(t, rows).encode()


# Each format's start, an epoch, and what damage makes of one.
FORMATS = {
    "rinex": (rinex.header().encode(), rinex_epoch, lambda data: data.replace(b"2025", b"2?25", 1)),
    "nmea": (
        b"",
        lambda t: receiver.rmc(t) + receiver.gsv({n: s.level(n, t) for n in s.GPS}),
        lambda data: data.replace(b"*", b"0*"),
    ),
    "sbf": (b"", s.sbf_epoch, lambda data: data[:-1] + bytes([data[-1] ^ 1])),
    "log": (
        b"t,channel,cn0\n",
        lambda t: "".join(f"{t},G{n:02},{s.level(n, t)}\n" for n in s.GPS).encode(),
        lambda data: data.replace(b"\n", b",1\n"),
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_gap_is_a_silence_only_if_nothing_was_skipped(tmp_path, name):
    def conditions(in_gap):
        epochs = (in_gap(write(t)) if t in GAP else write(t) for t in range(100))
        events = Engine().judge(rinex.read(tmp_path, start + b"".join(epochs)), Moment())
        return {event.condition for event in events if event.kind == "receiver"}

    start, write, spoil = FORMATS[name]
    assert "silent" in conditions(lambda _: b"")
    assert conditions(spoil) <= {"normal"}
