"""Traces the paths between antennas, and adds the loss to their surroundings."""

from collections.abc import Sequence
from typing import NamedTuple

from wsdb_geo.earth import Floats
from wsdb_geo.terrain.provenance import Provenance, path_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.sites import Antenna
from wsdb_propagation import (
    PathGeometry,
    Profiles,
    Variability,
    clutter_loss_db,
    model_warnings,
    path_geometries,
    path_loss,
    path_variability,
)
from wsdb_propagation.clutter import CLUTTER_HEIGHTS_M
from wsdb_propagation.profiles import posts_between, whole_profiles

OUT_OF_RANGE = "the model is less sure here, because"
MID_UHF_MHZ = 539


class Path(NamedTuple):
    geometry: PathGeometry
    above_clutter: PathGeometry | None
    """The path with each antenna lifted to the top of its clutter, or None if none is in any."""
    ends: tuple[Antenna, Antenna]

    def loss_db(self, mhz: float) -> float:
        return self.losses_db(mhz)[1]

    def losses_db(self, mhz: float) -> tuple[float, float]:
        """Returns the median loss without the surroundings, and with them."""
        bare_db = path_loss(self.geometry, mhz).loss_db
        if self.above_clutter is None:
            return bare_db, bare_db
        clutter_db = sum(clutter_loss_db(end.surroundings, end.height_m, mhz) for end in self.ends)
        # Lifting an antenna can clear a hill that the real one is behind. Trees never help.
        return bare_db, max(bare_db, path_loss(self.above_clutter, mhz).loss_db + clutter_db)

    def variability(self) -> Variability:
        """Returns the variability at mid UHF. It changes little between the TV channels."""
        return path_variability(self.geometry, MID_UHF_MHZ)


class TracedPath(NamedTuple):
    ground_m: Floats
    path: Path
    provenance: Provenance


def paths_over(profiles: Profiles, starts: Sequence[Antenna], end: Antenna) -> list[Path]:
    """Returns the path from each start, over its own profile, to antennas that are all alike."""
    geometries = path_geometries(profiles, [each.height_m for each in starts], end.height_m)
    lifted: Sequence[PathGeometry | None] = [None] * len(starts)
    if any(_above_clutter_m(each) > each.height_m for each in {*starts, end}):
        lifted = path_geometries(profiles, [*map(_above_clutter_m, starts)], _above_clutter_m(end))
    return [
        Path(geometry, above, (start, end))
        for geometry, above, start in zip(geometries, lifted, starts, strict=True)
    ]


def trace(terrain: Terrain, start: Antenna, end: Antenna) -> TracedPath:
    posts = posts_between(start.position, end.position)
    profiles = whole_profiles(terrain, posts)
    (path,) = paths_over(profiles, [start], end)
    return TracedPath(profiles.ground_m[0], path, path_provenance(terrain, posts.lats, posts.lons))


def path_warnings(traced: TracedPath, start_name: str, end_name: str) -> list[str]:
    doubts = model_warnings(traced.path.geometry, (start_name, end_name))
    return [*(f"{OUT_OF_RANGE} {each}" for each in doubts), *traced.provenance.warnings]


def _above_clutter_m(antenna: Antenna) -> float:
    return max(antenna.height_m, CLUTTER_HEIGHTS_M[antenna.surroundings])
