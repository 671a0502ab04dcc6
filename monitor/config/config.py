"""A whole configuration, and the settings that it gives each channel."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

from monitor.config.daemon import DaemonSettings
from monitor.config.detector import RECEIVER_KEYS, Settings
from monitor.config.nominal import Saved, SavedChannel, SavedNominal, SavedReceiver, SavedSky
from monitor.config.section import Section, explain
from monitor.errors import SettingError


class Override(Section):
    """Detector settings for the channels whose names match two shell patterns."""

    # The other keys are checked as Settings, once they are laid over the top-level ones.
    model_config = ConfigDict(extra="allow")

    receiver: str = "*"
    channel: str = "*"

    def matches(self, receiver: str, channel: str) -> bool:
        return fnmatchcase(receiver, self.receiver) and fnmatchcase(channel, self.channel)

    @model_validator(mode="after")
    def _check_scope(self) -> Self:
        for key in RECEIVER_KEYS:
            if key in (self.model_extra or {}) and self.channel != "*":
                raise ValueError(f"{key} holds for a whole receiver: leave out channel")
        return self


class Config(Section):
    """Everything that a configuration file and the flags say. It round-trips through JSON."""

    version: Literal[1, 2] = 1
    detector: Settings = Field(default_factory=Settings)
    override: tuple[Override, ...] = ()
    nominal: tuple[SavedNominal, ...] = ()
    sky: tuple[SavedSky, ...] = ()
    standing: tuple[SavedChannel, ...] = ()
    saved: tuple[SavedReceiver, ...] = ()
    max_channels: int = Field(default=50_000, ge=1)
    daemon: DaemonSettings = Field(default_factory=DaemonSettings)

    def settings_for(self, receiver: str, channel: str) -> Settings:
        """The top-level settings under every matching override; later ones win."""
        matching = (n for n, o in enumerate(self.override) if o.matches(receiver, channel))
        return self._laid_over(tuple(matching))

    def all_settings(self) -> list[Settings]:
        """The top-level settings, and what each override alone makes of them."""
        return [self.detector, *(self._laid_over((n,)) for n in range(len(self.override)))]

    def knowing(self, saved: Sequence[Saved]) -> Self:
        """This configuration, with more for an engine to start from."""
        kinds = {
            "nominal": SavedNominal,
            "sky": SavedSky,
            "standing": SavedChannel,
            "saved": SavedReceiver,
        }
        more = {key: [s for s in saved if isinstance(s, kind)] for key, kind in kinds.items()}
        return self.model_copy(update={key: (*getattr(self, key), *more[key]) for key in kinds})

    def without_state(self) -> Self:
        """This configuration with its profiles, and without what an engine has saved."""
        nominal = tuple(each for each in self.nominal if each.t is None)
        sky = tuple(each for each in self.sky if each.t is None)
        return self.model_copy(update={"nominal": nominal, "sky": sky, "standing": (), "saved": ()})

    def _laid_over(self, numbers: tuple[int, ...]) -> Settings:
        keys: dict[str, Any] = {}
        for number in numbers:
            keys |= self.override[number].model_extra or {}
        if not keys:
            return self.detector
        try:
            return Settings.model_validate(self.detector.model_dump() | keys)
        except ValidationError as error:
            which = " with ".join(str(number + 1) for number in numbers)
            raise SettingError(f"override {which}: {explain(error)}") from None

    @model_validator(mode="after")
    def _check_overrides(self) -> Self:
        self.all_settings()
        return self
