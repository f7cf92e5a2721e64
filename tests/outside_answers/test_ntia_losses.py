"""Against the losses that NTIA's own Longley-Rice program gives for 100 real paths."""

import json

import numpy as np
import pytest

from wsdb_geo import Position, Terrain
from wsdb_propagation import Profiles, path_geometries, path_loss, profile_between
from wsdb_rules.channels import centre_mhz


@pytest.fixture(scope="module")
def paths(shared):
    lines = (shared / "data/answers/longley_rice_paths.jsonl").read_text().splitlines()
    assert len(lines) == 100
    return list(map(json.loads, lines))


def error_db(path, profile):
    (geometry,) = path_geometries(profile, path["height"], path["to_height"])
    return abs(path_loss(geometry, centre_mhz(path["channel"])).loss_db - path["loss_db"])


def errors_db(paths, profiles):
    errors = list(map(error_db, paths, profiles))
    print(f"median {np.median(errors):.3f} dB, worst {max(errors):.2f} dB")
    return errors


def test_on_its_profiles_every_loss_is_within_a_fifth_of_a_decibel(paths):
    profiles = (Profiles(np.array([e["profile_m"]]), np.array([e["step_m"]])) for e in paths)
    assert max(errors_db(paths, profiles)) < 0.2


def test_from_the_end_points_alone_the_median_is_within_half_a_decibel(
    paths, shared, national_import
):
    terrain = Terrain.from_folder(shared / "data/terrain/30s", national_import / "prepared-terrain")
    profiles = (
        profile_between(terrain, Position(e["lat"], e["lon"]), Position(e["to_lat"], e["to_lon"]))
        for e in paths
    )
    assert np.median(errors_db(paths, profiles)) < 0.5
