"""One contract for both evaluators: the regulation's figures, and the same answers."""

import random
from datetime import UTC, datetime, timedelta

import pytest
import shapely

from tests.support.fences import circle
from tests.support.paws import square
from tests.support.worlds import RandomRows, World, away
from wsdb.offline.planner import Planner
from wsdb_engine import ReferenceEvaluator, Zone, ZoneOwner, compiled_evaluator
from wsdb_engine.compiled_evaluator import CompiledEvaluator
from wsdb_engine.query import Query
from wsdb_engine.results import powers_in
from wsdb_engine.zones import zones_named_by_the_rules
from wsdb_geo.earth import Position
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_protection.coverage import neighbourhood
from wsdb_rules.channels import GuardedBand
from wsdb_rules.devices import DeviceClass
from wsdb_rules.incumbents import Protection
from wsdb_rules.levels import bonded_grants, duplex_gap_dbm, powers_dbm
from wsdb_rules.ruleset import rule_set

FIXED, MODE_2 = DeviceClass.FIXED, DeviceClass.MODE_2
DEVICES = [
    {"device_class": FIXED},
    {"device_class": FIXED, "serves_mode_1_dbm": 16},
    {"device_class": FIXED, "serves_mode_1_dbm": 20},
    {"device_class": FIXED, "talks_to_portables": True},
    {"device_class": MODE_2},
    {"device_class": MODE_2, "serves_mode_1_dbm": 16},
    {"device_class": MODE_2, "max_eirp_dbm": 16},
    {"device_class": DeviceClass.MODE_1, "controller": FIXED},
    {"device_class": DeviceClass.MODE_1, "controller": MODE_2},
    {"device_class": DeviceClass.NARROWBAND},
    {"device_class": DeviceClass.NARROWBAND, "serves_mode_1_dbm": 20},
]
# On level ground a height is a HAAT, so these sit on and beside every edge in the rules.
HEIGHTS_M = [2.9, 3, 8, 10, 10.1, 30, 30.1, 100, 106, 106.1, 250, 250.1, 500, 500.1]
HOSPITAL, THEATRE = (33.2, -98.2), (33.6, -98.7)


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    world, rng = World(tmp_path_factory.mktemp("world"), around=(33.5, -98.5)), random.Random(1)
    rows = RandomRows(rng, (32, 35), (-100, -97))
    world.load_stations(
        *(
            rows.place()
            | {
                "callsign": f"K{n}",
                "channel": rng.randint(2, 51),
                "erp_kw": 10 ** rng.uniform(-2, 3),
            }
            | ({"height_amsl": ""} if n % 4 == 0 else {})
            for n in range(150)
        )
    )
    world.load_rows(rows.land_mobile_sites(5))
    world.load_rows(rows.links(15))
    now = datetime.now(UTC)
    points = [{"lat": THEATRE[0], "lon": THEATRE[1]}]
    world.register(
        "microphones",
        callsign="WMIC",
        channels="all",
        points=points,
        start=now,
        end=now + timedelta(days=1),
    )
    world.register(
        "telemetry-facilities", name="County", address="1 Main", perimeter=square(*HOSPITAL, 0.002)
    )
    ring = [away(34.3, -99.2, -bearing, 10)[::-1] for bearing in range(0, 360, 30)]
    area = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    world.register(
        "600mhz-areas",
        area=area,
        commencement=now.date() - timedelta(days=1),
        callsign="WQZZ",
        licensee="Prairie Mobile",
        blocks=["C"],
    )
    return world.planner


@pytest.fixture(params=[ReferenceEvaluator, CompiledEvaluator])
def kind_of_evaluator(request):
    return request.param


@pytest.fixture
def evaluator(kind_of_evaluator, planner):
    return kind_of_evaluator(planner.evaluator.rules, planner.evaluator.terrain)


def zone(protection, channel, lat, lon):
    shape = Shape(shapely.Point(lon, lat))
    return Zone(protection, ZoneOwner("1", "WTEST"), (channel,), shape, shape.bounding_circle())


@pytest.mark.parametrize(("km", "dbm"), [(0.99, None), (1.01, 40), (1.29, 40), (1.31, 42)])
def test_a_microphone_is_kept_clear_by_1_km_and_by_1_3_km_above_10_w(evaluator, km, dbm):
    """15.712(f)."""
    query = Query(Position(*THEATRE), FIXED, 30)
    zones = [zone(Protection.MICROPHONE, 30, *away(*THEATRE, 70, km))]
    assert powers_dbm(evaluator.rules, FIXED, evaluator.powers(query, zones).levels).get(30) == dbm
    assert evaluator.explain(query, zones).grants.channels[28].max_eirp_dbm == dbm


def test_a_fence_is_limited_in_each_stage_by_the_zones_of_that_stage(evaluator):
    fence = shapely.Point(*THEATRE[::-1]).buffer(0.05)
    query = Query(Position(*THEATRE), DeviceClass.MOBILE, 3, fence=fence.wkb)
    zones = [zone(Protection.MICROPHONE, 30, *THEATRE)]
    before, during = evaluator.powers_in_turn(query, [[], zones])
    assert (bool(before.levels[30]), during.levels[30]) == (True, 0)
    assert evaluator.powers(query, zones).levels == during.levels


def test_missing_terrain_is_never_taken_as_flat(evaluator):
    for answer in (evaluator.powers, evaluator.explain):
        with pytest.raises(TerrainError, match="no terrain data"):
            answer(Query(Position(45, -90), FIXED, 30), [])


def check_agreement(planner, evaluator, query, opened=frozenset()):
    rules, near = evaluator.rules, neighbourhood(planner.snapshot, query)
    zones = near.zones + near.timed
    reference = planner.evaluator.explain(query, zones, opened)
    powers = evaluator.powers(query, zones, opened)
    grants, expected = reference.grants, powers_in(rules, query.device_class, reference)
    granted = {each.channel: each.max_eirp_dbm for each in grants.channels if each.max_eirp_dbm}
    for levels in (powers.levels, expected.levels):
        assert powers_dbm(rules, query.device_class, levels) == granted, query
        assert bonded_grants(rules, levels) == grants.bonded, query
        assert duplex_gap_dbm(rules, levels) == grants.duplex_gap.max_eirp_dbm, query
    assert powers.haat_m == pytest.approx(reference.haat_m, abs=0.0021)
    assert (powers.needs_notice, powers.closed_by) == (expected.needs_notice, expected.closed_by)
    assert set(powers.warnings) >= set(reference.warnings)  # which names three on a channel at most
    assert powers.less_congested == expected.less_congested
    explained = evaluator.explain(query, zones, opened)
    assert (explained.grants, explained.warnings) == (grants, reference.warnings), query
    return reference


BOTH_IN_A_LONG_RUN = pytest.mark.parametrize(
    "kind_of_evaluator",
    [pytest.param(ReferenceEvaluator, marks=pytest.mark.long), CompiledEvaluator],
)


@BOTH_IN_A_LONG_RUN
def test_every_kind_of_device_gets_the_powers_that_are_explained(planner, evaluator):
    rng, seen = random.Random(2), []
    for _ in range(1200):
        centre, most_km = rng.choice([((33.5, -98.5), 130)] * 3 + [(HOSPITAL, 3), (THEATRE, 2)])
        query = Query(
            Position(*away(*centre, rng.uniform(0, 360), rng.uniform(0, most_km))),
            agl_m=rng.choice(HEIGHTS_M + [8] * 5),
            uncertainty_m=rng.choice([0, 50, 50, 400, 20_000]),
            **rng.choice(DEVICES + DEVICES[:1] * 4),
        )
        opened = frozenset(rng.sample(list(GuardedBand), rng.randint(0, 2)))
        seen.append(check_agreement(planner, evaluator, query, opened))
    assert any(each.grants.bonded for each in seen)
    assert any(each.warnings for each in seen)
    assert {each.grants.less_congested["uhf"] for each in seen} == {False, True}


@BOTH_IN_A_LONG_RUN
def test_so_does_a_device_among_the_real_stations(shared, tmp_path, kind_of_evaluator):
    world, data = World(tmp_path, reach=0), shared / "data"
    world.installation.terrain = Terrain.from_folder(data / "terrain")
    lines = (data / "national/fcc_tv_station.csv").read_text().splitlines()
    (stations := tmp_path / "west.csv").write_text(
        "\n".join([lines[0], *(s for s in lines if ",-12" in s)])
    )
    world.load(stations)
    planner, rng = Planner(world.installation), random.Random(3)
    evaluator = kind_of_evaluator(world.installation.rules, world.installation.terrain)
    for _ in range(300):
        place = Position(rng.uniform(37.2, 41), rng.uniform(-122, -120))
        check_agreement(planner, evaluator, Query(place, FIXED, rng.choice([8, 30, 100])))


def test_old_zones_are_dropped_only_once_those_in_force_are_ready_again():
    evaluator = CompiledEvaluator(rule_set("current"), Terrain([]))
    old, *in_force = zones = zones_named_by_the_rules()[:4]
    for zone in zones:
        evaluator.prepare(zone)
    steps = [evaluator.unprepared(zones) for _ in evaluator.keep_only(in_force)]
    assert steps == [[], [], []]
    assert (evaluator.unprepared(zones), evaluator.zones_held) == ([old], 3)


def test_one_large_zone_that_is_often_replaced_does_not_fill_memory(monkeypatch):
    monkeypatch.setattr(compiled_evaluator, "FIRST_VERTICES", 1000)
    evaluator, repackings = CompiledEvaluator(rule_set("current"), Terrain([])), 0
    for _ in range(20):
        shape = Shape(circle(*HOSPITAL, 1, vertices=2000))
        owner = ZoneOwner("1", "County")
        latest = Zone(Protection.TELEMETRY_FACILITY, owner, (37,), shape, shape.bounding_circle())
        if evaluator.holds_too_much(1):
            repackings += len(list(evaluator.keep_only([latest])))
        evaluator.prepare(latest)
        assert evaluator.zones_held <= 3
    assert repackings < 10


@pytest.mark.parametrize(("uncertainty_m", "count"), [(50, 1), (1050, 2)])
def test_a_microphone_is_out_of_reach_beyond_1_3_km_and_the_excess_uncertainty(
    uncertainty_m, count
):
    evaluator = CompiledEvaluator(rule_set("current"), Terrain([]))
    zones = [zone(Protection.MICROPHONE, 30, *away(*THEATRE, 70, km)) for km in (1.29, 2.29, 2.31)]
    query = Query(Position(*THEATRE), FIXED, 30, uncertainty_m)
    assert evaluator.within_reach(query, zones) == zones[:count]
