"""Contact details, which the rules require with every registration."""

import re
from collections.abc import Mapping
from typing import Annotated

import phonenumbers
from pydantic import AfterValidator, BaseModel, StringConstraints

from wsdb_runtime.errors import shown

ONE_LINE = r"^[^\x00-\x1f\x7f-\x9f\u2028\u2029]*$"

# Without "?", no address can hold a mail header's encoded word.
_EMAIL = re.compile(r"[\w.+'%=-]+@[a-z0-9-]+(\.[a-z0-9-]+)+", re.ASCII | re.IGNORECASE)
_RESERVED_DOMAIN = re.compile(
    r"[@.](example\.\w+|test\.com|example|test|invalid|localhost)$", re.IGNORECASE
)
_PLACEHOLDER = re.compile(
    r"\b(test(ing)?|example|sample|dummy|placeholder|asdf\w*|qwerty|foo"
    r"|lorem|j(ohn|ane) doe|any ?town)\b"
    r"|^(n/?a|none|null|unknown|tbd|name|owner|address|(?P<letter>.)(?P=letter)*)$",
    re.IGNORECASE,
)


def parse_email(text: str) -> str:
    address = text.removeprefix("mailto:")
    if len(address) > 254 or not _EMAIL.fullmatch(address):
        raise ValueError(f"{shown(text)} is not an email address")
    return address


def parse_phone(text: str) -> str:
    """A number with no country code is taken as American."""
    if not phonenumbers.is_possible_number_string(text, "US"):
        raise ValueError(f"{shown(text)} is not a phone number")
    return text


def reasons_to_doubt(contact: Mapping[str, str], *other_names: str) -> list[str]:
    """Details that are well formed but look invented. They earn a review, and never a refusal."""
    texts = (contact["name"], contact["address"], *other_names)
    reasons = [
        f"{shown(text)} looks like a placeholder" for text in texts if _PLACEHOLDER.search(text)
    ]
    if _RESERVED_DOMAIN.search(contact.get("email") or ""):
        reasons.append(f"{shown(contact['email'])} is at a domain kept for examples")
    if re.search(r"555\d{4}$", re.sub(r"\D", "", contact["phone"])):
        reasons.append(f"{shown(contact['phone'])} is a 555 number")
    return reasons


Line = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500, pattern=ONE_LINE)
]
Email = Annotated[Line, AfterValidator(parse_email)]


class ContactDetails(BaseModel, extra="forbid"):
    name: Line
    address: Line
    phone: Annotated[Line, AfterValidator(parse_phone)]
    email: Email
