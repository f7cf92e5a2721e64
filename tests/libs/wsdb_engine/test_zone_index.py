import random

import h3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.worlds import GEOD, RandomRows, World
from wsdb_engine import zone_index
from wsdb_engine.query import Query
from wsdb_geo.earth import Position
from wsdb_protection.coverage import neighbourhood
from wsdb_rules.devices import DeviceClass


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    """Random stations, links and land mobile sites, within reach of Dallas's land mobile circle."""
    world = World(tmp_path_factory.mktemp("index"), around=(33.5, -98.5), reach=3)
    rng = random.Random(1)
    rows = RandomRows(rng, (31, 36), (-101, -96))
    stations = [
        rows.place()
        | {"callsign": f"K{n}", "channel": rng.randint(2, 36), "erp_kw": 10 ** rng.uniform(-3, 3)}
        for n in range(80)
    ]
    world.load_stations(*stations)
    world.load_rows(rows.land_mobile_sites(10))
    world.load_rows(rows.links(15))
    return world.planner


@settings(max_examples=300)
@given(
    st.builds(
        Query,
        st.builds(Position, st.floats(31, 36), st.floats(-101, -96)),
        st.sampled_from([DeviceClass.FIXED, DeviceClass.MODE_2, DeviceClass.NARROWBAND]),
        agl_m=st.sampled_from([2.0, 30.0, 260.0, 500.0]),
        uncertainty_m=st.sampled_from([50.0, 1500.0, 40_000.0]),
        serves_mode_1_dbm=st.sampled_from([None, 20]),
    )
)
def test_the_index_never_changes_an_answer(planner, query):
    evaluator, snapshot = planner.evaluator, planner.snapshot
    selected = neighbourhood(snapshot, query).zones
    assert len(selected) < len(snapshot.index.zones)
    assert evaluator.explain(query, selected) == evaluator.explain(query, snapshot.index.zones)


def test_no_cell_reaches_further_than_the_index_allows_for():
    """Cells are largest at the middle of an icosahedron face, so every coarse cell is sampled."""
    cells = (c for base in h3.get_res0_cells() for c in h3.cell_to_children(base, 1))
    for cell in (h3.cell_to_center_child(coarse, zone_index.RESOLUTION) for coarse in cells):
        lat, lon = h3.cell_to_latlng(cell)
        radius_m = max(GEOD.inv(lon, lat, x, y)[2] for y, x in h3.cell_to_boundary(cell))
        assert radius_m / 1000 < zone_index.CELL_RADIUS_KM - 0.5


@pytest.mark.parametrize("seed", range(3))
def test_an_index_made_from_an_earlier_one_selects_as_a_new_one_does(planner, seed):
    rng, rules, zones = (
        random.Random(seed),
        planner.evaluator.rules,
        list(planner.snapshot.index.zones),
    )
    places = [Position(rng.uniform(30, 37), rng.uniform(-102, -95)) for _ in range(300)]
    rng.shuffle(zones)
    earlier, fresh = zone_index.ZoneIndex(rules, zones[:-3]), zone_index.ZoneIndex(rules, zones[3:])
    before = [earlier.around(place, n % 2 * 20) for n, place in enumerate(places)]
    heir = earlier.updated(added=zones[-3:], removed=set(zones[:3]))
    after = [heir.around(place, n % 2 * 20) for n, place in enumerate(places)]
    assert after == [fresh.around(place, n % 2 * 20) for n, place in enumerate(places)]
    assert 0 < sum(one is other for one, other in zip(before, after, strict=True)) < len(places)
