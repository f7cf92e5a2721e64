"""A latitude and a longitude together, as people paste them. Each refusal is a ValueError."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote_plus

from wsdb_runtime.errors import shown
from wsdb_runtime.files.values import parse_degrees

LONGEST_POSITION, LONGEST_LINK = 150, 4000

_LINK = re.compile(r"(https?://|geo:|www\.)", re.IGNORECASE)
_NUMBER = r"-?\d+(?:\.\d+)?"
# A link's pin comes before the centre of its view.
_IN_LINKS = [
    re.compile(pattern.replace("#N", _NUMBER))
    for pattern in (
        r"!3d(#N)!4d(#N)",
        r"[?&]m?lat=(#N)&m?(?:lon|lng)=(#N)",
        r"(?:[?&](?:q|query|ll|coordinate)=(?:loc:)?|/(?:place|search)/)(#N), *(#N)",
        r"/place/(\d+°[\d.'\"]*[NS]) (\d+°[\d.'\"]*[EW])",
        r"(?:@|^geo:|[?&](?:cp|center)=)(#N)[,~](#N)",
        r"map=[\d.]+/(#N)/(#N)",
    )
]
_LABEL = re.compile(r"\b(?:(?P<lat>LAT)(?:ITUDE)?|LNG|LON(?:G|GITUDE)?)(?![A-Z])[\"'.]*\s*[:=]?")
_POINT = re.compile(r"\b(N)ORTH\b|\b(S)OUTH\b|\b(E)AST\b|\b(W)EST\b")
_ZIP_PLUS_FOUR = re.compile(r"\d{5}[- ]\d{4}")
_MAY_PART = re.compile(r"[\s,;/]+|(?<=[NSEW])(?=\d)|(?<=[\d'\"°])(?=[NSEW]\d)")
_PLAIN_MARKS = str.maketrans("\u2212\u2013\u2014\u2010\u2011\u02da\u00ba()[]{}", "-----°°      ")


def is_position(text: str) -> bool:
    """Whether text is meant as coordinates or a link, and not as a name or a ZIP code."""
    plain = _LABEL.sub(" ", _tidied(text))
    if _LINK.match(text.strip()):
        return True
    if re.search(r"[^\W\d_NSEWDM]|[A-Z]{3}", plain) or _ZIP_PLUS_FOUR.fullmatch(plain):
        return False
    return len(re.findall(r"\d+", plain)) >= 2


def parse_position(text: str) -> tuple[float, float]:
    """Reads degrees, or degrees, minutes and seconds, or a link to a map. The range is not checked.

    The latitude comes first, unless letters or labels say otherwise.

    >>> parse_position("39°23'24\\"N 101°3'W")
    (39.39, -101.05)
    """
    if _LINK.match(text.strip()):
        return _in_link(text.strip())
    pairs = list(_pairs(_tidied(text))) if len(text) <= LONGEST_POSITION else []
    readings = set()
    for lat, lon in pairs:
        with suppress(ValueError):
            readings.add(_read(lat, lon))
    if len(readings) == 1:
        return readings.pop()
    if readings:
        raise ValueError(f"{shown(text)} can be read in two ways. Part the two with a semicolon.")
    for lat, lon in pairs:
        if len(re.findall(r"[\d.]+", lat)) == len(re.findall(r"[\d.]+", lon)):
            _read(lat, lon)  # for its refusal, which says more
    raise ValueError(f"{shown(text)} is not a latitude and a longitude")


def _tidied(text: str) -> str:
    plain = text[:LONGEST_LINK].translate(_PLAIN_MARKS).upper()
    return " ".join(_POINT.sub(lambda word: word[0][0], plain).split()).strip(" ,;")


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """Each way in which the text could part into a latitude and a longitude."""
    match list(_LABEL.finditer(text)):
        case [first, second] if bool(first["lat"]) != bool(second["lat"]):
            values = text[first.end() : second.start()], text[second.end() :]
            one, other = (each.strip(" ,;&\"'") for each in values)
            yield (one, other) if first["lat"] else (other, one)
        case []:
            for gap in _MAY_PART.finditer(text):
                one, other = text[: gap.start()], text[gap.end() :]
                is_swapped = re.search("[EW]", one) and re.search("[NS]", other)
                yield (other, one) if is_swapped else (one, other)


def _read(lat: str, lon: str) -> tuple[float, float]:
    return parse_degrees(lat, "NS"), parse_degrees(lon, "EW")


def _in_link(link: str) -> tuple[float, float]:
    plain = unquote_plus(link[:LONGEST_LINK])
    for pattern in _IN_LINKS:
        if found := pattern.search(plain):
            return _read(found[1], found[2])
    raise ValueError(
        f"the link {shown(link)} holds no coordinates. Open it, and copy the place's from the map."
    )
