"""Finding recordings, telling whose they are, and joining those of one receiver."""
