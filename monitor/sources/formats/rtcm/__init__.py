"""RTCM 3: MSM4 to MSM7 and the older observations, with the station's place and ephemerides."""
