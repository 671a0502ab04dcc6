"""What is known of channels and receivers that are not being heard: profiles, and saved state."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from monitor.config.config import Config
from monitor.config.nominal import Saved, SavedChannel, SavedNominal, SavedSky
from monitor.detect.arrivals import Clock
from monitor.detect.refusal import Key

OfChannel = SavedNominal | SavedChannel


def lasts(saved: Saved) -> bool:
    """Whether it outlasts any silence. All does but a model that is under no suspicion.

    A sky must, as the silence may be that of a jammer which is still there.
    """
    return not isinstance(saved, SavedNominal) or saved.suspect


class Memory:
    """Profiles hold for every pass. What was saved is handed out once."""

    def __init__(self, config: Config) -> None:
        self._channels: dict[Key, list[OfChannel]] = defaultdict(list)
        self._skies = {sky.receiver: sky for sky in config.sky if sky.t is not None}
        known: list[OfChannel] = [*(n for n in config.nominal if n.t is not None), *config.standing]
        for saved in known:
            self._channels[saved.receiver, saved.channel].append(saved)
        self._clocks: dict[str, Clock] = {}
        self.take_profiles(config)

    def take_profiles(self, config: Config) -> None:
        self._profiles: dict[Key, list[SavedNominal]] = defaultdict(list)
        for nominal in config.nominal:
            if nominal.t is None:
                self._profiles[nominal.receiver, nominal.channel].append(nominal)
        self._sky_profiles = {sky.receiver: sky for sky in config.sky if sky.t is None}
        self._expects_profiles, self._most = bool(self._profiles), config.max_channels

    def profile(self, key: Key, is_learned: bool) -> list[SavedNominal]:
        if key not in self._profiles and self._expects_profiles and is_learned:
            self._expects_profiles = False
            logging.getLogger(__name__).warning(
                "the profile has no model for receiver %r, channel %r: "
                "this channel, and any other that it lacks, is learned afresh",
                *key,
            )
        return self._profiles.get(key, [])

    def take(self, key: Key) -> list[OfChannel]:
        return self._channels.pop(key, [])

    def recall(self, key: Key, t: float, pass_gap: float) -> list[OfChannel]:
        """What was saved of a channel that is heard again at `t`."""
        return [
            saved
            for saved in self.take(key)
            if isinstance(saved, SavedChannel) or saved.suspect or t - (saved.t or 0) <= pass_gap
        ]

    def recall_sky(self, receiver: str) -> SavedSky | None:
        return self._skies.pop(receiver, None) or self._sky_profiles.get(receiver)

    def recall_clock(self, receiver: str) -> Clock | None:
        return self._clocks.pop(receiver, None)

    def keep(self, key: Key, saved: Iterable[OfChannel]) -> None:
        """Keep what lasts of a channel."""
        if lasting := list(filter(lasts, saved)):
            self._put(self._channels, key, lasting)

    def keep_receiver(self, name: str, sky: SavedSky | None, clock: Clock) -> None:
        self._put(self._clocks, name, clock)
        if sky:
            self._put(self._skies, name, sky)

    def _put(self, store: dict[Any, Any], key: object, value: object) -> None:
        store[key] = value
        if len(store) > self._most:
            del store[next(iter(store))]

    def let_go(self) -> None:
        """Forget all that does not last."""
        channels, self._channels = self._channels, {}
        for key, saved in channels.items():
            self.keep(key, saved)

    def of(self, key: Key) -> list[OfChannel]:
        return self._channels.get(key, [])

    def saved(self) -> list[Saved]:
        return [
            *(each for saved in self._channels.values() for each in saved),
            *self._skies.values(),
        ]
