"""Says in plain words what pydantic found wrong, so that none of its own text reaches a person."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

Fault = Mapping[str, Any]
"""One of the `errors()` of pydantic's ValidationError."""

PATTERN_WORDS: dict[str, str] = {}
"""What a regular expression asks for, by its pattern."""

_A_TIME = "a date and time, such as 2027-03-05T19:00:00-06:00"
# What the value should have been, by the first word of pydantic's type of error.
_EXPECTED = {
    "bool": "true or false",
    "date": "a date, such as 2027-03-05",
    "datetime": _A_TIME,
    "dict": "a JSON object",
    "finite": "a finite number",
    "float": "a number",
    "frozen": "a list",
    "int": "a whole number",
    "list": "a list",
    "model": "a JSON object",
    "none": "null",
    "set": "a list",
    "string": "text",
    "tuple": "a list",
    "url": "a web address, such as https://example.org/path",
}
_WORDING = {
    "missing": "it is required",
    "extra_forbidden": "there is no such field",
    "greater_than": "it must be more than {gt}",
    "greater_than_equal": "it must be at least {ge}",
    "less_than": "it must be less than {lt}",
    "less_than_equal": "it must be at most {le}",
    "multiple_of": "it must be a multiple of {multiple_of}",
    "string_too_short": "it must have at least {min_length} characters",
    "string_too_long": "it may have at most {max_length} characters",
    "string_unicode": "it is not valid Unicode text",
    "too_short": "it must list at least {min_length}",
    "too_long": "it may list at most {max_length}",
    "url_too_long": "it may have at most {max_length} characters",
    "int_parsing_size": "it has too many digits",
    "timezone_aware": "it needs a time zone, such as Z or -06:00",
    "json_invalid": "it is not valid JSON ({error})",
    "union_tag_invalid": "its {discriminator} must be one of {expected_tags}",
    "union_tag_not_found": "its {discriminator} is required",
    "value_error": "{error}",  # from a validator of ours, which is written for people
}
# Where a field may have several types, pydantic puts the name of each into the error's location.
_TYPE_NAME = re.compile(
    r"constrained-\w+|[\w-]+\[.*\]|bool|int|float|str|datetime|_?([A-Z][a-z]+)+"
)


class FieldError(NamedTuple):
    path: list[str]
    words: str


def field_errors(faults: Iterable[Fault]) -> Iterator[FieldError]:
    """Gives each field's error once. Of a field's several types, it speaks of those that fit."""
    by_path = defaultdict[tuple[str, ...], list[Fault]](list)
    for fault in faults:
        by_path[_path(fault)].append(fault)
    for path, own in by_path.items():
        if specific := [each for each in own if not _expected(each)]:
            yield FieldError(list(path), _wording(specific[0]))
        elif not any(other != path and other[: len(path)] == path for other in by_path):
            choices = dict.fromkeys(filter(None, map(_expected, own)))
            yield FieldError(list(path), f"it must be {', or '.join(choices)}")


def _path(fault: Fault) -> tuple[str, ...]:
    parts = [str(each) for each in fault["loc"]]
    if fault["type"] == "json_invalid":
        return tuple(parts[:1])  # the rest is a position in the text
    users_own = [parts.pop()] if fault["type"] == "extra_forbidden" else []
    return (*(each for each in parts if not _TYPE_NAME.fullmatch(each)), *users_own)


def _expected(fault: Fault) -> str | None:
    """The kind of value that was wanted, if this one is of another kind altogether."""
    kind = fault["type"]
    if kind in ("literal_error", "enum"):
        return str(fault["ctx"]["expected"])
    if kind in _WORDING or kind == "string_pattern_mismatch":
        return None
    return _EXPECTED.get(kind.partition("_")[0])


def _wording(fault: Fault) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "string_pattern_mismatch":
        return PATTERN_WORDS.get(context["pattern"]) or _mismatch(str(fault["input"]))
    if context.get("min_length") == 1:
        return "it may not be empty"
    figures = {name: _figure(value) for name, value in context.items()}
    return _WORDING.get(kind, "it is not a value that can be used here").format_map(figures)


def _mismatch(text: str) -> str:
    if odd := next((each for each in text if not each.isprintable()), None):
        return f"it may not hold {odd!r}, which is a line break or a control character"
    return "it is not in the form that is expected"


def _figure(value: object) -> object:
    return f"{value:,.12g}" if isinstance(value, int | float) else value
