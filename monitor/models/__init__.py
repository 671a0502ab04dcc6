"""What is normal for a metric, what its threat is, and what may be promised of it.

The test in `monitor.bounds` takes independent Gaussian samples with known parameters. A model
stands between that test and one real metric of one channel. For each window of samples it gives a
forecast and a standard deviation, which turn the samples into standardised residuals. It also gives
a *promise*: the threshold for those residuals, with the bounds on false alarm (pfa) and missed
detection (pmd) that hold at that threshold.

`model.py` is the interface, and all that the engine knows of a model. There are five models:

- `GivenModel` (`model.py`) takes its parameters from the user, as the paper does.
- `LearnedModel` (`learned.py`) learns `sam` or `ratio` from the channel's own past, with the help
  of `estimates.py`, and overbounds the noise that it has seen.
- `Cn0Model` and `DivergenceModel` (`observables.py`) take what is normal from the receiver as a
  whole. `sky.py` learns that, and compares each signal with it.
- `ResidualModel` (`residual.py`) holds a range against the position that all ranges give.

Thresholds are slow to find, so `promise.py` and `plan.py` find them for standardised residuals, and
all channels share them. The tuned constants are in `constants.py`. Throughout, m is the number of
samples in a window, h is the threshold, and NaN stands for a value that is not known. Any
comparison with NaN is false, and the code relies on that.
"""
