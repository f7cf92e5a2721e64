"""Contact details, which the rules require with every registration."""

import re

from wsdb_events.v1.registry_pb2 import Contact
from wsdb_runtime.errors import InvalidInputError, shown

LEAST_PHONE_DIGITS = 7

_EMAIL = re.compile(r"[^\s@<>,;:\"()\[\]\\]+@[\w-]+(\.[\w-]+)+")


def checked_email(text: str) -> str:
    if len(text) > 254 or not text.isprintable() or not _EMAIL.fullmatch(text):
        raise InvalidInputError("bad-contact", f"{shown(text)} is not an email address")
    return text


def checked_contact(contact: Contact) -> dict[str, str]:
    if sum(map(str.isdigit, contact.phone)) < LEAST_PHONE_DIGITS:
        raise InvalidInputError("bad-contact", f"{shown(contact.phone)} is not a phone number")
    return {
        "name": contact.name,
        "address": contact.address,
        "phone": contact.phone,
        "email": checked_email(contact.email.removeprefix("mailto:")),
    }
