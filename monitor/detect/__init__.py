"""The engine: samples in, events out. It holds no socket, file or clock.

A *channel* is one signal of one receiver, and a *metric* is one quantity measured on it: sam,
ratio, C/N0, code-carrier divergence or the range's residual.
Each metric has a `Window` of its last m samples, which sums
their log-likelihood ratios under a model from `monitor.models` and compares the sum with a
threshold h. A channel is in `alarm` when one of its windows is. It is `ok` only while the bounds on
false alarm and missed detection hold for it. Otherwise it is `unmonitored`, with a reason.

`Engine` (`engine.py`) is the public face of `Pipeline` (`pipeline.py`), which takes each sample
through these steps:

1. `intake.py` turns it into plain floats, or refuses it.
2. `registry.py` finds or opens its channel, with whatever `memory.py` has kept of that.
3. `receiver.py` places it in an epoch of its receiver.
4. `detector.py` judges it. `timing.py` finds gaps and lateness, `metrics.py` passes each metric to
   its window (`window.py`), and `states.py` decides the state.
5. `reports.py` makes events of what has changed, and a `Point` (`trace.py`) for any trace.
6. `position.py` gives a state to the receiver's position, if the sample carries one.

`saving/` writes the state of all these as JSON, and reads it back.

Samples are judged one at a time, so the events do not depend on how they are cut into calls. As in
the models, NaN stands for a value that is not known, and any comparison with it is false.
"""
