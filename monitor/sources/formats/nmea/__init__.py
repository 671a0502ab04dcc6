"""NMEA 0183: C/N0 and angles from GSV, and the time and place from the sentences around it."""
