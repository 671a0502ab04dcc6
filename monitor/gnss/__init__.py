"""Facts of the field: signals, time scales, places, orbits and observations. It does no I/O."""
