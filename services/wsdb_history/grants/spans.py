"""Spans of time, as the history takes them and gives them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from pydantic import BaseModel, Field

from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.settings import Settings

DAY_S = 86_400


class Span(NamedTuple):
    """It holds both of its ends, which are seconds since 1970."""

    from_s: int
    to_s: int

    def meets(self, from_s: int, to_s: int) -> bool:
        return from_s <= self.to_s and to_s >= self.from_s


class Timed(BaseModel, serialize_by_alias=True, validate_by_name=True):
    """`from` is a keyword in Python, so here the two ends have other names."""

    start: datetime = Field(validation_alias="from", serialization_alias="from")
    end: datetime = Field(validation_alias="to", serialization_alias="to")


@dataclass(frozen=True)
class Horizon:
    """How far the history reaches at one moment."""

    now_s: int
    kept_s: int
    stale_after_s: int
    """How long a replica that is cut off goes on granting."""

    @classmethod
    def at(cls, now: datetime, settings: Settings) -> "Horizon":
        kept_s = round(settings.history_days * DAY_S)
        return cls(int(now.timestamp()), kept_s, int(settings.stale_after_s))

    @property
    def oldest_s(self) -> int:
        return self.now_s - self.kept_s

    def span(self, start: datetime | None, end: datetime | None, usual_s: int = DAY_S) -> Span:
        """Builds a span. A missing end is now, and a missing start is `usual_s` before the end."""
        from_s = None if start is None else int(start.timestamp())
        to_s = max(self.now_s, from_s or 0) if end is None else int(end.timestamp())
        if from_s is not None and from_s > to_s:
            raise InvalidInputError("bad-time", "`from` is later than `to`")
        return Span(max(0, to_s - usual_s) if from_s is None else from_s, to_s)

    def kept_part(self, span: Span) -> Span | None:
        """Cuts a span to what is kept, so that no answer depends on when rows were removed."""
        return None if span.to_s < self.oldest_s else Span(max(span[0], self.oldest_s), span.to_s)


def time_of(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
