"""Every constant of the position, and of its protection level.

`python -m tests.benchmarks.fit_position` fits those of the first group, and scores them on each
recording that was left out of the fit. The others are round figures, each with its reason.
"""

from typing import Final

DEGREES = 1.0
"""Of Student's t. A measurement keeps half its weight at the root of this many sigmas."""
LEVEL_SIGMAS = 4.0
"""The protection level, in horizontal sigmas of a filter whose ranges all agree."""

AGREEMENT_POWER: Final = 2
"""Sigmas are divided by the agreement to this power, so doubled when it is 0.7."""
AGREEMENT_SECONDS: Final = 7.0
"""How long a disagreement is remembered: about as long as the filter remembers its ranges."""
SMALLEST_LEVEL: Final = 12.0
"""Metres. What bends all ranges alike, such as the ionosphere or a wall, shows in no residual."""
SUBSET_SIGMAS: Final = 1.5
"""The level is at least so many sigmas of the position without its most needed satellite."""

DOUBTED_AGREEMENT: Final = 0.75
"""Below this, a rival filter is started. In open sky the agreement is about 0.9."""
RIVAL_WINS: Final = 100.0
RIVAL_PACE: Final = 4.0
"""A rival takes over at this advantage, and is dropped if it gains less than so much a second. A
range that one filter rejects and the other fits is worth about 5 a second."""
RIVAL_CREDIBLE: Final = 20.0
"""The gain in one epoch from which the level must cover the rival: about four ranges' worth."""

LOWEST_ELEVATION: Final = 5.0
"""Degrees. Below this, the models of the atmosphere are metres wrong."""
UNFIT_SIGMA: Final = 5.0
"""Metres, of a range that is kept out of the filter: too low, unhealthy, or of impossible length.
Its residual can then raise an alarm, but never vouches."""
DEGREES_TO_DOUBLE: Final = 2.0
"""That sigma doubles with so many degrees below the lowest elevation. At the horizon, the model of
the troposphere is some 25 m short."""
BROADCAST_SIGMAS: Final = {
    **dict.fromkeys(("G1", "J1", "E1", "C2"), 0.5),
    **dict.fromkeys(("G2", "J2", "E5", "E7", "E8", "C1", "C6"), 1.0),
    **dict.fromkeys(("G5", "J5", "R1", "R2"), 2.0),
    **dict.fromkeys(("E6", "J6", "C5", "C7", "C8"), 5.0),
    "C7I": 1.0,
}
"""Metres, by system and band or signal: the error of a fresh broadcast. Most of it is a
satellite's own delay on that band, which is broadcast for only a few. A receiver also delays each
GLONASS channel by an amount of its own."""
UNKNOWN_BAND_SIGMA: Final = 50.0
"""Metres, on any other band. On GLONASS's G3, satellites differ by 75 m."""
IONOSPHERE_SHARE: Final = 0.15
"""Of Klobuchar's delay: the error that differs between satellites, and so is no clock's. This much
is needed low in a summer afternoon's sky near the solar maximum."""
RATE_SIGMA: Final = 0.1
"""A range rate's sigma in metres a second, for each metre of `range_sigma`."""
USUAL_RATE_AGREEMENT: Final = 0.85
RATE_AGREEMENT_POWER: Final = 8
"""Below the agreement that range rates have in a street, their sigmas grow by this power: tenfold
at 0.64. It is steep because a fault in all of them lasts, and mostly passes for a velocity."""
WIDEST_RATES: Final = 30.0
"""Their sigmas grow no more than so many times, or rates that are right again could not show it."""
SHORT_RANGE_LENIENCY: Final = 3.0
"""A range that is too short keeps its weight so many times as far out as one that is too long."""
ERRORS_LAST: Final = 1.5
"""Seconds. Faster epochs than this share their range errors."""
ACCELERATION: Final = 2.0
VERTICAL_ACCELERATION: Final = 0.3
"""A road vehicle's, as white noise: metres a second gained in one second."""
SYSTEM_BIAS_WALK: Final = 0.2
"""Metres in one second. A system's bias is steady, but one that was learned wrong must not stay."""
SYSTEM_STEP_SIGMAS: Final = 5.0
SYSTEM_STEP_SCATTER: Final = 0.1
"""A system's bias has stepped if its ranges are off by so many sigmas, and most are alike to within
this share of the step. Reflections are seldom so alike."""
BAND_BIAS_SECONDS: Final = 60.0
"""How long the bias between two bands is averaged."""
