"""Where and when a receiver's fixes say that it is, against where it can have got to.

Each statistic is a share of what is possible, so that 1 is its limit. It is NaN until enough fixes
have followed each other to be trusted, as the first after a cold start can be far off.
"""

from math import asin, cos, hypot, isnan, nan, radians, sin, sqrt
from typing import Final

from monitor.models.floats import clip
from monitor.models.plan import Plan

EARTH_RADIUS: Final = 6.371e6
LARGEST_ERROR: Final = 500.0
"""In metres. A fix in a deep street, or from a phone's network, can be this far off."""
SPEED_CHANGE: Final = 100.0
FASTEST: Final = 400.0
"""In metres a second: by how much a receiver may exceed its last speed, and the most that is."""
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
        return 2 * EARTH_RADIUS * asin(min(hypot(sin((there - here) / 2), east), 1.0))


class Travel:
    """Holds each fix against the last that was trusted, and a fixed antenna's against its home."""

    def __init__(self) -> None:
        self.position_jump = self.time_jump = self.from_home = nan
        self._trusted = Waypoint(nan, nan, nan)
        self._earlier = self._trusted
        """The fix that was trusted before it."""
        self._home = Waypoint(nan, nan, nan)
        self._speed = 0.0
        self._followed = 0
        """How many fixes in a row could have followed each other."""

    def update(self, fix: Waypoint, plan: Plan, learns: bool) -> None:
        """Set the three statistics for this fix. It is trusted in turn if it `learns`."""
        if self._earlier.t < fix.t < self._trusted.t:  # that one's timestamp was a stray
            self._trusted = self._earlier
        seconds = fix.t - self._trusted.t
        metres = nan if isnan(seconds) else self._trusted.metres_to(fix)
        # A receiver that stays away comes within reach in the end, and the evidence then ends.
        jump = metres / (LARGEST_ERROR + (self._speed + SPEED_CHANGE) * max(seconds, 0.0))
        step_back = -seconds / LARGEST_STEP_BACK
        follows = jump < 1 and step_back < 1
        is_settled = self._followed >= plan.learning_samples
        self.position_jump = self.time_jump = self.from_home = nan
        if is_settled:
            self.position_jump = min(jump, LARGEST_SHARE)
            self.time_jump = clip(step_back, 0.0, LARGEST_SHARE)
            away = self._home.metres_to(fix) / plan.alert_limit if plan.fixed_antenna else 0.0
            self.from_home = min(away, LARGEST_SHARE)
        if learns and (follows or not is_settled):
            self._followed = self._followed + 1 if follows else 0
            self._speed = min(metres / seconds, FASTEST) if seconds > 0 else 0.0
            self._earlier, self._trusted = self._trusted, fix
            if not is_settled:
                self._home = fix
