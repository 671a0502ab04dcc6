"""A real-time integrity monitor for GNSS signals."""
