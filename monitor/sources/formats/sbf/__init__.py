"""Septentrio's SBF: MeasEpoch, with the blocks that give the place, angles and ephemerides."""
