"""Where and when a receiver's fixes say that it is, against where it can have got to.

Each statistic is a share of what is possible, so that 1 is its limit. It is NaN until enough fixes
have followed each other to be trusted, as the first after a cold start can be far off.
"""

from math import asin, cos, hypot, isnan, nan, radians, sin, sqrt
from typing import Final

from monitor.gnss.place import MEAN_RADIUS
from monitor.models.floats import clip, smaller
from monitor.models.plan import Plan

LARGEST_ERROR: Final = 500.0
"""In metres. A fix in a deep street, or from a phone's network, can be this far off."""
SPEED_CHANGE: Final = 100.0
FASTEST: Final = 400.0
ACCELERATION: Final = 1.0
"""A receiver's mean speed may exceed its last by so many metres a second, and by `ACCELERATION`
more for each second since, up to `FASTEST`."""
MOVING: Final = 5.0
"""In metres a second. Above this, a fix that repeats the last one exactly is stale."""
CATCHING_UP: Final = 1.5
"""After a step forward, the time that is sure runs this much faster than the fixes' own."""
LARGEST_STEP_BACK: Final = 30.0
"""In seconds. A receiver sets its clock back by up to 18 when it learns the leap seconds."""
LARGEST_SHARE: Final = 3.0
"""A larger share counts as this, which one sample's cap on the LLR would do anyway."""


class Waypoint:
    """A fix, in degrees."""

    def __init__(self, t: float, latitude: float, longitude: float) -> None:
        self.t, self.latitude, self.longitude = t, latitude, longitude

    def metres_to(self, other: "Waypoint") -> float:
        """The distance along a sphere, which is within 0.6% of the true one."""
        here, there = radians(self.latitude), radians(other.latitude)
        east = sin(radians(other.longitude - self.longitude) / 2)
        east *= sqrt(abs(cos(here) * cos(there)))
        return 2 * MEAN_RADIUS * asin(min(hypot(sin((there - here) / 2), east), 1.0))

    def toward(self, other: "Waypoint", share: float) -> "Waypoint":
        """The point that lies this share of the way to another one nearby."""
        latitude = self.latitude + share * (other.latitude - self.latitude)
        east = (other.longitude - self.longitude + 180) % 360 - 180
        return Waypoint(other.t, latitude, self.longitude + share * east)


class Travel:
    """Holds each fix against the last that was trusted, and a fixed antenna's against its home."""

    def __init__(self) -> None:
        self._trusted = Waypoint(nan, nan, nan)
        self._step = self._sure_t = nan
        """The seconds that led up to it, and the time that has surely been reached. That follows
        a step forward slowly, so that the end of a wrong date is no step back."""
        self._home = Waypoint(nan, nan, nan)
        self._speed = 0.0
        self._followed = 0
        """How many fixes in a row could have followed each other."""

    def update(self, fix: Waypoint, plan: Plan, learns: bool) -> tuple[float, float, float]:
        """Return a fix's jump of position, its step back in time, and its distance from home.

        It is trusted in turn if it `learns`.
        """
        shares = nan, nan, nan
        seconds = abs(fix.t - self._trusted.t)
        metres = nan if isnan(seconds) else self._trusted.metres_to(fix)
        if metres == 0 and self._speed > MOVING:
            return shares
        # A receiver that stays away comes within reach in the end, and the evidence then ends.
        speed = min(self._speed + SPEED_CHANGE + ACCELERATION * seconds, FASTEST)
        jump = metres / (LARGEST_ERROR + speed * seconds)
        step_back = (self._sure_t - fix.t) / LARGEST_STEP_BACK
        follows = jump < 1 and step_back < 1
        is_settled = self._followed >= plan.learning_samples
        if is_settled:
            away = self._home.metres_to(fix) / plan.alert_limit if plan.fixed_antenna else 0.0
            step_back = clip(step_back, 0.0, LARGEST_SHARE)
            shares = min(jump, LARGEST_SHARE), step_back, min(away, LARGEST_SHARE)
        if not learns or (is_settled and not follows):
            return shares
        self._followed = self._followed + 1 if follows else 0
        self._speed = metres / seconds if follows and seconds else 0.0
        advance = CATCHING_UP * smaller(seconds, self._step)
        self._sure_t = min(fix.t, self._sure_t + advance) if follows else fix.t
        self._step = seconds
        self._trusted = fix
        if not is_settled:
            self._home = self._home.toward(fix, 1 / (self._followed + 1)) if follows else fix
        return shares
