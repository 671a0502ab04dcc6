"""A whole configuration, and the settings that it gives each channel."""

from fnmatch import fnmatchcase
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

from monitor.config.daemon import DaemonSettings
from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.config.section import Section, explain


class Override(Section):
    """Detector settings for the channels whose names match two shell patterns."""

    # The other keys are checked as Settings, once they are laid over the top-level ones.
    model_config = ConfigDict(extra="allow")

    receiver: str = "*"
    channel: str = "*"

    def matches(self, receiver: str, channel: str) -> bool:
        return fnmatchcase(receiver, self.receiver) and fnmatchcase(channel, self.channel)


class Config(Section):
    """Everything that a configuration file and the flags say. It round-trips through JSON."""

    version: Literal[1] = 1
    detector: Settings = Field(default_factory=Settings)
    override: tuple[Override, ...] = ()
    nominal: tuple[SavedNominal, ...] = ()
    max_channels: int = Field(default=50_000, ge=1)
    daemon: DaemonSettings = Field(default_factory=DaemonSettings)

    def settings_for(self, receiver: str, channel: str) -> Settings:
        """The top-level settings under every matching override; later ones win."""
        return self._laid_over([o for o in self.override if o.matches(receiver, channel)])

    def _laid_over(self, overrides: list[Override]) -> Settings:
        if not overrides:
            return self.detector
        keys: dict[str, Any] = self.detector.model_dump()
        for override in overrides:
            keys |= override.model_extra or {}
        return Settings.model_validate(keys)

    @model_validator(mode="after")
    def _check_overrides(self) -> Self:
        for number, override in enumerate(self.override, start=1):
            try:
                self._laid_over([override])
            except ValidationError as error:
                raise ValueError(f"override {number}: {explain(error)}") from None
        return self
