"""A receiver's port, on which NMEA and UBX come mixed and may report the same signals."""
