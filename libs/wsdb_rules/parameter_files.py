"""Reads parameter files, and lays each over the one that it amends."""

import re
import tomllib
from importlib import resources
from typing import Any, TypeVar

import msgspec

T = TypeVar("T")

Parameters = dict[str, Any]

_MSGSPEC_FAULT = re.compile(r"(?P<fault>.*?)( - at (`key` in )?`\$\.?(?P<path>.*)`)?", re.DOTALL)
_FIELD_FAULT = re.compile(r"Object (?P<how>contains unknown|missing required) field `(?P<name>.*)`")
_TYPES_IN_WORDS = {
    "`int`": "a whole number",
    "`float`": "a number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
}


class ParameterError(ValueError):
    """A parameter file cannot be used. The message names the file, and the parameter at fault."""

    def __init__(self, file_name: str, fault: str) -> None:
        super().__init__(f"{file_name}: {fault}")


def bundled_parameters(name: str) -> Parameters:
    """Returns the parameters of a file that ships with wsdb, with those that it inherits."""
    file = resources.files("wsdb_rules") / "parameters" / f"{name}.toml"
    own = parsed(file.name, file.read_text(encoding="utf-8"))
    return amended(bundled_parameters(own["amends"]), own) if "amends" in own else own


def parsed(file_name: str, text: str) -> Parameters:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ParameterError(file_name, f"it is not TOML. {error}") from None
    except RecursionError:
        raise ParameterError(file_name, "its lists are nested too deeply") from None


def amended(base: Parameters, changes: Parameters) -> Parameters:
    """Merges tables key by key. A list is replaced whole."""
    return base | {
        key: amended(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }


def converted(file_name: str, parameters: Parameters, kind: type[T]) -> T:
    try:
        return msgspec.convert(parameters, kind)
    except msgspec.ValidationError as error:
        raise ParameterError(file_name, _in_words(str(error))) from None


def _in_words(message: str) -> str:
    """Rewrites msgspec's message so that it begins with the parameter's name in the file."""
    parts = _MSGSPEC_FAULT.fullmatch(message)
    assert parts  # the pattern matches any text
    fault, path = parts["fault"].replace(" | null", ""), parts["path"] or ""
    if field := _FIELD_FAULT.fullmatch(fault):
        name = f"{path}.{field['name']}".lstrip(".")
        is_missing = field["how"] == "missing required"
        return f"{name} is missing" if is_missing else f"{name} is not a parameter. Is it misspelt?"
    for name, words in _TYPES_IN_WORDS.items():
        fault = fault.replace(name, words)
    return f"{path}: {fault[:1].lower()}{fault[1:]}"
