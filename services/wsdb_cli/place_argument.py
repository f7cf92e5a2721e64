"""A place on the command line: a name, a ZIP code, coordinates, or a link to a map."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from wsdb_cli.output.terminal import say
from wsdb_geo.positions import Position
from wsdb_runtime.errors import InvalidInputError, RefusalError, refusing_bad_values, shown
from wsdb_runtime.files.positions import is_position, parse_position
from wsdb_runtime.files.values import parse_degrees

MOST_PLACES_LISTED = 8


class GivenPlace(NamedTuple):
    lat: float | None
    lon: float | None
    name: str | None = None


def given_place(words: list[str] | None, lat: str | None, lon: str | None) -> GivenPlace:
    """The place that a command's arguments give, or else its --lat and --lon."""
    if not words:
        return GivenPlace(_degrees("--lat", lat, "NS"), _degrees("--lon", lon, "EW"))
    text = " ".join(word.strip() for word in words)
    if lat is not None or lon is not None:
        message = f"give the place {shown(text)} or --lat and --lon, and not both"
        raise InvalidInputError("invalid-input", message)
    if is_position(text):
        with refusing_bad_values("bad-position"):
            return GivenPlace(*parse_position(text))
    return _place_called(text)


@contextmanager
def offering_correction(place: GivenPlace) -> Iterator[None]:
    """Adds to the refusal of a position the one that was likely meant."""
    try:
        yield
    except RefusalError as error:
        is_of_position = error.cause in ("bad-position", "outside-coverage")
        if not is_of_position or place.lat is None or place.lon is None:
            raise
        if (meant := _likely_meant(place.lat, place.lon)) is None:
            raise
        raise InvalidInputError(error.cause, f"{error} Did you mean {meant}?") from error


def _degrees(option: str, text: str | None, hemispheres: str) -> float | None:
    try:
        return None if text is None else parse_degrees(text.rstrip(", "), hemispheres)
    except ValueError as error:
        raise InvalidInputError("bad-position", f"{option}: {error}") from error


def _place_called(text: str) -> GivenPlace:
    """A guess at a name is never taken, since its answer would look as good as the right one."""
    from wsdb_geo.places.search import find_places

    found = find_places(text, MOST_PLACES_LISTED + 1)
    if not (exact := [each for each in found if each.is_exact]):
        guesses = "; ".join(each.name for each in found[:MOST_PLACES_LISTED])
        advice = f"Did you mean {guesses}?" if found else "Give its latitude and longitude."
        message = f"no town or ZIP code is called {shown(text)}. {advice}"
        raise InvalidInputError("no-such-place", message)
    best, *others = exact
    say(f"Using the centre of {best.name}, at {Position(best.lat, best.lon)}.")
    if others:
        names = "; ".join(each.name for each in others[: MOST_PLACES_LISTED - 1])
        more = ", and others" * (len(exact) > MOST_PLACES_LISTED)
        which = "first" if best.kind == "county" else "largest"
        say(f"It is the {which} of that name. Add a state for another: {names}{more}.")
    return GivenPlace(best.lat, best.lon, best.name)


def _likely_meant(lat: float, lon: float) -> Position | None:
    from wsdb_geo.places.coverage import bundled_outline, is_covered

    slips = Position(lat, -lon), Position(lon, lat), Position(lon, -lat)
    return next((each for each in slips if is_covered(bundled_outline(), each)), None)
