"""Finding a station by the city on its licence."""

import pytest

from tests.support.worlds import World
from wsdb_ingestion.stations import station_routes
from wsdb_runtime.http.paging import Paging

LICENSED = {
    "KULR": ("BILLINGS", "MT"),
    "KSDK": ("ST. LOUIS", "MO"),
    "KSTP": ("SAINT PAUL", "MN"),
    "WINK": ("FORT MYERS", "FL"),
    "KFSM": ("FT. SMITH", "AR"),
    "WCMU": ("MOUNT PLEASANT", "MI"),
    "WORA": ("MAYAGUEZ", "PR"),
    "KCAN": ("CAÑON CITY", "CO"),
    "WICD": ("CHAMPAIGN/URBANA", "IL"),
    "KCDO": ("STERLING", "CO"),
    "KAZA": ("LAKE CHARLES", "LA"),
    "KZLA": ("LAKE", "MS"),
    "CBLT": ("TORONTO", "ON"),
    "KNON": ("", ""),
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    world = World(tmp_path_factory.mktemp("stations"), reach=1)
    rows = LICENSED.items()
    world.load_stations(*({"callsign": name, "city": at[0], "state": at[1]} for name, at in rows))
    (route,) = station_routes(world.installation.store("ingestion"), limiter=None).routes
    return lambda words: [each.callsign for each in route.endpoint(Paging(), q=words)]


@pytest.mark.parametrize(
    ("words", "callsigns"),
    [
        ("Billings, Montana", ["KULR"]),
        ("billings mt", ["KULR"]),
        ("Billings, Mont. 59101, USA", ["KULR"]),
        ("Saint Louis, MO", ["KSDK"]),
        ("St Louis Missouri", ["KSDK"]),
        ("St. Paul", ["KSTP"]),
        ("Ft. Myers, Florida", ["WINK"]),
        ("Fort Smith", ["KFSM"]),
        ("Mt Pleasant, Michigan", ["WCMU"]),
        ("Mayagüez, Puerto Rico", ["WORA"]),
        ("canon city", ["KCAN"]),
        ("Urbana, IL", ["WICD"]),
        ("Toronto, ON", ["CBLT"]),
        ("Ste", ["KCDO"]),
        ("Lake", ["KZLA", "KAZA"]),  # a whole name comes first
        ("Billings, Missouri", []),
    ],
)
def test_a_city_is_found_as_people_write_it(found, words, callsigns):
    assert found(words) == callsigns
