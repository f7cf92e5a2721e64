"""Names the features of a fence file, and finds those that a user's name for one means."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

Attributes = Mapping[str, str]
"""A feature's properties, or its row of a shapefile's table."""

MOST_NAMES_LISTED = 12

_NAMING_KEY = re.compile(r"name|geoid|^id$|dist", re.IGNORECASE)


def attributes_among(properties: Mapping[str, Any]) -> dict[str, str]:
    """Returns the properties that could name a feature, as text, with nested OSM `tags` too."""
    nested = [each for each in properties.values() if isinstance(each, dict)]
    pairs = (pair for each in (*nested, properties) for pair in each.items())
    texts = {key: _as_text(value) for key, value in pairs if isinstance(value, str | int | float)}
    return {key: text for key, text in texts.items() if text}


def labels_of(features: Sequence[Attributes]) -> list[tuple[str, ...]]:
    """Returns the labels of each feature, best first.

    Where no column with "name" in its title tells them apart, the one that best does so leads.
    """
    columns: dict[str, set[str]] = defaultdict(set)
    for key, value in (pair for each in features for pair in each.items()):
        columns[key].add(value)
    named = [values for key, values in columns.items() if "name" in key.lower()]
    ranks = {
        key: (any(map(_has_letters, values)), not any(map(_has_digits, values)), len(values))
        for key, values in columns.items()
        if len(values) > 1 and (not named or any(map(_has_letters, values)))
    }
    is_needed = ranks and all(len(values) == 1 for values in named)
    leading = [max(ranks, key=ranks.__getitem__)] if is_needed else []
    return [
        tuple(dict.fromkeys([*(each[key] for key in leading if key in each), *_names_of(each)]))
        or tuple(filter(_has_letters, each.values()))[:1]
        for each in features
    ]


def chosen(features: Sequence[Attributes], wanted: str) -> list[int]:
    """Returns the indexes of the features that `wanted` names, in any case and in any column.

    Several are taken only if they are parts of one thing, as a district's islands are.
    """
    plain, labels = _as_text(wanted).casefold(), labels_of(features)

    def where(is_label: Callable[[str], bool], is_value: Callable[[str], bool]) -> list[int]:
        return [
            number
            for number, (label, each) in enumerate(zip(labels, features, strict=True))
            if any(map(is_label, map(str.casefold, label)))
            or any(map(is_value, map(str.casefold, each.values())))
        ]

    found = (
        where(plain.__eq__, lambda _: False)
        or where(lambda text: plain in text, plain.__eq__)
        or where(lambda _: False, lambda text: plain in text and _has_letters(text))
    )
    if not found:
        raise ValueError(f"no feature is named {wanted[:60]!r}; there are {listing(features)}")
    matches = [features[number] for number in found]
    is_same_name = all(plain in map(str.casefold, _names_of(each)) for each in matches)
    identities = {
        (_names_of(each), () if is_same_name else tuple(filter(_has_letters, each.values())))
        for each in matches
    }
    if len(identities) > 1 and len(set(labels_of(matches))) > 1:
        fault = f"{len(found)} features match {wanted[:60]!r}"
        raise ValueError(f"{fault}; choose one of {listing(matches)}")
    return found


def listing(features: Sequence[Attributes]) -> str:
    """Lists features for a message, each by its first name and its last, which is often an id."""
    words = sorted(
        f"{own[0][:60]} ({own[-1][:60]})" if own[1:] else own[0][:60] if own else "(no name)"
        for own in set(labels_of(features))
    )
    more = len(words) - MOST_NAMES_LISTED
    return "; ".join(words[:MOST_NAMES_LISTED]) + (f"; and {more:,} more" if more > 0 else "")


def _names_of(feature: Attributes) -> tuple[str, ...]:
    """Returns a feature's names and then its ids, such as the Census's NAME and GEOID."""

    def rank(key: str) -> int:
        return 0 if key.lower().startswith("name") else 1 if "name" in key.lower() else 2

    keys = sorted(filter(_NAMING_KEY.search, feature), key=rank)
    return tuple(dict.fromkeys(feature[key] for key in keys))


def _as_text(value: str | float) -> str:
    is_whole = isinstance(value, float) and value.is_integer()  # as a table stores route 7
    return " ".join(str(int(value) if is_whole else value).split())


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def _has_digits(text: str) -> bool:
    return any(map(str.isdigit, text))
