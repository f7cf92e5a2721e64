"""Polls are answered by compiled code. It must agree with the assessor, which the rules test."""

import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import shapely

from tests.support.paws import square
from tests.support.worlds import World, away, write_hgt
from wsdb_availability.judge import Judge
from wsdb_availability.queries import Query
from wsdb_availability.verdicts import verdict_in
from wsdb_cli.planner import Planner
from wsdb_geo.atlas import Atlas
from wsdb_geo.earth import Position
from wsdb_geo.ground_sampler import GroundSampler
from wsdb_geo.haat import ground_at
from wsdb_geo.shapes import Shape
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import TerrainError
from wsdb_rules.channels import GuardedBand
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import bonded_grants, duplex_gap_dbm, powers_dbm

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
    world, rng = World(tmp_path_factory.mktemp("judge"), around=(33.5, -98.5)), random.Random(1)

    def place(prefix=""):
        return {
            f"{prefix}latitude": rng.uniform(32, 35),
            f"{prefix}longitude": rng.uniform(-100, -97),
        }

    def site(number):
        return {"callsign": f"W{number}", "channel_number": rng.randint(14, 36)}

    world.load_stations(
        *(
            place()
            | {
                "callsign": f"K{n}",
                "channel": rng.randint(2, 51),
                "erp_kw": 10 ** rng.uniform(-2, 3),
            }
            | ({"height_amsl": ""} if n % 4 == 0 else {})
            for n in range(150)
        )
    )
    world.load_rows([site(n) | place() for n in range(5)])
    world.load_rows([site(n) | place("receiver_") | place("transmitter_") for n in range(15)])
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


def check_agreement(planner, judge, query, opened=frozenset()):
    rules, near = planner.assessor.rules, planner.assessor.neighbourhood(planner.snapshot, query)
    zones = near.zones + near.timed
    assessment, verdict = (
        planner.assessor.assess(query, zones, opened),
        judge.verdict(query, zones, opened),
    )
    grants, expected = assessment.grants, verdict_in(rules, query.device_class, assessment)
    granted = {each.channel: each.max_eirp_dbm for each in grants.channels if each.max_eirp_dbm}
    for levels in (verdict.levels, expected.levels):
        assert powers_dbm(rules, query.device_class, levels) == granted, query
        assert bonded_grants(rules, levels) == grants.bonded, query
        assert duplex_gap_dbm(rules, levels) == grants.duplex_gap.max_eirp_dbm, query
    assert verdict.haat_m == pytest.approx(assessment.haat_m, abs=0.0021)
    assert (verdict.needs_notice, verdict.closed_by) == (expected.needs_notice, expected.closed_by)
    assert set(verdict.warnings) >= set(
        assessment.warnings
    )  # which names three on a channel at most
    assert verdict.less_congested == expected.less_congested
    explained = planner.assessor.conclude(query, zones, judge.survey(query, zones), opened)
    assert (explained.grants, explained.warnings) == (grants, assessment.warnings), query
    return assessment


def test_every_kind_of_device_gets_the_assessors_powers(planner):
    rng, judge, seen = random.Random(2), Judge(planner.assessor), []
    for _ in range(1200):
        centre, most_km = rng.choice([((33.5, -98.5), 130)] * 3 + [(HOSPITAL, 3), (THEATRE, 2)])
        query = Query(
            Position(*away(*centre, rng.uniform(0, 360), rng.uniform(0, most_km))),
            agl_m=rng.choice(HEIGHTS_M + [8] * 5),
            uncertainty_m=rng.choice([0, 50, 50, 400, 20_000]),
            **rng.choice(DEVICES + DEVICES[:1] * 4),
        )
        opened = frozenset(rng.sample(list(GuardedBand), rng.randint(0, 2)))
        seen.append(check_agreement(planner, judge, query, opened))
    assert any(each.grants.bonded for each in seen)
    assert any(each.warnings for each in seen)
    assert {each.grants.less_congested["uhf"] for each in seen} == {False, True}


def test_so_does_a_device_among_the_real_stations(shared, tmp_path):
    world, data = World(tmp_path, reach=0), shared / "data"
    world.site.terrain = Terrain.from_folder(data / "terrain")
    lines = (data / "national/fcc_tv_station.csv").read_text().splitlines()
    (stations := tmp_path / "west.csv").write_text(
        "\n".join([lines[0], *(s for s in lines if ",-12" in s)])
    )
    world.load(stations)
    planner, rng = Planner(world.site), random.Random(3)
    judge = Judge(planner.assessor)
    for _ in range(300):
        place = Position(rng.uniform(37.2, 41), rng.uniform(-122, -120))
        check_agreement(planner, judge, Query(place, FIXED, rng.choice([8, 30, 100])))


@pytest.mark.parametrize(
    "geometry",
    [
        shapely.Point(-100, 40),
        shapely.box(-101, 39, -99, 41),
        shapely.Point(-100, 40).buffer(1, 90).difference(shapely.Point(-100.2, 40).buffer(0.4)),
        shapely.box(-101, 39, -100.5, 40).union(shapely.box(-100, 40, -99, 40.5)),
        shapely.box(179, 51, 181, 53),
    ],
    ids=["point", "box", "ring", "parts", "antimeridian"],
)
def test_the_atlas_measures_as_a_shape_does_even_on_an_edge(geometry, monkeypatch):
    for table in ("VERTICES", "STRETCHES", "SHAPES"):
        monkeypatch.setattr(f"wsdb_geo.atlas.FIRST_{table}", 1)  # so that it must grow
    atlas, shape, rng = Atlas(), Shape(geometry), random.Random(4)
    wanted = np.array([[atlas.slot_of(shape), 0]])
    grid = [(x / 4, y / 4) for x in range(-6, 7) for y in range(-6, 7)]
    west, south, east, north = geometry.bounds
    for x, y in grid + [(rng.uniform(-2, 2), rng.uniform(-2, 2)) for _ in range(300)]:
        place = Position((south + north) / 2 + y, ((west + east) / 2 + x + 180) % 360 - 180)
        (km,), expected_km = (
            atlas.distances_km(place, wanted, np.array([50.0]), 10.0),
            shape.distance_km(place),
        )
        assert (km == 0) == (expected_km == 0), place
        assert km == pytest.approx(expected_km, abs=1e-9) or (km == np.inf and expected_km > 60)


@pytest.mark.parametrize("south", [18, 39, 70])
def test_the_sampler_finds_the_same_ground_across_tiles_and_voids(tmp_path, south):
    rng = np.random.default_rng(5)
    for lat, lon in ((south, -101), (south, -100), (south + 1, -101), (south + 1, -100)):
        write_hgt(tmp_path, lat, lon, rng.integers(0, 2000, (121, 121)))
    fine = rng.integers(0, 2000, (241, 241))
    fine[100:110, 200:] = -32768
    write_hgt(tmp_path / "fine", south, -101, fine, posts=241)
    terrain = Terrain.from_folder(tmp_path)
    sampler = GroundSampler(terrain)
    for y, x in rng.uniform(0.5, 1.5, (300, 2)):
        site = Position(south + y, -101 + x)
        assert sampler.ground_at(site) == pytest.approx(ground_at(terrain, site), abs=0.0011)
    with pytest.raises(TerrainError, match="missing within"):
        sampler.ground_at(Position(south + 0.1, -100))
