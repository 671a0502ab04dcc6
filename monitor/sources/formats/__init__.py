"""Bytes to epochs or samples. No format imports another."""
