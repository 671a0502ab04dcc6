"""Reading configuration files and profiles, and laying flags over them."""

import codecs
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from monitor.config.config import Config
from monitor.config.detector import RECEIVER_KEYS
from monitor.config.nominal import SavedNominal, SavedSky
from monitor.config.section import explain
from monitor.errors import SettingError

PROFILE_VERSION = 2
_NOT_DETECTOR_KEYS = frozenset(Config.model_fields) - {"detector"}


def load_config(
    path: Path | None = None,
    *,
    profile: Path | None = None,
    flags: Mapping[str, Any] | None = None,
    daemon_flags: Mapping[str, Any] | None = None,
) -> Config:
    """Read a configuration file, add a profile's learned models, and let the flags win."""
    document = _read_toml(path) if path else {}
    tree = {key: value for key, value in document.items() if key in _NOT_DETECTOR_KEYS}
    tree["detector"] = {key: document[key] for key in document.keys() - tree.keys()}
    if isinstance(tree.setdefault("daemon", {}), dict):
        tree["daemon"] |= daemon_flags or {}
    config = _validate(tree, flags or {}, f"{path}: " if path else "")
    if profile is None:
        return config
    learned = load_config(profile)
    if not (learned.nominal or learned.sky):
        raise SettingError(f"{profile}: not a profile: it has no [[nominal]] table")
    return config.knowing([*learned.nominal, *learned.sky])


def with_flags(config: Config, flags: Mapping[str, Any]) -> Config:
    """The configuration with detector flags laid over it."""
    return _validate(config.model_dump(mode="json"), flags, "") if flags else config


def profile_text(config: Config, learned: Sequence[SavedNominal], skies: Sequence[SavedSky]) -> str:
    """A profile in TOML. It holds the settings too, so it can also serve as the configuration."""
    head = {"version": PROFILE_VERSION} | config.detector.model_dump(exclude_defaults=True)
    tables = [("override", override.model_dump()) for override in config.override]
    tables += [("nominal", n.model_dump(exclude_none=True, exclude={"suspect"})) for n in learned]
    tables += [("sky", s.model_dump(exclude_none=True, exclude={"t", "degraded"})) for s in skies]
    parts = [f"[[{name}]]\n{_table_text(name, table)}" for name, table in tables]
    return "\n".join(["# A sam-monitor profile, from `calibrate`.\n" + tomli_w.dumps(head), *parts])


def _table_text(name: str, table: dict[str, Any]) -> str:
    # Written under its own name, so that a table within it gets the right heading.
    return tomli_w.dumps({name: table}).removeprefix(f"[{name}]\n")


def _validate(tree: dict[str, Any], flags: Mapping[str, Any], origin: str) -> Config:
    tree["detector"] |= flags
    if isinstance(overrides := tree.get("override"), list):
        tree["override"] = [_under(flags, o) if isinstance(o, dict) else o for o in overrides]
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        problem = explain(error).removeprefix("detector: ").replace("detector.", "")
        raise SettingError(origin + problem) from None


def _under(flags: Mapping[str, Any], override: dict[str, Any]) -> dict[str, Any]:
    """The override, with those flags laid over it that it may hold."""
    barred = () if override.get("channel", "*") == "*" else RECEIVER_KEYS
    return override | {key: value for key, value in flags.items() if key not in barred}


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise SettingError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise SettingError(f"{path}: byte {error.start} is not UTF-8; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise SettingError(f"{path}: its arrays or tables are nested too deeply") from None
    except ValueError:  # Python's own limit, which tomllib passes on
        raise SettingError(f"{path}: a number has too many digits") from None
