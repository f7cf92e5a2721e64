"""Compiled distances and heights are those of the plain code."""

import random

import numpy as np
import pytest
import shapely

from tests.support.worlds import write_hgt
from wsdb_geo.earth import Position
from wsdb_geo.shapes.packed_shapes import PackedShapes
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.terrain.ground_sampler import GroundSampler
from wsdb_geo.terrain.haat import ground_at
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError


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
def test_the_packed_shapes_measures_as_a_shape_does_even_on_an_edge(geometry, monkeypatch):
    for table in ("VERTICES", "STRETCHES", "SHAPES"):
        # So that it must grow.
        monkeypatch.setattr(f"wsdb_geo.shapes.packed_shapes.FIRST_{table}", 1)
    packed_shapes, shape, rng = PackedShapes(), Shape(geometry), random.Random(4)
    wanted = np.array([[packed_shapes.slot_of(shape), 0]])
    grid = [(x / 4, y / 4) for x in range(-6, 7) for y in range(-6, 7)]
    west, south, east, north = geometry.bounds
    for x, y in grid + [(rng.uniform(-2, 2), rng.uniform(-2, 2)) for _ in range(300)]:
        place = Position((south + north) / 2 + y, ((west + east) / 2 + x + 180) % 360 - 180)
        (km,), expected_km = (
            packed_shapes.distances_km(place, wanted, np.array([50.0]), 10.0),
            shape.distance_km(place),
        )
        assert (km == 0) == (expected_km == 0), place
        assert km == pytest.approx(expected_km, abs=1e-9) or (km == np.inf and expected_km > 60)


@pytest.mark.parametrize("limit_numbers", [[0, 1, 0], [1, 0, 1], [0, 0, 1]])
def test_rows_that_share_a_shape_are_each_measured_to_their_own_limit(limit_numbers):
    packed_shapes, shape = PackedShapes(), Shape(shapely.box(-101, 39, -100, 40))
    place, limits_km = Position(40.2, -100.5), np.array([10.0, 50.0])  # 22 km to its north
    other = packed_shapes.slot_of(Shape(shapely.box(-101, 40, -100, 41)))
    wanted = np.array([*([packed_shapes.slot_of(shape), n] for n in limit_numbers), [other, 0]])
    *found_km, inside_km = packed_shapes.distances_km(place, wanted, limits_km, 0.0)
    within = [km for km, number in zip(found_km, limit_numbers, strict=True) if number]
    assert within == pytest.approx([22.2] * sum(limit_numbers), abs=0.1)
    assert (min(found_km) > 22, inside_km) == (True, 0)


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
