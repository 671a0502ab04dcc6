"""Every constant of the receiver's sky model, and of the tests that rest on it.

`python -m tests.benchmarks.fit_sky` fits WEAK_DB, EXCUSED and CODE_NOISE_SIGMAS, and those of
range_noise.py, so they are not final. docs/sky.md says what they give on real recordings.
"""

from typing import Final

# C/N0 in open sky: a level for each kind of signal, less a fall toward the horizon.
HORIZON_FALL: Final = 19.0
FALL_POWER: Final = 1.3
"""In dB, times (1 - sin elevation) to this power: a geodetic antenna's, the steepest in use."""
CODELESS: Final = 2.2
"""Tracking P(Y) without its code squares the noise, so it loses over twice the decibels."""
BELOW_BEST_MAIN: Final = 6.0
BELOW_BEST_OTHER: Final = 12.0
"""dB. A kind's level is at most this far below the best L1 kind's, as all of it may be blocked."""
RISE_EPOCHS: Final = 5.0
FALL_SECONDS: Final = 600.0
"""How fast a kind's level follows its strongest signal."""
SLACK_DB: Final = 6.0
CEILING_FALL: Final = 1 / 3600
"""It stays within so much of its highest, and that falls by only so many dB a second."""
STRONGEST: Final = 65.0
"""dB-Hz. No satellite is received so well on Earth."""
SKY_SIGMA: Final = 9.5
"""dB. Healthy satellites of one kind lie up to 15 dB below the curve, and must not alarm."""
UNKNOWN_ELEVATION: Final = 30.0
"""Degrees: about the median over an open sky."""

# A channel's own C/N0.
DEFAULT_DROP: Final = 8.0
"""dB: the threat wherever noise allows it."""
OWN_RISE_SECONDS: Final = 60.0
OWN_FALL_SECONDS: Final = 300.0
"""How fast its level follows. A setting satellite loses under 0.01 dB a second."""
ELEVATION_PLAY: Final = 1.5
"""dB. An elevation that flickers by less than this is worth does not wear the level down."""
TREND_SAMPLES: Final = 12.0
NOISE_SAMPLES: Final = 256.0
"""Noise is measured about a short mean, so that a steady fall does not pass for noise."""
WIDENING: Final = 1.6
"""For the slower fades that the short mean follows."""
WIDEST_OWN_SIGMA: Final = 6.0
"""dB. What scatters more than this is no noise, but blockage that comes and goes."""
SIGMA_HEADROOM: Final = 1.1
RELEASE: Final = 1.2
"""An alarm ends when windows would pass with residuals this many times as large."""

# Code against carrier, for epochs up to a second apart. It grows with the root of a longer step.
DIVERGENCE_SIGMA: Final = 1.1
"""Metres: covers a vehicle's integrated Doppler, which stands in for a carrier that slips."""
STRONG: Final = 6.0
CODE_NOISE_EPOCHS: Final = 120.0
CODE_NOISE_SIGMAS = 3.0
"""Sigma is at least so many mean divergences of the signals within so many dB of their level."""
ROUGHNESS_SAMPLES: Final = 12.0
ROUGHNESS_FLOOR: Final = 0.1
"""Roughness is the running mean of log(|divergence| + floor)."""

# A signal is `weak` when its shortfall from the curve, and its roughness, add up to too much.
WEAK_DB = 7.0
DB_PER_ROUGHNESS: Final = 4.4
"""What raises `range_sigma` as much as one unit of roughness does."""
EXCUSED = 0.4
"""The share of the fall toward the horizon that is no shortfall: most antennas are flatter."""

# The receiver is `degraded` from when this share of its signals has fallen, until that share has
# neither fallen nor is weak.
DEGRADED_SHARE: Final = 2 / 3
RECOVERED_SHARE: Final = 1 / 2
FEWEST_SIGNALS: Final = 3
