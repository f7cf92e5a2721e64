"""The names that a request may use for one thing, and the warning for a name that means nothing."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from pydantic import BaseModel, model_validator

MOST_NAMES_SHOWN = 5
MOST_NAME_CHARACTERS = 40

# A route that takes one name of a group takes them all. They share a unit, so `height_ft` is none.
SYNONYMS = (
    ("height", "height_m", "agl_m"),
    ("to_height", "to_height_m"),
    ("heights", "heights_m"),
    ("uncertainty", "uncertainty_m"),
    ("route_leeway", "route_leeway_m"),
    ("gain", "gain_dbi"),
    ("to_gain", "to_gain_dbi"),
    ("sensitivity", "sensitivity_dbm"),
    ("eirp", "eirp_dbm", "max_eirp_dbm"),
    ("serves_mode1", "serves_mode1_dbm"),
    ("lat", "latitude"),
    ("lon", "longitude"),
    ("device", "device_class"),
    ("fence", "fence_id"),
    ("flagged", "is_flagged"),
    ("lost", "has_lost_channels"),
)


def declared_names_by_synonym(declared: Collection[str]) -> dict[str, str]:
    """Maps each other name for one of these to the declared one."""
    return {
        synonym: name
        for group in SYNONYMS
        for name in group
        if name in declared
        for synonym in group
        if synonym not in declared
    }


class FormWithSynonyms(BaseModel, extra="forbid"):
    """A JSON body whose members may also have the names that replies give them."""

    @model_validator(mode="before")
    @classmethod
    def _rename_synonyms(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        members = dict(given)
        for synonym, name in declared_names_by_synonym(cls.model_fields).items():
            if synonym in given and members.setdefault(name, given[synonym]) != members.pop(
                synonym
            ):
                raise ValueError(f"{name} and {synonym} name one thing, and disagree")
        return members


def unknown_name_warnings(noun: str, names: Sequence[str], known: frozenset[str]) -> list[str]:
    """Words a warning for each of the first few names, in ASCII so that a header can hold it."""
    warnings = [
        _unknown_name_warning(noun, name[: MOST_NAME_CHARACTERS + 1], known)
        for name in names[:MOST_NAMES_SHOWN]
    ]
    if (more := len(names) - MOST_NAMES_SHOWN) > 0:
        warnings.append(f"other unknown {noun}s were not used either: {more} more")
    return warnings


@lru_cache(256)  # a radio that sends an unknown name sends it with every poll
def _unknown_name_warning(noun: str, name: str, known: frozenset[str]) -> str:
    shortened = name[:MOST_NAME_CHARACTERS] + "..." * (len(name) > MOST_NAME_CHARACTERS)
    likely = "".join(
        f" (did you mean {each}?)" for each in get_close_matches(name.lower(), known, 1, 0.7)
    )
    return f"the {noun} {shortened!a} is unknown, and was not used{likely}"
