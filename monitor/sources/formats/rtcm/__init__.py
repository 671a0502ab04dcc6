"""RTCM 3: MSM4 to MSM7 and the older observations, with the station's place and ephemerides."""

from monitor.sources.formats.rtcm.dating import date_of_recording
from monitor.sources.formats.rtcm.decoder import RtcmDecoder
from monitor.sources.formats.rtcm.messages import carries_cn0

__all__ = ["RtcmDecoder", "carries_cn0", "date_of_recording"]
