"""Each way in which an ephemeris comes, and how two are compared."""

from functools import partial
from io import BytesIO

import numpy as np

from monitor.gnss.broadcast import Broadcast
from monitor.sources.files.recorded_ephemerides import read_recorded
from monitor.sources.tally import Tally
from tests.sources.formats.ephemerides import simulated as s
from tests.sources.formats.nmea_ubx.streams import NOON

# A name, the satellite, and what writes its frames.
UBX = {
    "lnav": ("G07", s.lnav),
    "qzss lnav": ("J02", s.lnav),
    "inav": ("E11", s.inav),
    "inav on e5b": ("E11", partial(s.inav, signal=5)),
    "fnav": ("E11", s.fnav),
    "d1": ("C21", s.d1_or_d2),
    "d2": ("C03", s.d1_or_d2),
    "d2 of beidou 3": ("C59", s.d1_or_d2),
    "strings": ("R05", s.strings),
}
RTCM = {
    "1019": ("G07", partial(s.message, 1019)),
    "1020": ("R05", partial(s.message, 1020)),
    "1042": ("C21", partial(s.message, 1042)),
    "1044": ("J02", partial(s.message, 1044)),
    "1045 fnav": ("E11", partial(s.message, 1045)),
    "1046": ("E11", partial(s.message, 1046)),
}
SBF = {
    "GPSNav": ("G07", s.block),
    "GLONav": ("R05", s.block),
    "BDSNav": ("C21", s.block),
    "QZSNav": ("J02", s.block),
    "GALNav": ("E11", s.block),
    "GALNav fnav": ("E11", partial(s.block, is_fnav=True)),
}
WAYS = UBX | RTCM | SBF


def recorded(data, tally=None, now=NOON):
    return read_recorded(BytesIO(data), "it", tally or Tally(), now)


def assert_same(ours, theirs, tolerance):
    """Two lists or tables of ephemerides, in every field but the time of receipt."""
    ours, theirs = (x if isinstance(x, np.ndarray) else Broadcast(x).table for x in (ours, theirs))
    assert len(theirs)
    for name in ("satellite", "t", "is_healthy", "frequency_number"):
        np.testing.assert_array_equal(ours[name], theirs[name], name)
    for name in ("elements", "motion", "clock", "group_delays"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=tolerance, err_msg=name)
