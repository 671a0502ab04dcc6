"""An ephemeris as a stream tells it, before it has a date."""

from math import nan
from typing import NamedTuple

from monitor.gnss.orbits import Elements, Ephemeris, Motion, SatelliteClock, Vector, is_healthy
from monitor.gnss.timescales import DAY, GPS_EPOCH, WEEK, nearest, utc_from_beidou, utc_from_gps

MOSCOW = 3 * 3600
"""Seconds by which GLONASS's day is ahead of UTC's."""
_ERA = 1024 * WEEK  # after which GPS's week numbers wrap; the others last a multiple of it
_FIRST_BEIDOU_WEEK = 1356  # by GPS's count
_FIRST_GLONASS_DAY = 820_454_400 - MOSCOW  # 1 January 1996
_FOUR_YEARS = 1461 * DAY

# These follow RTKLIB 2.4.3 b34 (rinex.c: ura_nominal and sisa_value; rcvraw.c: decode_frame_eph).
_WORST_URA = 8  # 64 m; the next index is beyond the 100 m that a RINEX file may state
_WORST_SISA = 125  # 6 m; above it, no accuracy is predicted
_NO_TGD = -128 * 2**-31


class Parameters(NamedTuple):
    """One satellite's broadcast values, in metres, radians and seconds.

    They have the names of `Elements`, and otherwise those of the system's interface document, as
    in `bit_fields`. GLONASS has either `tb`, of Moscow's day, or `toe`, of GPS's week.
    """

    satellite: str
    values: dict[str, float]

    def ephemeris(self, near: float) -> Ephemeris | None:
        """In the week, or GLONASS's day, that is nearest to `near`. None if it is impossible."""
        values = self.values
        if values.get("toe", 0) >= WEEK or values.get("toc", 0) >= WEEK:
            return None
        if values.get("tb", 0) > DAY:
            return None
        if "tb" in values:
            t = nearest(values["tb"] - MOSCOW, DAY, near)
        else:
            t = self._utc(nearest(GPS_EPOCH + values["toe"], WEEK, near))
        ephemeris = self._by_motion(t) if self.satellite[0] == "R" else self._by_elements(t)
        return ephemeris if ephemeris.is_possible else None

    def time_by_week(self, latest: float) -> float | None:
        """What its week number says, if it has one. The numbers wrap, so not after `latest`."""
        if "week" not in self.values:
            return None
        week = self.values["week"] + (_FIRST_BEIDOU_WEEK if self.satellite[0] == "C" else 0)
        t = GPS_EPOCH + week * WEEK + self.values["toe"]
        return latest - (latest - t) % _ERA

    def time_by_calendar(self, near: float | None) -> float | None:
        """The hour in which a GLONASS ephemeris was sent, if it says.

        It counts days in periods of four years. The period is the one nearest to `near`, or else
        the one that it states.
        """
        if not self.values.get("day"):
            return None
        t = _FIRST_GLONASS_DAY + (self.values["day"] - 1) * DAY + self.values["hour"] * 3600
        if near is not None:
            return nearest(t, _FOUR_YEARS, near)
        period = self.values.get("four_years")
        return t + (period - 1) * _FOUR_YEARS if period else None

    def _utc(self, t: float) -> float:
        return utc_from_beidou(t) if self.satellite[0] == "C" else utc_from_gps(t)

    def _by_motion(self, t: float) -> Ephemeris:
        values = self.values
        position, velocity, acceleration = (
            (values[f"{kind}x"], values[f"{kind}y"], values[f"{kind}z"]) for kind in ("", "v", "a")
        )
        number = values["frequency_number"]
        return Ephemeris(
            self.satellite,
            t,
            motion=Motion(position, velocity, acceleration),
            clock=SatelliteClock(-values["tau"], values["gamma"]),
            is_healthy=not (values["health"] or values["ln"]),
            frequency_number=number if -7 <= number <= 13 else nan,
        )

    def _by_elements(self, t: float) -> Ephemeris:
        values = self.values | {"time_of_week": self.values["toe"]}
        elements = Elements(*(values[name] for name in Elements._fields))
        if "toc" not in values:
            return Ephemeris(self.satellite, t, elements)
        offset = nearest(values["toc"] - values["toe"], WEEK, 0)
        return Ephemeris(
            self.satellite,
            t,
            elements,
            clock=SatelliteClock(values["af0"], values["af1"], values["af2"], offset),
            group_delays=self._group_delays(),
            is_healthy=self._is_healthy(),
        )

    def _group_delays(self) -> Vector:
        values = self.values
        if self.satellite[0] == "C":
            return values["tgd"], values["tgd2"], 0.0
        if self.satellite[0] != "E":
            return 0.0 if values["tgd"] == _NO_TGD else values["tgd"], 0.0, 0.0
        if "bgd_e5b" in values:  # I/NAV, whose clock is for E5b
            return values["bgd_e5b"], values["bgd_e5a"], values["bgd_e5b"]
        return values["bgd_e5a"], values["bgd_e5a"], 0.0

    def _is_healthy(self) -> bool:
        values = self.values
        if self.satellite[0] == "E":
            is_flagged = any(values.get(name) for name in ("health", "e5a_status", "e5a_validity"))
            return values["sisa"] <= _WORST_SISA and not is_flagged
        return values["ura"] <= _WORST_URA and is_healthy(self.satellite[0], int(values["health"]))
