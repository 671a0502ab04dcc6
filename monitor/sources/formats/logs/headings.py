"""What the name of a column says about it."""

import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

from monitor.samples import MAX_NAME_LENGTH, METRICS
from monitor.sources.formats.logs.companions import ANGLES, OF_RANGES
from monitor.sources.formats.logs.times import UNITS

MODEL_KEYS = ("mu0", "var0", "mu1", "var1")
NAMED_TAPS = ("ve", "e", "p", "l", "vl")

# Each role under its own name, and the other names that it goes by.
_ROLES = {
    "t": "time timestamp datetime tow itow sow timeofweek secondsofweek sod utc utctime timeutc "
    "gpst gpstime timegps gpstow gpssow gnsstime rxtime rcvtow unixtime elapsed elapsedtime",
    "date": "utcdate",
    "week": "wn gpsweek weeknumber",
    "receiver": "rx receiverid station site",
    "channel": "ch chan channelid channelname",
    "satellite": "prn sv svid sat satid satno satelliteid svprn",
    "system": "constellation constellationtype sys gnss gnssid",
    "signal": "sig sigid signalid signaltype band freqband obscode codetype",
    "sam": "samvalue sammetric slopeasymmetry slopeasymmetrymetric",
    "ratio": "ratiometric",
    "cn0": "cno cnr snr",
    "divergence": "divergencem",
    "residual": "residualm",
    "residual_sigma": "residualsigma residualsigmam",
    "elevation": "el elev elv eldeg elevdeg elevationdeg elevationdegrees elevationangle",
    "azimuth": "az azi azim azdeg azimdeg azimuthdeg azimuthdegrees azimuthangle",
    "value": "val",
    "ve": "veryearly absve",
    "e": "early abse",
    "p": "prompt absp",
    "l": "late absl",
    "vl": "verylate absvl",
    **dict.fromkeys(("sigma", "model", *MODEL_KEYS, "taps", "offsets"), ""),
    **dict.fromkeys(("locked", "reset", "buffering", "ignore"), ""),
}
_ALIASES = {alias: role for role, aliases in _ROLES.items() for alias in aliases.split()}
_LAST_RESORTS = dict.fromkeys(("epoch", "seconds", "secs", "sec", "ts", "millis", "ms"), "t")
_USUAL_UNITS = {"itow": "ms", "millis": "ms", "ms": "ms", "seconds": "s", "secs": "s", "sec": "s"}
# In any other unit, a column of this name is something else, such as a height.
_ONLY_UNITS: dict[str, str] = dict.fromkeys(OF_RANGES, r"m|met(er|re)s?")
_ONLY_UNITS |= dict.fromkeys(ANGLES, r"deg.*|°")

_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_TAP = re.compile(r"tap[_ ]?\(?([-+mp]?)(\d*[.,]?\d+)\)?")
_SATELLITE = r"(?:[grecjis]|prn|sv|sat|gps|gal|glo|bds)[_ ]?\d{1,3}(?:[-_ ][a-z]?\d[a-z]{0,2})?"
_METRIC = "|".join(METRICS)
_WIDE = re.compile(rf"(?:({_METRIC})[-_ ])?({_SATELLITE}|\d{{1,3}})(?:[-_ ]({_METRIC}))?")


class Claim(IntEnum):
    """Of several columns that could fill a role, the one with the strongest claim does."""

    LAST_RESORT = 0
    ALIAS = 1
    OWN_NAME = 2
    CHOSEN = 3


class Heading(NamedTuple):
    """A column's role: a key of the table above, "tap", "wide", or None if it has none."""

    role: str | None
    claim: Claim = Claim.OWN_NAME
    unit: str | None = None
    offset: float = 0.0
    """Of a "tap"."""
    channel: str = ""
    """Of a "wide" column, which holds the values of one satellite."""
    metric: str | None = None
    """Of a "wide" column, if it says."""


def simplified(text: str) -> str:
    """For comparing names, whatever their case, width and spacing."""
    return unicodedata.normalize("NFKC", text).casefold().strip(" \t\"'#%\ufeff")


def read_heading(text: str) -> Heading:
    """The role that a column's name gives it.

    >>> [read_heading(name).role for name in ("GPS Time [ms]", "C/N0", "G07", "Elevation (m)")]
    ['t', 'cn0', 'wide', None]
    """
    name, unit = simplified(text), None
    if len(name) > MAX_NAME_LENGTH:
        return Heading(None)
    if tap := _TAP.fullmatch(name):
        sign = -1 if tap[1] in ("-", "m") else 1
        return Heading("tap", offset=sign * float(tap[2].replace(",", ".")))
    if bracketed := _BRACKETED.fullmatch(name):
        name, unit = bracketed[1], bracketed[2].strip()
    if wide := _WIDE.fullmatch(name):
        metric = wide[1] or wide[3] or ("cn0" if unit and unit.startswith("db") else None)
        return Heading("wide", channel=wide[2].upper(), metric=metric)
    key = re.sub(r"[\W_]+", "", name)
    key = re.sub(r"(?<=.)db(hz)?$", "", key)
    if unit and not re.fullmatch(_ONLY_UNITS.get(_ALIASES.get(key, key), "(?s).*"), unit):
        return Heading(None)
    unit = unit if unit in UNITS else _USUAL_UNITS.get(key)
    if key in _ROLES:
        return Heading(key, Claim.OWN_NAME, unit)
    if key in _ALIASES:
        return Heading(_ALIASES[key], Claim.ALIAS, unit)
    if key in _LAST_RESORTS:
        return Heading("t", Claim.LAST_RESORT, unit)
    for suffix in filter(key.endswith, UNITS):
        stem = key.removesuffix(suffix)
        # "t_h" is in hours, but "th" and "tid" are something else.
        apart = len(stem) > 1 or not name.endswith(key)
        if apart and (stem in ("t", "gps", "unix") or _ALIASES.get(stem) == "t"):
            return Heading("t", Claim.ALIAS, suffix)
    return Heading(None)
