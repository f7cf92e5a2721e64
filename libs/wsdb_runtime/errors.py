"""Refusals: errors whose message is meant for the user, and names the cause."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from wsdb_runtime.validation_wording import PATTERN_WORDS, field_errors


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


def described(pattern: str, words: str) -> str:
    """Returns a field's regular expression, and keeps the words that a refusal shows for it."""
    PATTERN_WORDS[pattern] = words
    return pattern


def invalid_fields(faults: Iterable[Mapping[str, Any]], name_of: Callable[[list[str]], str]) -> str:
    """Puts pydantic's `errors()` into words. `name_of` names a field as its user knows it."""
    named = ((name_of(path), words) for path, words in field_errors(faults))
    return "; ".join(f"{name}: {message}" if name else message for name, message in named)


@contextmanager
def refusing_bad_values(cause: str) -> Iterator[None]:
    """Turns a library's ValueError, whose message is written for the user, into a refusal."""
    try:
        yield
    except ValueError as error:
        raise InvalidInputError(cause, str(error)) from error
