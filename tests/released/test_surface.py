"""The names, flags, keys and columns of the release."""

import inspect
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import zmq

from monitor import load_config
from tests.released.support import (
    STORED,
    SURFACE,
    read_csv,
)
from tests.support import run_command


def parameters(function):
    """A signature as words: `*` starts the keyword-only ones, and `=` marks a default."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.kind == each.VAR_KEYWORD:
            words.append("**")
        elif each.kind != each.VAR_POSITIONAL and each.name != "self":
            words.append(each.name + ("" if each.default is each.empty else "="))
    return words


def takes_old_calls(old, new):
    def positional(words):
        return [w.rstrip("=") for w in words[: [*words, "*"].index("*")] if w != "**"]

    in_order = positional(new)[: len(positional(old))] == positional(old)
    kept = all(w in new or w + "=" in new or "**" in new for w in old if w != "*")
    none_newly_required = all(w in old for w in new if w[-1] not in "=*")
    return in_order and kept and none_newly_required


def fields_of(kind):
    return {*getattr(kind, "model_fields", ()), *getattr(kind, "__dataclass_fields__", ())}


def test_python_names_take_their_old_arguments():
    lost = []
    for path, old in SURFACE["python"].items():
        module, _, name = path.partition(":")
        owner, _, member = name.partition(".")
        try:
            found = getattr(__import__(module, fromlist=[owner]), owner)
            if member in fields_of(found):
                continue
            found = getattr(found, member) if member else found
        except (ImportError, AttributeError):
            lost.append(path)
            continue
        if "parameters" in old and not takes_old_calls(old["parameters"], parameters(found)):
            lost.append(f"{path}({' '.join(parameters(found))})")
        bases = {base.__name__ for base in getattr(found, "__mro__", ())}
        lost += [f"{path} as {base}" for base in old.get("bases", ()) if base not in bases]
    assert not lost


def flags_in_help(*command):
    """Each flag that `--help` lists, with its choices."""
    flags = {}
    text = run_command(*command, "--help").stdout
    for names, choices in re.findall(
        r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)(?: \[(\S+)\])?", text, re.M
    ):
        for name in re.split(", | / ", names):
            flags[name] = choices.split("|") if "|" in choices else []
    return flags


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_commands_keep_their_flags_and_choices(command):
    words = command.split()[1:]
    listed = flags_in_help(*words)
    for flag, choices in SURFACE["commands"][command].items():
        if flag in listed:
            assert set(choices) <= set(listed[flag]), flag
        else:  # a hidden alias will do
            run_command(*words, flag, "1", "--help")


def loaded_values(path):
    """For each key of a configuration file: what it says, and what the product made of it."""
    config = load_config(path)
    for key, value in tomllib.loads(path.read_text("utf-8")).items():
        if key == "daemon":
            tables = [("daemon.", value, config.daemon)]
        elif key in ("override", "nominal"):
            tables = [(f"{key}.", *pair) for pair in zip(value, getattr(config, key), strict=True)]
        else:
            tables = [("", {key: value}, config if hasattr(config, key) else config.detector)]
        for prefix, table, section in tables:
            for name, written in table.items():
                taken = getattr(section, name, None)
                yield prefix + name, written, list(taken) if isinstance(taken, tuple) else taken


def test_each_configuration_key_is_taken():
    values = list(loaded_values(STORED / "every-key.toml"))
    assert not [key for key, written, taken in values if written != taken]
    assert not (set(SURFACE["config_keys"]) - {key for key, _, _ in values})
    for name in ("source.key", "subscriber.key"):
        shutil.copy(STORED / name, name)
    public, secret = (key.decode() for key in zmq.curve_keypair())
    Path("daemon.key_secret").write_text(  # as `keygen` wrote it
        f'# Keep this file secret.\ncurve\n    public-key = "{public}"\n'
        f'    secret-key = "{secret}"\n'
    )
    Path("daemon.key_secret").chmod(0o600)
    run_command("check", STORED / "every-key.toml")


def test_the_example_configuration_is_taken():
    values = list(loaded_values(STORED / "deploy-config.toml"))
    assert not [key for key, written, taken in values if written != taken]
    run_command("check", STORED / "deploy-config.toml", "--journal", "journal", "--state", "state")


def csv_headers():
    files = ["--trace", "trace.csv", "--episodes", "episodes.csv"]
    run_command("replay", STORED / "journal", *files)
    return {name: list(read_csv(f"{name}.csv")[0]) for name in ("trace", "episodes")}


def test_csv_columns_keep_their_places():
    headers = csv_headers()
    assert not (
        [f"{n}: {headers[n]}" for n, old in SURFACE["csv"].items() if headers[n][: len(old)] != old]
    )
