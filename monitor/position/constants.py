"""Every constant of the position, and of its protection level.

`python -m tests.benchmarks.fit_position` fits those of the first group, and scores them on each
recording that was left out of the fit. The others are round figures, each with its reason.
"""

from typing import Final

DEGREES = 0.5
"""Of Student's t. A measurement keeps half its weight at the root of this many sigmas."""
LEVEL_SIGMAS = 4.5
"""The protection level, in horizontal sigmas of a filter whose ranges all agree."""

AGREEMENT_POWER: Final = 3
"""Sigmas are divided by the agreement to this power, so about doubled when it is 0.8."""
AGREEMENT_SECONDS: Final = 7.0
"""How long a disagreement is remembered: about as long as the filter remembers its ranges."""
SMALLEST_LEVEL: Final = 12.0
"""Metres. What bends all ranges alike, such as the ionosphere or a wall, shows in no residual."""
SUBSET_SIGMAS: Final = 1.5
"""The level is at least so many sigmas of the position without its most needed satellite."""

LOWEST_ELEVATION: Final = 5.0
"""Degrees. Below this, the models of the atmosphere are metres wrong."""
MODEL_SIGMA: Final = 0.5
"""Metres: a fresh broadcast orbit and clock, beside a range's own noise."""
IONOSPHERE_SHARE: Final = 0.15
"""Of Klobuchar's delay: the error that differs between satellites, and so is no clock's."""
UNKNOWN_DELAY_SIGMA: Final = 1.5
"""Metres: a satellite's own delay on a further band, beyond what is broadcast."""
RATE_SIGMA: Final = 0.1
"""A range rate's sigma in metres a second, for each metre of `range_sigma`."""
SHORT_RANGE_LENIENCY: Final = 3.0
"""A range that is too short keeps its weight so many times as far out as one that is too long."""
ERRORS_LAST: Final = 2.0
"""Seconds. Faster epochs than this share their range errors."""
ACCELERATION: Final = 2.0
VERTICAL_ACCELERATION: Final = 0.3
"""A road vehicle's, as white noise: metres a second gained in one second."""
SYSTEM_BIAS_WALK: Final = 0.2
"""Metres in one second. A system's bias is steady, but one that was learned wrong must not stay."""
BAND_BIAS_SECONDS: Final = 60.0
"""How long the bias between two bands is averaged."""
