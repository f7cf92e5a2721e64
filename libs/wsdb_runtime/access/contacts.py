"""Contact details, which the rules require with every registration."""

import re
from collections.abc import Mapping
from functools import lru_cache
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
    r"\b(test(ing)?|example|sample|dummy|placeholder|asdf\w*|qwerty|foo|fake"
    r"|lorem|j(ohn|ane) doe|any ?(town|street)|first ?(name)? ?last|(your|first|last) ?name)\b"
    r"|^(n/?a|none|null|nil|nobody|unknown|undefined|tbd|todo|default|change ?me|string|name|owner"
    r"|address|serial( ?(number|no))?|(?P<letter>.)(?P=letter)*)$",
    re.IGNORECASE,
)
_COUNTING = "01234567890 9876543210 abcdefghijklmnopqrstuvwxyz"
LEAST_RUN = 3
TEXTS_IN_MEMORY = 1024  # a fleet registers every device with the same contact


def parse_email(text: str) -> str:
    address = text.removeprefix("mailto:")
    if len(address) > 254 or not _EMAIL.fullmatch(address):
        raise ValueError(f"{shown(text)} is not an email address")
    return address


@lru_cache(TEXTS_IN_MEMORY)
def parse_phone(text: str) -> str:
    """A number with no country code is taken as American."""
    if not phonenumbers.is_possible_number_string(text, "US"):
        raise ValueError(f"{shown(text)} is not a phone number")
    return text


def reasons_to_doubt(contact: Mapping[str, str], *other_names: str) -> list[str]:
    """Details that are well formed but look invented. They earn a review, and never a refusal."""
    texts = (contact["name"], contact["address"], *other_names)
    reasons = [f"{shown(text)} looks like a placeholder" for text in texts if _is_placeholder(text)]
    if _RESERVED_DOMAIN.search(email := contact.get("email") or ""):
        reasons.append(f"{shown(email)} is at a domain kept for examples")
    elif all(map(_is_placeholder, re.split("[@.]", email)[:2])) and email:
        reasons.append(f"{shown(email)} looks like a placeholder")
    if fault := _why_doubt_phone(contact["phone"]):
        reasons.append(f"{shown(contact['phone'])} {fault}")
    return reasons


def reasons_to_doubt_serial(serial: str) -> list[str]:
    """A maker's first unit may be number 1, but none is number 0, 1111 or 12345."""
    plain = re.sub(r"[\W_]", "", serial.lower())
    is_repeated = len(set(plain)) == 1 and len(plain) >= LEAST_RUN
    is_counting = len(plain) > LEAST_RUN and plain in _COUNTING
    is_word = len(plain) > 2 or plain == "na"
    if not plain.strip("0") or is_repeated or is_counting or (is_word and _is_placeholder(serial)):
        return [f"the serial number {shown(serial)} looks like a placeholder"]
    return []


@lru_cache(TEXTS_IN_MEMORY)
def _is_placeholder(text: str) -> bool:
    """Underscores, dots and trailing digits hide a word from the pattern, as in test_1."""
    words = re.sub(r"[_.-]+|(?<=[a-z]{3})(?=\d)", " ", text.lower()).strip()
    return bool(_PLACEHOLDER.search(text) or _PLACEHOLDER.search(words))


@lru_cache(TEXTS_IN_MEMORY)
def _why_doubt_phone(text: str) -> str | None:
    try:
        number = phonenumbers.parse(text, "US")
    except phonenumbers.NumberParseException:
        return "is not a phone number"
    digits = str(number.national_number)
    if re.search(r"555\d{4}$", digits):
        return "is a 555 number"
    if len(set(digits[-7:])) == 1 or digits[-7:] in _COUNTING:
        return "only repeats or counts its digits"
    return None if phonenumbers.is_valid_number(number) else "is in no area code or exchange"


Line = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500, pattern=ONE_LINE)
]
Phone = Annotated[Line, AfterValidator(parse_phone)]
Email = Annotated[Line, AfterValidator(parse_email)]


class ContactDetails(BaseModel, extra="forbid"):
    name: Line
    address: Line
    phone: Phone
    email: Email
