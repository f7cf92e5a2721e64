"""When a device lacks a channel, or some power, that it has lost."""

import json
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_history.grants.protected_sites import booked_windows
from wsdb_history.grants.spans import time_of

MOST_PERIODS = 10


class LossPeriod(BaseModel, serialize_by_alias=True, validate_by_name=True):
    start: datetime = Field(validation_alias="from", serialization_alias="from")
    until: datetime | None = Field(description="Null if no end is known")

    @classmethod
    def of(cls, from_s: int, until_s: int | None = None) -> "LossPeriod":
        return cls(start=time_of(from_s), until=time_of(until_s) if until_s else None)


def standing_periods(connection: sa.Connection, loss: sa.Row[Any], now_s: int) -> list[LossPeriod]:
    """Returns the next periods of a row of `grant_losses`.

    Those of a booking are read from it as it is now, since it may have been moved or cancelled.
    """
    entity_ids = json.loads(loss.entity_ids or "[]")
    windows_s = booked_windows(connection, entity_ids)
    if not entity_ids or len(windows_s) < len(entity_ids):
        return [LossPeriod.of(loss.found_at_s)]
    merged: list[list[int]] = []
    for start_s, end_s in sorted(each for own in windows_s.values() for each in own):
        if merged and start_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end_s)
        else:
            merged.append([start_s, end_s])
    return [LossPeriod.of(*each) for each in merged if each[1] > now_s][:MOST_PERIODS]
