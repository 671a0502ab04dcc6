"""Evidence about a receiver as a whole, and the diagnosis that follows from it.

A channel's tests cannot see an attack that changes all signals alike, or takes them away. So about
once a second, or once an epoch if those are slower, the receiver is looked at as a whole. That is
a *round*.

1. `survey.py` sums up the signals by kind, by band and by system, and `travel.py` follows the fix.
2. `rounds.py` puts each of those statistics, and the receiver's own readings, into a window. It is
   the window that tests a channel's metric, with the same rules for learning and for ending.
   `monitor.models.evidence` has what is normal for each, and its limit.
3. `diagnosis.py` names what the windows that have crossed amount to.
"""
