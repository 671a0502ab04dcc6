"""Recordings and receivers, turned into samples."""
