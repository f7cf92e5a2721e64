"""Reads members of a JSON object, naming the full path of any that is absent or wrong."""

import math
from typing import Any

from wsdb_paws.errors import ErrorCode, PawsError, missing
from wsdb_paws.rpc import Json

MOST_MISSING_LISTED = 100


def plain_number(value: object) -> float:
    """Some clients send numbers as text. Anything that is neither gives NaN."""
    if type(value) is float:
        return value
    if type(value) is int or (type(value) is str and "_" not in value):
        try:
            return float(str(value))
        except ValueError:
            return math.nan
    return math.nan


class Fields:
    """An absent member is noted and reading goes on, so that `finish` can list them all."""

    __slots__ = ("_missing", "_path", "json")

    def __init__(self, json: Json, path: str = "", noted: list[str] | None = None) -> None:
        self.json = json
        self._path = path
        self._missing = [] if noted is None else noted

    def has(self, name: str) -> bool:
        """Clients write an absent member as null, or as something empty."""
        return (value := self.json.get(name)) is not None and (bool(value) or value == 0)

    def require(self, *names: str) -> None:
        for name in names:
            if not self.has(name):
                self.note_missing(name)

    def note_missing(self, name: str) -> None:
        self._missing.append(self._path + name)
        if len(self._missing) >= MOST_MISSING_LISTED:
            self.finish()

    def finish(self) -> None:
        if self._missing:
            raise missing(*dict.fromkeys(self._missing))

    def invalid(self, name: str, reason: str) -> PawsError:
        return self.error(ErrorCode.INVALID_VALUE, name, reason)

    def error(self, code: ErrorCode, name: str, reason: str) -> PawsError:
        """An error whose message begins with the member's full path."""
        return PawsError(code, f"{self._path}{name} {reason}")

    def child(self, name: str) -> "Fields":
        """An absent object is missing itself; its members are not listed as well."""
        if (value := self.json.get(name)) is None:
            self.note_missing(name)
            return Fields({}, f"{self._path}{name}.")
        return self.nested(name, value)

    def children(self, name: str, most: int) -> list["Fields"]:
        """One object stands for a list of one."""
        return self._each(name, self.items(name, most))

    def items(self, name: str, most: int) -> list[Any]:
        """The members that `children` would read."""
        return self._as_list(name, self.json[name] if self.has(name) else [], most)

    def lists(self, name: str, most: int) -> list[list["Fields"]]:
        """A list of lists of objects. A flat list stands for a list of one."""
        outer = self.json[name] if self.has(name) else []
        if not isinstance(outer, list) or not all(isinstance(inner, list) for inner in outer):
            outer = [outer]
        self._check_length(name, outer, most)
        named = ((f"{name}[{index}]", inner) for index, inner in enumerate(outer))
        return [self._each(own, self._as_list(own, inner, most)) for own, inner in named]

    def text(self, name: str, most_octets: int = 64, *, required: bool = False) -> str:
        if not (value := self.json.get(name)) and not self.has(name):
            if required:
                self.note_missing(name)
            return ""
        if type(value) is int:
            value = str(value)
        if not isinstance(value, str) or not value.isprintable() or value.isspace():
            raise self.invalid(name, "must be printable text")
        if len(value.encode()) > most_octets:
            raise self.invalid(name, f"is longer than {most_octets} octets")
        return value.strip()

    def number(self, name: str, default: float | None = None, least: float = -math.inf) -> float:
        """Required unless there is a default."""
        if type(value := self.json.get(name)) is float and least <= value and math.isfinite(value):
            return value
        if not value and not self.has(name):
            if default is None:
                self.note_missing(name)
            return default or 0.0
        if not math.isfinite(number := plain_number(value)):
            raise self.invalid(name, f"must be a finite number, not {str(value)[:20]}")
        if number < least:
            raise self.invalid(name, f"must be at least {least:g}")
        return number

    def _as_list(self, name: str, value: Any, most: int) -> list[Any]:
        items = value if isinstance(value, list) else [value]
        self._check_length(name, items, most)
        return items

    def _each(self, name: str, items: list[Any]) -> list["Fields"]:
        return [self.nested(f"{name}[{index}]", item) for index, item in enumerate(items)]

    def _check_length(self, name: str, items: list[Any], most: int) -> None:
        if len(items) > most:
            raise self.invalid(name, f"has {len(items)} entries; the limit is {most}")

    def nested(self, name: str, value: Any) -> "Fields":
        if not isinstance(value, dict):
            raise self.invalid(name, "must be an object")
        return Fields(value, f"{self._path}{name}.", self._missing)
