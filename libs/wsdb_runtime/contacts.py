"""Contact details, which the rules require with every registration."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, StringConstraints

from wsdb_runtime.errors import shown

LEAST_PHONE_DIGITS = 7
ONE_LINE = r"^[^\x00-\x1f\x7f-\x9f\u2028\u2029]*$"

# Without "?", no address can hold a mail header's encoded word.
_EMAIL = re.compile(r"[\w.+'%=-]+@[a-z0-9-]+(\.[a-z0-9-]+)+", re.ASCII | re.IGNORECASE)


def parse_email(text: str) -> str:
    address = text.removeprefix("mailto:")
    if len(address) > 254 or not _EMAIL.fullmatch(address):
        raise ValueError(f"{shown(text)} is not an email address")
    return address


def parse_phone(text: str) -> str:
    if sum(map(str.isdigit, text)) < LEAST_PHONE_DIGITS:
        raise ValueError(f"{shown(text)} is not a phone number")
    return text


Line = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500, pattern=ONE_LINE)
]
Email = Annotated[Line, AfterValidator(parse_email)]


class ContactDetails(BaseModel, extra="forbid"):
    name: Line
    address: Line
    phone: Annotated[Line, AfterValidator(parse_phone)]
    email: Email
