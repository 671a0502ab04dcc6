"""Every tuned constant of the models.

Those of the learned model were chosen on simulated noise. `python -m tests.benchmarks.rates`
measures what they give.

Those of the sky model were chosen on real recordings, and docs/sky.md says what they give there.
`python -m tests.benchmarks.fit_sky` fits the ones that are not marked Final, and scores them on
each recording that was left out of the fit.
"""

from typing import Final

# The learned model of `sam` and `ratio`.

DEFAULT_SIGMAS: Final = 5.0
"""The default threat, in measured sigmas. Users are told when only a larger one can be promised."""

# An estimate is a plain average until it has as many samples as its memory. Then old ones fade.
LEVEL_MEMORY: Final = 12.0
"""In windows: long enough to add little noise, short enough to follow a satellite's pass."""
BASELINE_MEMORY: Final = 600.0
"""In samples or seconds, whichever is longer. It sets the slowest ramp that is seen."""
BASELINE_CAUTION: Final = 2.0
"""A young baseline moves this many times slower than an average, which follows half a ramp."""
NOISE_MEMORY: Final = 1024.0
"""In samples, for the moments of the noise."""
RECENT_MEMORY: Final = 64.0
"""In samples. Rising noise is followed this fast, once `RECENT_MARGIN` above the long average."""
RECENT_MARGIN: Final = 1.2
"""This ratio is about 1.5 standard errors of the recent variance."""

CLIP: Final = 4.25
"""No error counts for more standard deviations, so an absurd one cannot spoil an estimate."""
DRIFT_LIMIT: Final = 1.5
"""The forecast may leave the baseline by this many of the model's sigmas."""
DRIFT_LIMIT_FOR_CARRY: Final = 3.0
"""It may go further by this many sigmas of the noise that carries over between windows."""
DRIFT_LIMIT_GROWTH: Final = 0.5
"""The drift limit grows no faster than the number of samples, to this power."""
LEARNED_CALM_FACTOR: Final = 1.5
"""A window is calm if it would pass with residuals this many times as large."""
HOLD_PER_CROSSING: Final = 0.125
"""For each window that reached h, this many more must be calm to end a suspicion, up to 2 m."""

SAMPLES_PER_DEGREE: Final = 0.4
"""One degree of freedom in the variance of a window's mean takes this many samples, times m."""
FEWEST_DEGREES: Final = 5.0
"""With fewer degrees of freedom, Student's quantile says that nothing is known yet."""
LARGEST_CORRELATION: Final = 0.94
"""Above this lag-1 correlation, a lasting threat cannot be told from an excursion of the noise."""
TAIL_POWER: Final = 0.106
"""Sigma is widened by kurtosis / 3, to this power times the squared quantile of the budget."""
PRIOR_KURTOSIS: Final = 4.15
"""Few samples cannot show that tails are light, so this kurtosis is assumed at first."""
PRIOR_MEMORY: Final = 550.0
"""The assumed excess kurtosis fades by a factor of e over this many samples."""
OUTLIERS_TO_ALARM: Final = 2.5
"""The cap on one LLR is set so that an alarm takes this many outliers."""
OUTLIERS_WITH_SIGMA: Final = 2.0
"""A sample's own sigma swells with impulsive noise, so samples that report one need fewer."""
SIGMAS_PER_QUANTUM: Final = 0.6
"""The least sigma, in quanta: a value between two levels can spend a whole window on either."""

REVIEW_SAMPLES: Final = 8.0
"""This many samples are learned between two reviews of the promise."""
# The published sigma moves in steps of these ratios, as the noise and the own sigmas change.
HEADROOM: Final = 1.02
OWN_SIGMA_HEADROOM: Final = 1.25

# The limits on a sample's own sigma, as multiples of the typical one. A far smaller sigma would
# magnify the error in the level, and a far larger one would hide any threat.
SMALLEST_SIGMA: Final = 0.6
LARGEST_SIGMA: Final = 30.0
TYPICAL_OF: Final = 5
"""The typical own sigma is the median of this many."""

# A run of equal values is stuck once it is this unlikely, or has lasted this many seconds.
STUCK_CHANCE: Final = 1e-7
STUCK_SECONDS: Final = 300.0
SHORTEST_STUCK_RUN: Final = 4.0
# A kind has frozen if so many of its signals, and this share, are in a rest that is this rare.
FEWEST_FROZEN: Final = 4.0
FROZEN_SHARE: Final = 0.6
RARE_REST: Final = 1e-3
FEWEST_CHANGES: Final = 12.0
"""A signal counts in that once its value has changed so many times."""

# C/N0 in open sky: a level for each kind of signal, less a loss toward the horizon.

HORIZON_LOSS: Final = 19.0
LOSS_POWER: Final = 1.3
"""The loss is HORIZON_LOSS dB times (1 - sin elevation) to this power.

That is the pattern of a geodetic antenna, the steepest in use.
"""
CODELESS: Final = 2.2
"""Tracking P(Y) without its code squares the noise, so it loses this many times the decibels."""
BELOW_BEST_MAIN: Final = 6.0
BELOW_BEST_OTHER: Final = 12.0
"""A kind's level is at most so many dB below the best L1 kind's, as all of it may be blocked."""
RISE_EPOCHS: Final = 5.0
FALL_SECONDS: Final = 600.0
"""A kind's level follows its strongest signal up over those epochs, and down over these seconds."""
SLACK_DB: Final = 6.0
CEILING_FALL: Final = 1 / 3600
"""The level stays within SLACK_DB of its highest value, which falls by this many dB a second."""
STRONGEST: Final = 65.0
"""In dB-Hz. No satellite is received so well on Earth."""
SKY_SIGMA: Final = 9.5
"""In dB. Healthy satellites of one kind lie up to 15 dB below the curve, and must not alarm."""
UNKNOWN_ELEVATION: Final = 30.0
"""In degrees. An unknown elevation is taken to be about the median over an open sky."""

# C/N0 against the channel's own past.

DEFAULT_DROP: Final = 8.0
"""The threat is a drop of this many dB, wherever the noise allows it."""
OWN_RISE_SECONDS: Final = 60.0
OWN_FALL_SECONDS: Final = 300.0
"""A channel's level follows up and down this fast. A setting satellite loses under 0.01 dB/s."""
ELEVATION_DEADBAND: Final = 1.5
"""In dB of loss. An elevation that flickers within this does not wear the level down."""
TREND_SAMPLES: Final = 12.0
"""Noise is measured about a mean this short, so that a steady fall does not pass for noise."""
NOISE_SAMPLES: Final = 256.0
"""The memory of that noise."""
WIDENING: Final = 1.6
"""Sigma is widened by this factor, to cover the slower fades that the short mean follows."""
WIDEST_OWN_SIGMA: Final = 6.0
"""In dB. What scatters more than this is no noise, but blockage that comes and goes."""
STEP_ROOM: Final = 1.5
"""A coarse C/N0's margins are this many steps. Of 6 dB steps, that leaves 3 dB for true noise."""
SIGMA_HEADROOM: Final = 1.1
"""The published sigmas of C/N0 and divergence move in steps of this ratio."""
SKY_CALM_FACTOR: Final = 1.2
"""As `LEARNED_CALM_FACTOR`, for C/N0 and divergence."""

# Code-carrier divergence, for epochs up to a second apart. It grows with the root of a longer step.

DIVERGENCE_SIGMA: Final = 1.1
"""In metres. It covers a vehicle's integrated Doppler, which stands in for a carrier that slips."""
STRONG_DB: Final = 6.0
"""A kind's code noise is the median |divergence| of signals within this of their level."""
CODE_NOISE_EPOCHS: Final = 120.0
"""The memory of the code noise."""
CODE_NOISE_SIGMAS = 3.7
"""The sigma of divergence is at least this many times the code noise."""
ROUGHNESS_SAMPLES: Final = 12.0
ROUGHNESS_FLOOR: Final = 0.1
"""A signal's roughness is the mean of log(|divergence| + floor) over about so many samples."""

# The residual. `python -m tests.benchmarks.fit_position` fits its sigma.

RESIDUAL_SIGMA = 3.2
"""In metres: the residual of a good range, where the position is well determined."""
TYPICAL_SHARE: Final = 0.4
"""A typical error is about this share of `range_sigma`, which is sized for the tails.
`residual_sigma` is sized for the typical error."""

# The quality of one signal's range.

WEAK_DB = 7.0
"""A signal is `weak` when its shortfall from the curve, plus its roughness in dB, is above this."""
DB_PER_ROUGHNESS: Final = 4.4
"""A shortfall of this many dB raises `range_sigma` as much as one unit of roughness does."""
EXCUSED = 0.4
"""This share of the loss toward the horizon is no shortfall. Most antennas are flatter."""
# The logarithm of `range_sigma` in metres is a constant, plus a factor times each argument.
WITH_RANGES = (0.362, 0.119, 2.119, 0.525)
WITHOUT_RANGES = (-0.24, 0.167, 2.246)
SMALLEST_RANGE_SIGMA: Final = 0.3
LARGEST_RANGE_SIGMA: Final = 300.0

# The receiver's condition.

DEGRADED_SHARE: Final = 2 / 3
"""A receiver becomes `degraded` when the C/N0 of this share of its signals has fallen."""
RECOVERED_SHARE: Final = 1 / 2
"""It recovers when this share of its signals has neither fallen nor is weak."""
FEWEST_SIGNALS: Final = 3
"""An epoch with fewer signals changes nothing."""
