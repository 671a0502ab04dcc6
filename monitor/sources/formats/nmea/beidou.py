"""The ways in which receivers number BeiDou's satellites and signals in GSV."""

from datetime import date

# Some receivers add 100 to the satellite's number, and some 160. No document was found for either.
_FROM_101, _FROM_161 = range(101, 161), range(164, 198)
_EITHER = range(161, 164)
# BeiDou-2 had the numbers up to 18 until April 2026, when BeiDou-3 took most of them over. The
# date is from RTKLIB-EX's issue 736. The number was not checked against a source.
_LAST_BEIDOU_2 = 18
_RENUMBERED = (date(2026, 4, 1) - date(1970, 1, 1)).days


class BeidouDialect:
    """Learns one receiver's."""

    def __init__(self) -> None:
        self.day: int | None = None
        """Since 1970, once the stream has stated it."""
        self._offset: int | None = None

    def plain(self, numbers: list[int]) -> list[int]:
        """A sentence's numbers without their offset, and 0 where that is not known yet."""
        for number in numbers:
            if number in _FROM_101 or number in _FROM_161:
                self._offset = 100 if number in _FROM_101 else 160
        return list(map(self._plain, numbers))

    def _plain(self, number: int) -> int:
        if number in _EITHER:
            return number - self._offset if self._offset else 0
        return number - 100 * (number in _FROM_101) - 160 * (number in _FROM_161)

    def renamed(self, channel: str | None) -> str | None:
        """BeiDou-2 sent no B1C, so there its id was the one that u-blox gave B2I in NMEA 4.10."""
        is_b1c = channel is not None and channel[0] == "C" and channel.endswith("1X")
        if channel and is_b1c and self.day is not None and self.day < _RENUMBERED:
            return f"{channel[:3]}-7I" if int(channel[1:3]) <= _LAST_BEIDOU_2 else channel
        return channel
