"""Observations written again without the signals that should not be used. Bytes in, bytes out."""
