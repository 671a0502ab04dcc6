"""Ranges against each other: a position, its protection level, and each range's residual.

A position needs a whole epoch, and the engine judges one sample at a time. So this runs beside the
source, one `Solver` for each receiver, and its results travel with the samples. It uses only the
past, and holds no file or clock.

For each epoch, `ranges` takes out of each pseudorange all that the broadcast can predict. `filter`
finds the position and clocks from one range of each satellite, weighted by `range_sigma`. `bands`
brings a satellite's other signals to the same footing. `integrity` then asks how well the ranges
check each other, which gives the protection level, and says how far each residual can be believed.
docs/position.md has the reasons, and what was measured.
"""
