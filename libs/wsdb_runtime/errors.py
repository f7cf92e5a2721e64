"""Refusals: errors whose message is meant for the user, and names the cause."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any


class RefusalError(Exception):
    """`cause` is a stable name that a program can match; the message is for people."""

    status = 400
    retry_after_s: int | None = None

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause

    def __reduce__(self) -> tuple[object, ...]:
        """So that one raised in a worker process can be raised again in its parent."""
        return type(self).__new__, (type(self), *self.args), vars(self)


class UnauthenticatedError(RefusalError):
    status = 401


class ForbiddenError(RefusalError):
    status = 403


class NotFoundError(RefusalError):
    status = 404


class ConflictError(RefusalError):
    status = 409


class InvalidInputError(RefusalError):
    status = 422


class RateLimitedError(RefusalError):
    status = 429
    retry_after_s = 1


class UnavailableError(RefusalError):
    """The same request may succeed later."""

    status = 503
    retry_after_s = 5


def shown(text: str, most_characters: int = 40) -> str:
    """A user's text, quoted and shortened for a message."""
    return repr(text if len(text) <= most_characters else text[:most_characters] + "...")


def listed(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


_PATTERN_WORDS: dict[str, str] = {}


def described(pattern: str, words: str) -> str:
    """Returns a field's regular expression, and keeps the words that a refusal shows for it."""
    _PATTERN_WORDS[pattern] = words
    return pattern


def _in_words(fault: Mapping[str, Any]) -> str:
    if fault.get("type") != "string_pattern_mismatch":
        return str(fault["msg"])
    if words := _PATTERN_WORDS.get(fault["ctx"]["pattern"]):
        return words
    if odd := next((each for each in str(fault["input"]) if not each.isprintable()), None):
        return f"it may not hold {odd!r}, which is a line break or a control character"
    return "it is not in the form that is expected"


def invalid_fields(faults: Iterable[Mapping[str, Any]], name_of: Callable[[list[str]], str]) -> str:
    """Puts pydantic's `errors()` into words. `name_of` names a field as its user knows it."""
    named = ((name_of([str(part) for part in each["loc"]]), _in_words(each)) for each in faults)
    return "; ".join(f"{name}: {message}" if name else message for name, message in named)


@contextmanager
def refusing_bad_values(cause: str) -> Iterator[None]:
    """Turns a library's ValueError, whose message is written for the user, into a refusal."""
    try:
        yield
    except ValueError as error:
        raise InvalidInputError(cause, str(error)) from error
