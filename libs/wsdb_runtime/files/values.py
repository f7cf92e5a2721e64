"""Numbers, lengths, angles and times as people type them. Each refusal is a ValueError."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime

from wsdb_runtime.errors import shown

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACE_IN_THOUSANDS = re.compile(r"(?<=\d)[ '\u00a0\u202f](?=\d{3}\b)")
_ANGLE = re.compile(
    r"(?P<before>[NSEW]?)\s*(?P<sign>[+-]?)(?P<degrees>\d{1,3}(?:\.\d+)?)"
    r"(?:[\s°ºD:-]+(?P<minutes>\d{1,2}(?:\.\d+)?)"
    r"(?:[\s'\u2032\u2019M:-]+(?P<seconds>\d{1,2}(?:\.\d+)?))?)?"
    r"[\s°º'\"\u2032\u2033\u2019\u201d]*(?P<after>[NSEW]?)"
)
_LENGTH = re.compile(
    r"(?P<number>.*?[\d.])[\s-]*(?P<unit>[a-z]+\.?|['\u2032\u2019])"
    r"(\s*(?P<inches>\d{1,2})\s*(in\.?|''|[\"\u2033\u201d]))?(\s+agl)?"
)
FOOT_M = 0.3048
METRES_PER_UNIT = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "'", "\u2032", "\u2019"), FOOT_M),
    "km": 1000.0,
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
}
_LONGEST_VALUE = 60


def parse_number(text: str, decimal_mark: str | None = ".") -> float:
    """Reads a number from a cell.

    `decimal_mark` is the one that the rest of the file uses, or None if the file does not show it.
    """
    digits = _SPACE_IN_THOUSANDS.sub("", text.strip()[:_LONGEST_VALUE].replace("\u2212", "-"))
    if "," in digits and "." in digits:
        digits = digits.replace("," if digits.rindex(".") > digits.rindex(",") else ".", "")
    elif _THOUSANDS_OR_DECIMALS.fullmatch(digits) and digits[-4] != (decimal_mark or "."):
        raise ValueError(f"{shown(text)} could be thousands or decimals. Leave out separators.")
    digits = digits.replace(",", ".")
    if (
        len(text) > _LONGEST_VALUE
        or not _PLAIN_NUMBER.fullmatch(digits)
        or math.isinf(float(digits))
    ):
        raise ValueError(f"{shown(text)} is not a finite number")
    return float(digits)


def parse_length_m(
    text: str, metres_per_unit: float = 1.0, number: Callable[[str], float] = parse_number
) -> float:
    """Reads a length such as 30, 30 m, 100ft or 5'6", and gives it in metres.

    `metres_per_unit` applies to a number that has no unit.
    """
    if not (length := _length_in(text)):
        return round(number(text) * metres_per_unit, 9)
    unit_m = METRES_PER_UNIT.get(length["unit"].rstrip("."))
    if unit_m is None or (length["inches"] and unit_m != FOOT_M):
        raise ValueError(f"{shown(text)} is not in metres or feet")
    # Rounded, so that 100 ft is 30.48 m and not a hair more.
    return round((number(length["number"]) + int(length["inches"] or 0) / 12) * unit_m, 9)


def unit_of_length_m(text: str) -> float | None:
    """The metres in the unit that a length names, if it names one."""
    length = _length_in(text)
    return METRES_PER_UNIT.get(length["unit"].rstrip(".")) if length else None


def _length_in(text: str) -> re.Match[str] | None:
    return _LENGTH.fullmatch(text.strip().lower()) if len(text) <= _LONGEST_VALUE else None


def parse_degrees(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW"."""
    plain = text.strip().upper().replace("\u2212", "-").replace(",", ".")
    if _PLAIN_NUMBER.fullmatch(plain) or len(plain) > _LONGEST_VALUE:
        return parse_number(plain)
    if not (angle := _ANGLE.fullmatch(plain)):
        raise ValueError(f"{shown(text)} is not a finite number of degrees")
    hemisphere = angle["before"] + angle["after"]
    if hemisphere not in ("", *hemispheres):
        raise ValueError(
            f"{shown(text)} should be {' or '.join(hemispheres)}."
            " Are latitude and longitude swapped?"
        )
    if angle["sign"] == "-" and hemisphere == hemispheres[0]:
        raise ValueError(f"{shown(text)} has a minus sign but says {hemisphere}")
    *larger, _ = parts = [float(p) for p in angle.group("degrees", "minutes", "seconds") if p]
    if any(part >= 60 for part in parts[1:]) or any(not part.is_integer() for part in larger):
        raise ValueError(f"{shown(text)} is not degrees, minutes and seconds")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if angle["sign"] == "-" or hemisphere == hemispheres[1] else degrees


def parse_time(text: str) -> datetime:
    """Reads an ISO 8601 time. One with no zone is taken as UTC."""
    try:
        time = datetime.fromisoformat(text.strip().removesuffix("[UTC]"))
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{shown(text)} is not a time such as 2027-03-01T18:00:00Z") from None
    if not 1970 <= time.year < 9000:
        raise ValueError(f"{shown(text)} is too far from the present")
    return time
