"""Septentrio's SBF: MeasEpoch, with the blocks that give the place and the angles."""
