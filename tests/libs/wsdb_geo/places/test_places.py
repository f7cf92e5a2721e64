from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsdb_geo import Position, distance_km
from wsdb_geo.places.search import _town_lines, find_places, plain

CHICAGO, COLBY = Position(41.88, -87.63), Position(39.39, -101.05)


class Station(NamedTuple):
    callsign: str
    site: Position


STATIONS = [
    Station(callsign, Position(40 + number, -100))
    for number, callsign in enumerate(["KXYZ-LD", "KXYZ", "KXYZ", "KABC-TV", "K21AB-D", "WACO-LP"])
]


def names(text, limit=10):
    return [place.name for place in find_places(text, limit, STATIONS)]


@pytest.mark.parametrize(
    ("text", "name", "near"),
    [
        ("Chicago", "Chicago, IL", CHICAGO),
        ("  chicago,illinois, USA ", "Chicago, IL", CHICAGO),
        ("Colby KS", "Colby, KS", COLBY),
        ("Colby, Kan.", "Colby, KS", COLBY),
        ("67701", "Colby, KS 67701", COLBY),
        ("12 Elm St, Colby, KS 67701-1234", "Colby, KS 67701", COLBY),
        ("12 Elm St, Colby, KS 67701, USA", "Colby, KS 67701", COLBY),
        ("Saint Louis", "St. Louis, MO", Position(38.63, -90.2)),
        ("Ft. Worth, TX", "Fort Worth, TX", Position(32.75, -97.33)),
        ("canon city", "Cañon City, CO", Position(38.44, -105.24)),
        ("LaCrosse, WI", "La Crosse, WI", Position(43.81, -91.25)),
        ("Portland, ME", "Portland, ME", Position(43.66, -70.26)),
        ("Charleston West Virginia", "Charleston, WV", Position(38.35, -81.63)),
        ("Washington DC", "Washington, DC", Position(38.9, -77.04)),
        ("San Juan, Puerto Rico", "San Juan, PR", Position(18.44, -66.08)),
        ("Gem, KS", "Gem, KS", Position(39.43, -100.9)),  # of about a hundred people
    ],
)
def test_a_place_is_found_as_people_write_it(text, name, near):
    best = find_places(text)[0]
    assert (best.name, best.is_exact) == (name, True)
    assert distance_km(Position(best.lat, best.lon), near) < 12


def test_new_york_is_the_city():
    best = find_places("New York")[0]
    assert best.is_exact
    assert distance_km(Position(best.lat, best.lon), Position(40.71, -74.01)) < 12


def test_of_towns_with_one_name_the_largest_comes_first():
    assert names("Portland", 2) == ["Portland, OR", "Portland, ME"]


@pytest.mark.parametrize("text", ["Albuq", "Albuqerque", "Albequerque, NM"])
def test_a_guess_says_that_it_is_one(text):
    best = find_places(text)[0]
    assert (best.name, best.is_exact) == ("Albuquerque, NM", False)


@pytest.mark.parametrize(
    "text", ["2804 Opryland Dr, Nashville, TN", "Ryman Auditorium, 116 5th Ave N, Nashville TN"]
)
def test_an_address_with_no_zip_code_gives_its_town_as_a_guess(text):
    best = find_places(text)[0]
    assert (best.name, best.is_exact) == ("Nashville, TN", False)


def test_a_call_sign_needs_no_suffix_and_is_listed_once():
    assert names("kxyz") == ["KXYZ", "KXYZ-LD"]
    assert find_places("kabc", 1, STATIONS) == [("KABC-TV", 43, -100, "station", True)]
    assert names("K21AB D") == names("k21a") == ["K21AB-D"]


def test_capitals_tell_a_station_from_a_town():
    assert (names("WACO")[0], names("Waco")[0]) == ("WACO-LP", "Waco, TX")


@pytest.mark.parametrize("text", ["", " , ", "00000", "Qxzzyqq", "Toronto, Canada", "Chicago, KS"])
def test_what_is_no_american_place_finds_none(text):
    assert not [place for place in find_places(text) if place.is_exact]


@given(st.text(max_size=300), st.integers(1, 5))
def test_any_text_gives_a_bounded_list(text, limit):
    assert len(find_places(text, limit, STATIONS)) <= limit


def test_every_town_is_filed_under_the_initial_of_its_key():
    for initial, lines in _town_lines().items():
        assert {plain(line)[0] for _, line in lines} == {initial}


@pytest.mark.parametrize(
    ("text", "name", "is_exact"),
    [
        ("Thomas County, Kansas", "Thomas County, KS", True),
        ("thomas co. ks", "Thomas County, KS", True),
        ("Thomas, KS", "Thomas County, KS", False),
        ("Dona Ana County", "Doña Ana County, NM", True),
        ("Saint Tammany Parish", "St. Tammany Parish, LA", True),
        ("Baltimore County", "Baltimore County, MD", True),
    ],
)
def test_a_county_is_found_by_its_name(text, name, is_exact):
    best = find_places(text)[0]
    assert (best.name, best.kind, best.is_exact) == (name, "county", is_exact)


def test_a_town_comes_before_the_county_of_its_name_which_lies_around_its_seat():
    assert [each.kind for each in find_places("Los Angeles, CA")] == ["town", "county"]
    county, seat = find_places("Thomas County, KS")[0], find_places("Colby, KS")[0]
    assert (county.lat, county.lon) == pytest.approx((seat.lat, seat.lon), abs=0.1)
