"""Call signs and facility IDs as people write them."""

import re
from collections.abc import Iterable

FULL_POWER_SUFFIXES = ("TV", "DT", "TDT")
LOW_POWER_SUFFIXES = ("LD", "CD", "LP", "CA", "D")

_SUFFIXES = "|".join((*FULL_POWER_SUFFIXES, *LOW_POWER_SUFFIXES))
_SUFFIX_APART = re.compile(rf"(.{{3,}}) ({_SUFFIXES})")
# A base has three letters or more, so KATV has no suffix. Only a translator's name ends in -D.
_SUFFIX_JOINED = re.compile(r"([A-Z]{3,4}|[KW]\d\d[A-Z]{2,3})(TV|DT|LD|CD|LP|CA)")
_TRANSLATOR_JOINED = re.compile(r"([KW]\d\d[A-Z]{2})(D)")
_FACILITY_ID = re.compile(r"(?:FACILITY|FAC)?(?:ID)?0*(\d{1,9})", re.ASCII)


def base_and_suffix(callsign: str) -> tuple[str, str]:
    """Splits a call sign, ignoring case and punctuation: "wnpb tv" gives WNPB and TV."""
    words = _words(callsign)
    joined = words.replace(" ", "")
    if parts := (
        _SUFFIX_APART.fullmatch(words)
        or _TRANSLATOR_JOINED.fullmatch(joined)
        or _SUFFIX_JOINED.fullmatch(joined)
    ):
        return parts[1].replace(" ", ""), parts[2]
    return joined, ""


def facility_id_in(name: str) -> str | None:
    """The number in a name such as "71676" or "Facility ID 71676"."""
    number = _FACILITY_ID.fullmatch(_words(name).replace(" ", ""))
    return number[1] if number else None


def may_mean(written_suffix: str, licensed_suffix: str) -> bool:
    """Whether a suffix as someone wrote it can stand for the one on a licence.

    It matters because two stations with one base call sign can have different owners.
    """
    is_low_power = written_suffix in LOW_POWER_SUFFIXES
    return not written_suffix or is_low_power == (licensed_suffix in LOW_POWER_SUFFIXES)


def meant_by(name: str, callsigns: Iterable[str]) -> list[str]:
    """Those of some licensed call signs that a name fits best, in order."""
    base, suffix = base_and_suffix(name)
    parts = ((each, *base_and_suffix(each)) for each in sorted(set(callsigns)))
    similar = {each: own_suffix for each, own_base, own_suffix in parts if own_base == base}
    return (
        [each for each in similar if each == name.upper()]
        or [each for each, own in similar.items() if own == suffix]
        or [each for each, own in similar.items() if may_mean(suffix, own)]
    )


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.upper()))
