"""What the engine knows of channels that have no detector at present.

A channel has a detector from its first sample until it is closed. A live engine closes it once it
has been stale for `pass_gap` seconds; a replay has no clock, and closes none. Before and after
that, what is known of the channel lies here, in two stores with different rules.

*Profiles* come from `calibrate`, and have no time `t`. A profile says what is normal in any pass of
the satellite, so it is never used up. Only a new configuration replaces it.

A *summary* is what a detector had learned or suspected, without its samples. It may come from a
channel that was closed, from a metric that new settings no longer test, or from the saved state of
an earlier release. It is handed out once, as the new detector takes it over. How long it is kept
depends on what it is:

- A learned model that is under no suspicion describes one pass. It is of use only at a start,
  if its channel returns within `pass_gap`. When a channel is closed, such a model is dropped.
- A suspicion is kept through any silence, with the model that can clear it. Otherwise a threat
  would be learned as normal when its signal returns.
- A model that came with a sample is kept too, as the sender need not repeat it. The channel opens
  again only for a sample that has the metric of such a model or suspicion.
- The sky of a receiver that the engine has no room for is kept too, as the silence may be that of
  a jammer which is still there.

Names come from outside, so there is one limit to all this: each store of summaries drops its
oldest entry, even a suspicion, when a new one takes it past `max_channels`.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from monitor.config.config import Config
from monitor.config.nominal import Saved, SavedChannel, SavedNominal, SavedSky, Summary
from monitor.samples import Key

ChannelRecord = SavedNominal | SavedChannel
"""A part of a channel's summary: one metric's learned model, or all the rest."""


def outlasts_silence(saved: Saved) -> bool:
    """Whether this is kept through any silence: True except for an unsuspected learned model."""
    return not isinstance(saved, SavedNominal) or saved.suspect


class Memory:
    """Holds the profiles and the summaries. A `take` method removes what it returns."""

    def __init__(self, config: Config) -> None:
        self._channels: dict[Key, list[ChannelRecord]] = defaultdict(list)
        models: list[ChannelRecord] = [each for each in config.nominal if each.t is not None]
        for saved in [*models, *config.standing]:
            self._channels[saved.receiver, saved.channel].append(saved)
        self._skies = {sky.receiver: sky for sky in config.sky if sky.t is not None}
        self.load_profiles(config)

    def load_profiles(self, config: Config) -> None:
        """Replace the profiles, and the limit on entries. The summaries stay as they are."""
        self._profiles: dict[Key, list[SavedNominal]] = defaultdict(list)
        for nominal in config.nominal:
            if nominal.t is None:
                self._profiles[nominal.receiver, nominal.channel].append(nominal)
        self._sky_profiles = {sky.receiver: sky for sky in config.sky if sky.t is None}
        self._may_warn = bool(self._profiles)
        self._most_entries = config.max_channels

    def profile(self, key: Key, is_learned: bool) -> list[SavedNominal]:
        """Return a channel's profile, and warn of the first learned channel that lacks one."""
        if key not in self._profiles and self._may_warn and is_learned:
            self._may_warn = False
            logging.getLogger(__name__).warning(
                "the profile has no model for receiver %r, channel %r: "
                "this channel, and any other that it lacks, is learned afresh",
                *key,
            )
        return self._profiles.get(key, [])

    def take(self, key: Key) -> list[ChannelRecord]:
        """Hand over all of a channel's summary."""
        return self._channels.pop(key, [])

    def take_valid(self, key: Key, t: float, pass_gap: float) -> list[ChannelRecord]:
        """Hand over what still holds for a channel that returns at `t`, and drop the rest."""
        return [
            saved
            for saved in self.take(key)
            if isinstance(saved, SavedChannel) or saved.suspect or t - (saved.t or 0) <= pass_gap
        ]

    def take_sky(self, receiver: str) -> SavedSky | None:
        """Hand over a receiver's saved sky. Without one, return its profile, which stays."""
        return self._skies.pop(receiver, None) or self._sky_profiles.get(receiver)

    def keep(self, key: Key, saved: Iterable[ChannelRecord]) -> None:
        """Keep those of a channel's records that outlast silence, if any, in place of its last."""
        if lasting := list(filter(outlasts_silence, saved)):
            self._put(self._channels, key, lasting)

    def keep_sky(self, sky: SavedSky) -> None:
        self._put(self._skies, sky.receiver, sky)

    def drop_receiver(self, name: str) -> None:
        self._channels = {key: saved for key, saved in self._channels.items() if key[0] != name}

    def drop_expired(self) -> None:
        """Drop the models that no channel has come back for, `pass_gap` after a start."""
        channels = self._channels
        self._channels = {}
        for key, saved in channels.items():
            self.keep(key, saved)

    def peek(self, key: Key) -> list[ChannelRecord]:
        """Return a channel's summary, and go on keeping it."""
        return self._channels.get(key, [])

    def export(self) -> list[Summary]:
        """Return every summary, to be saved again."""
        records = [each for saved in self._channels.values() for each in saved]
        return [*records, *self._skies.values()]

    def _put(self, store: dict[Any, Any], key: object, value: object) -> None:
        store[key] = value
        if len(store) > self._most_entries:
            del store[next(iter(store))]
