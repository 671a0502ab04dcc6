"""What station operators ask of observations: code multipath, cycle slips and completeness.

These are figures of a whole recording, and no verdict depends on them. `meter.QualityMeter` takes
one receiver's epochs as the sources read them, and cuts them into sheets of a fixed number of
epochs (`sheet.py`). So memory stays flat, and no figure depends on how the epochs were batched.
For each sheet, `almanac.py` says where the satellites were, `slips.py` which carriers ran unbroken,
and `multipath.py` and `completeness.py` add to their sums. `figures.py` holds the result.
"""
