"""Finding a device by a part of its serial number, FCC ID or owner.

SQLite folds the case of ASCII letters only, and PostgreSQL folds by its locale. So each device is
stored with text that Python has folded, and both compare that.
"""

import unicodedata
from typing import Annotated

import sqlalchemy as sa
from pydantic import StringConstraints

from wsdb_runtime.access.contacts import ONE_LINE

DESCRIPTION = "Part of a serial number, FCC ID or owner, in any case"
MOST_CHARACTERS = 500
ShortText = Annotated[str, StringConstraints(max_length=MOST_CHARACTERS, pattern=ONE_LINE)]

# No search can hold this, so none matches across the end of one field and the start of the next.
_SEPARATOR = "\n"


def search_text(fcc_id: str, serial: str, owner_name: str = "") -> str:
    """Returns the text stored for a device. A change to it needs a migration."""
    return _folded(_SEPARATOR.join((serial, fcc_id, owner_name)))


def holds(stored: sa.ColumnElement[str], text: str) -> sa.ColumnElement[bool]:
    """Tests whether the stored text holds this. `%` and `_` stand for themselves."""
    return stored.contains(_folded(text), autoescape=True)


def is_whole_serial(stored: sa.ColumnElement[str], text: str) -> sa.ColumnElement[bool]:
    return stored.startswith(_folded(text) + _SEPARATOR, autoescape=True)


def is_same_serial(stored: sa.ColumnElement[str], serial: str) -> sa.ColumnElement[bool]:
    """Matches an order's serial number with a device's, whatever the case of either."""
    return sa.func.lower(stored) == sa.func.lower(serial)


def _folded(text: str) -> str:
    """Folds text, so that case and the encoding of accents make no difference."""
    if text.isascii():
        return text.lower()
    # Going through upper case, and dropping the dot, makes one letter of Turkish's four i's.
    folded = unicodedata.normalize("NFKD", text).upper().casefold()
    return unicodedata.normalize("NFC", folded.replace("i\N{COMBINING DOT ABOVE}", "i"))
