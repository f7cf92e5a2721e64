"""A time in a request."""

from datetime import datetime
from typing import Annotated

from pydantic import BeforeValidator

from wsdb_runtime.files.values import parse_time


def _read_time(given: object) -> object:
    """Reads a time. A zone's plus sign that was not escaped in an address arrives as a space."""
    if isinstance(given, str):
        clock, space, zone = given.rpartition(" ")
        return parse_time(f"{clock}+{zone}" if space and "T" in clock and ":" in zone else given)
    if given is None or isinstance(given, datetime):
        return given
    raise ValueError("give a time such as 2027-03-01T18:00:00Z")


Time = Annotated[datetime | None, BeforeValidator(_read_time)]
