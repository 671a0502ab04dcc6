"""Septentrio's SBF: MeasEpoch, with the blocks that give the place and the angles."""

from monitor.sources.formats.sbf.decoder import SbfDecoder, carries_cn0

__all__ = ["SbfDecoder", "carries_cn0"]
