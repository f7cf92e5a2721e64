import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsdb_runtime.files.positions import is_position, parse_position

# 39°23'24" is 39.39 degrees, and 101°3' is 101.05.
WAYS_TO_WRITE_ONE_PLACE = [
    "39.39 -101.05",
    "39.39, -101.05",
    "39.39,-101.05",
    " (39.39, -101.05) ",
    "[39.39, -101.05],",
    "+39.39\t-101.05",
    "39.39\u00a0\u2212101.05",
    "39.39, \u2013101.05",
    "39,39 -101,05",
    "39,39; -101,05",
    "39,39, -101,05",
    "39.39° N, 101.05° W",
    "39.39N101.05W",
    "n39.39 w101.05",
    "N39.39W101.05",
    "101.05 W 39.39 N",
    "39.39 North, 101.05 West",
    "39°23'24\"N 101°03'00.0\"W",
    "39°23′24″N 101°3′W",
    "39º 23\u2019 24\u201d N, 101º 03\u2019 00\u201d W",
    "N 39° 23.4' W 101° 3.0'",
    "39 23 24 N 101 3 W",
    "39 23 24 -101 3 0",
    "39-23-24N 101-03-00W",
    "39:23:24 / -101:03:00",
    "Lat: 39.39 Lon: -101.05",
    "longitude=-101.05, latitude=39.39",
    '{"lat": 39.39, "lng": -101.05}',
    "geo:39.39,-101.05;u=30",
    "https://www.google.com/maps/@39.39,-101.05,15z",
    "https://www.google.com/maps/place/Colby/@39.1,-101.2,9z/data=!4m6!3m5!8m2!3d39.39!4d-101.05",
    "https://www.google.com/maps/place/39%C2%B023'24.0%22N+101%C2%B003'00.0%22W/@39.1,-101.2,9z",
    "https://www.google.com/maps/search/?api=1&query=39.39%2C-101.05",
    "https://www.google.com/maps/search/39.39,+-101.05",
    "https://maps.apple.com/?sll=38,-100&ll=39.39,-101.05&q=Pin",
    "https://www.openstreetmap.org/?mlat=39.39&mlon=-101.05#map=9/39.1/-101.2",
    "https://www.openstreetmap.org/#map=15/39.39/-101.05",
    "https://www.bing.com/maps?cp=39.39%7E-101.05&lvl=11",
]


@pytest.mark.parametrize("text", WAYS_TO_WRITE_ONE_PLACE)
def test_a_position_is_read_as_people_paste_it(text):
    assert is_position(text)
    assert parse_position(text) == pytest.approx((39.39, -101.05), abs=1e-12)


@given(st.floats(-90, 90), st.floats(-180, 180), st.sampled_from([" ", ",", ", ", ";", "\t"]))
def test_any_position_in_decimal_degrees_is_read_back(lat, lon, gap):
    assert parse_position(f"{lat:.6f}{gap}{lon:.6f}") == (round(lat, 6), round(lon, 6))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("39.39", "not a latitude and a longitude"),
        ("39.39, -101.05, 950", "not a latitude and a longitude"),
        ("39°75'N 101°3'W", "not degrees, minutes and seconds"),
        ("39.39N 101.05N", "should be E or W"),
        ("39.39N -101.05E", "has a minus sign but says E"),
        ("18 20 30 40", "can be read in two ways"),
        ("https://maps.app.goo.gl/AbC123", "holds no coordinates"),
        ("1 " * 5000, "not a latitude and a longitude"),
    ],
)
def test_what_is_not_one_position_is_refused_with_the_reason(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse_position(text)


@pytest.mark.parametrize(
    "text",
    [
        "Colby, KS",
        "67701",
        "67701-1234",
        "Colby KS 67701-1234",
        "29 Palms",
        "Long Beach",
        "W21EW-D",
    ],
)
def test_a_name_or_zip_code_is_not_a_position(text):
    assert not is_position(text)
