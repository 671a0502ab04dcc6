"""The kinds of value in saved state: how each is written, and checked when it is read."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from monitor.config.section import explain

_NOT_FINITE = ("NaN", "Infinity", "-Infinity")


class Kind(NamedTuple):
    """One kind of value."""

    load: Callable[[Any, Any], Any]
    """Takes the JSON and the attribute's value in a new object. Raises ValueError if it is bad."""
    save: Callable[[Any], Any] | None = None
    """None if the value is written as it is."""


def expect(data: Any, kind: type, what: str) -> Any:
    if type(data) is not kind:
        raise ValueError(f"should be {what}, not {data!r:.40}")
    return data


def _number(data: Any, _: object = None) -> float:
    if type(data) is float:
        return data
    return float(data if data in _NOT_FINITE else expect(data, int, "a number"))


def _numbers(data: Any, _: object = None) -> list[float]:
    return [each if type(each) is float else _number(each) for each in expect(data, list, "a list")]


def _as_many_numbers(data: Any, new: list[float]) -> list[float]:
    if len(numbers := _numbers(data)) != len(new):
        raise ValueError(f"should have {len(new)} values, not {len(numbers)}")
    return numbers


NUMBER = Kind(_number)
"""NaN and the infinities are written as text, since JSON has none."""
NUMBERS = Kind(_numbers)
FIXED_NUMBERS = Kind(_as_many_numbers)
"""A list whose length follows from the settings."""
WHOLE = Kind(lambda data, _: expect(data, int, "a whole number"))
FLAG = Kind(lambda data, _: expect(data, bool, "true or false"))
TEXT = Kind(lambda data, _: expect(data, str, "text"))


def typed(annotation: Any) -> Kind:
    """Any other value that pydantic can write and check."""
    adapter = TypeAdapter(annotation)

    def load(data: Any, _: object) -> Any:
        try:
            return adapter.validate_python(data)
        except ValidationError as error:
            raise ValueError(explain(error)) from None

    return Kind(load)


def optional(kind: Kind) -> Kind:
    save = kind.save
    return Kind(
        lambda data, new: None if data is None else kind.load(data, new),
        save and (lambda value: None if value is None else save(value)),
    )


class Part:
    """An object, as a JSON object. It is loaded into the one that a constructor has made.

    Each keyword is a key. Its value is the kind, after the attribute's name if that differs.
    """

    def __init__(self, base: "Part | None" = None, /, **fields: Kind | tuple[str, Kind]) -> None:
        self.fields: dict[str, tuple[str, Kind]] = dict(base.fields) if base else {}
        for key, field in fields.items():
            self.fields[key] = (key, field) if isinstance(field, Kind) else field
        self._read = attrgetter(*(name for name, _ in self.fields.values()))
        self._nested = [(key, kind.save) for key, (_, kind) in self.fields.items() if kind.save]
        self.kind = Kind(self.load, self.save)

    def save(self, thing: object) -> dict[str, Any]:
        data = dict(zip(self.fields, self._read(thing), strict=True))
        for key, save in self._nested:
            data[key] = save(data[key])
        return data

    def load(self, data: Any, thing: Any) -> Any:
        if odd := expect(data, dict, "an object").keys() ^ self.fields.keys():
            raise ValueError(f"{min(odd)!r:.40} is {'unknown' if min(odd) in data else 'missing'}")
        for key, (name, kind) in self.fields.items():
            try:
                setattr(thing, name, kind.load(data[key], getattr(thing, name)))
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return thing
