"""Matches an order's serial number with a device's, whatever the case of either."""

import sqlalchemy as sa

Serial = sa.ColumnElement[str] | str


def is_same_serial(one: Serial, other: Serial) -> sa.ColumnElement[bool]:
    return sa.func.lower(one) == sa.func.lower(other)
