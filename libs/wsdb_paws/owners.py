"""A device's owner and contact, from jCards (RFC 7095) or the simpler forms that clients send."""

from dataclasses import dataclass
from typing import Any

from wsdb_paws.fields import Fields

MOST_TEXT_CHARACTERS = 500
CONTACT_PROPERTIES = ("fn", "adr", "tel", "email")


@dataclass(frozen=True, slots=True)
class Owner:
    name: str
    contact_name: str
    address: str
    phone: str
    email: str


def read_owner(params: Fields, name: str) -> Owner | None:
    """15.713(g) wants the owner's name and a full contact. One card may serve as both."""
    value = params.json[name]
    if isinstance(value, dict) and ("owner" in value or "operator" in value):
        cards = params.child(name)
        cards.require("owner")
        if not cards.has("owner"):
            return None
        owner = _read_card(cards, "owner")
        if not cards.has("operator") and not all(map(owner.get, CONTACT_PROPERTIES)):
            cards.require("operator")
            return None
        owner_at, contact_at = "owner", "operator" if cards.has("operator") else "owner"
    else:
        cards, owner_at, contact_at = params, name, name
        owner = _read_card(cards, name)

    contact = _read_card(cards, contact_at)
    if not owner.get("fn"):
        raise cards.invalid(owner_at, "needs fn, the owner's name")
    if absent := [each for each in CONTACT_PROPERTIES if not contact.get(each)]:
        raise cards.invalid(contact_at, f"needs {', '.join(absent)}")
    phone = contact["tel"].removeprefix("tel:")
    return Owner(owner["fn"], contact["fn"], contact["adr"], phone, contact["email"])


def _read_card(parent: Fields, name: str) -> dict[str, str]:
    card = parent.json[name]
    if isinstance(card, dict) and "vcard" in card:
        card = card["vcard"]
    if isinstance(card, list) and len(card) == 2 and card[0] == "vcard":
        card = card[1]
    if isinstance(card, list) and all(isinstance(p, list) and len(p) >= 4 for p in card):
        card = {str(each[0]): each[3] for each in reversed(card)}  # the first of a name wins
    if not isinstance(card, dict):
        raise parent.invalid(name, "is not a jCard")
    properties = {key.lower(): value for key, value in card.items()}
    texts = {key: _flattened(properties.get(key)) for key in CONTACT_PROPERTIES}
    for key, text in texts.items():
        if len(text) > MOST_TEXT_CHARACTERS or not text.isprintable():
            reason = f"must be printable text of at most {MOST_TEXT_CHARACTERS} characters"
            raise parent.invalid(f"{name}.{key}", reason)
    return texts


def _flattened(value: Any) -> str:
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return ", ".join(filter(None, map(_flattened, parts)))
    if type(value) not in (str, int):
        return ""
    # Text with more words than this is refused as too long, so the rest need not be split.
    return " ".join(str(value).split(maxsplit=MOST_TEXT_CHARACTERS))
