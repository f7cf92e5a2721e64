"""One study under way: it hands out batches of places, takes their levels, and adds them up."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import msgspec
import numpy as np
import shapely
from numpy.typing import NDArray

from wsdb_engine.timeline import stages
from wsdb_engine.zone_index import ZoneIndex
from wsdb_geo.earth import Position, cartesian_km, point_km
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.answers.answer import data_warnings
from wsdb_planning.progress import Progress
from wsdb_planning.studies.answer import StudiedCounty, Study, StudyData
from wsdb_planning.studies.batches import NO_TERRAIN, Batch, unpacked_levels
from wsdb_planning.studies.counting import OUTSIDE_COVERAGE, WITHOUT_TERRAIN, count_people
from wsdb_planning.studies.population import Places
from wsdb_planning.studies.question import BANDS, StudyQuestion
from wsdb_protection.replica import Snapshot
from wsdb_rules.devices import DeviceClass
from wsdb_rules.grants import grant
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.checksum import digest

SQUARE_DEG = 4
MOST_PLACES_IN_A_BATCH = 5000  # about a quarter of a second's work

METHOD = (
    "The radio is put at each centre of population, and gets the planning answer there, on the"
    " terrain and among the protections in force. Everyone at a centre is served if a whole TV"
    " channel in the band has at least the power asked for. That says what is lawful, and not that"
    " a signal would reach them. A site that must first give notice to broadcasters counts as"
    " served. People at a centre with no terrain, or outside the area that this database covers,"
    " are counted apart."
)


class Part(NamedTuple):
    """Some neighbouring places, under one of the study's rule sets."""

    rule_set_number: int
    place_numbers: NDArray[np.intp]


class Survey:
    """Whoever runs it calls `batch` and `record` for each of `parts`, and at last `study`."""

    def __init__(
        self,
        question: StudyQuestion,
        places: Places,
        snapshot: Snapshot,
        terrain: Terrain,
        now: datetime,
    ) -> None:
        self._question, self._places, self._snapshot = question, places, snapshot
        self._terrain, self._now = terrain, now
        # How far a zone can matter depends on the rules, so each set has an index of its own.
        self._indexes = [
            snapshot.index
            if each == snapshot.index.rules
            else ZoneIndex(each, snapshot.index.zones)
            for each in question.rule_sets
        ]
        self._counts = [
            np.full(len(places.people), OUTSIDE_COVERAGE, np.int8) for _ in self._indexes
        ]
        is_covered = shapely.intersects_xy(snapshot.boundary, places.lons, places.lats)
        squares = list(self._squares(np.flatnonzero(is_covered)))
        self.parts = [
            Part(number, each) for number in range(len(self._indexes)) for each in squares
        ]
        self._done, self._total = 0, sum(len(each.place_numbers) for each in self.parts)

    def batch(self, part: Part) -> tuple[Batch, bytes]:
        """Gives a part's work, and a digest of all that its result depends on but the terrain."""
        index, radio = self._indexes[part.rule_set_number], self._question.radio
        lats, lons = self._places.lats[part.place_numbers], self._places.lons[part.place_numbers]
        centre = Position((lats.min() + lats.max()) / 2, (lons.min() + lons.max()) / 2)
        radius_km = float(np.linalg.norm(cartesian_km(lats, lons) - point_km(centre), axis=1).max())
        radius_km += excess_uncertainty_km(index.rules, radio.uncertainty_m)
        (stage,) = stages(index.near(centre, radius_km), self._now)
        inputs = index.rules.digest, radio, lats.tobytes(), lons.tobytes(), stage.digest
        key = digest(msgspec.msgpack.encode(inputs))
        return Batch(index.rules, radio, lats, lons, stage.zones), key

    def record(self, part: Part, packed_levels: bytes) -> Progress:
        rules, levels = self._indexes[part.rule_set_number].rules, unpacked_levels(packed_levels)
        in_band = levels[:, BANDS[self._question.band]]
        counts = (in_band >= self._least_level(rules)).sum(axis=1)
        counts[levels[:, 0] == NO_TERRAIN] = WITHOUT_TERRAIN
        self._counts[part.rule_set_number][part.place_numbers] = counts
        self._done += len(counts)
        return Progress(f"Answering each place under {rules.name}", self._done, self._total)

    def study(self) -> Study:
        question, places, snapshot = self._question, self._places, self._snapshot
        (whole,) = count_people(np.zeros_like(places.county_numbers), places.people, self._counts)
        return Study(
            **whole,
            area=places.area,
            device=question.radio.device_class,
            height_m=question.radio.agl_m,
            uncertainty_m=question.radio.uncertainty_m,
            band=question.band,
            min_eirp_dbm=question.min_eirp_dbm,
            at=self._now.replace(microsecond=0),
            rules=question.rules.name,
            rules_digest=question.rules.digest,
            against_rules=question.against.name if question.against else None,
            against_rules_digest=question.against.digest if question.against else None,
            method=METHOD,
            data=StudyData(
                snapshot.version,
                snapshot.stations_checked_at,
                len(self._terrain.tiles),
                self._terrain.digest,
                places.files,
                places.imported_at,
                places.levels,
                len(places.people),
            ),
            demo=snapshot.is_demo,
            warnings=list(self._warnings(whole["population_without_terrain"])),
            counties=self._counties(),
        )

    def _squares(self, numbers: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
        """Groups places so that each group needs few of the zones, and little of the terrain."""
        lats, lons = self._places.lats[numbers], self._places.lons[numbers]
        squares = lons // SQUARE_DEG * 100 + lats // SQUARE_DEG
        for square in np.unique(squares):
            own = numbers[squares == square]
            own = own[np.argsort(self._places.lats[own], kind="stable")]
            yield from np.array_split(own, -(-len(own) // MOST_PLACES_IN_A_BATCH))

    def _least_level(self, rules: RuleSet) -> int:
        """Finds the lowest level that has the power asked for. It may be above all of them."""
        return 1 + sum(dbm < self._question.min_eirp_dbm for dbm in self._powers_dbm(rules))

    def _powers_dbm(self, rules: RuleSet) -> list[float]:
        """Gives the radio's power at each level, from the first."""
        is_narrowband = self._question.radio.device_class is DeviceClass.NARROWBAND
        return [
            rules.narrowband.eirp_dbm if is_narrowband else dbm for dbm in rules.power.steps_dbm
        ]

    def _counties(self) -> list[StudiedCounty]:
        places, numbers = self._places, self._places.county_numbers
        weights = np.maximum(places.people, 1e-9)  # a county may have nobody
        # Alaska's Aleutians lie on both sides of the date line.
        west_lons = np.where(places.lons > 170, places.lons - 360, places.lons)
        lats, lons = (
            (np.bincount(numbers, weights * each) / np.bincount(numbers, weights)).round(4).tolist()
            for each in (places.lats, west_lons)
        )
        counted = count_people(numbers, places.people, self._counts)
        return [
            StudiedCounty(
                **own,
                fips=each.fips,
                name=each.name,
                state=each.state,
                lat=lat,
                lon=lon + 360 * (lon < -180),
            )
            for each, own, lat, lon in zip(places.counties, counted, lats, lons, strict=True)
        ]

    def _warnings(self, without_terrain: int) -> Iterator[str]:
        snapshot, question = self._snapshot, self._question
        yield from data_warnings(
            snapshot.is_demo, snapshot.is_stale(snapshot.index.rules, self._now)
        )
        yield from self._places.warnings
        if without_terrain:
            yield (
                f"{without_terrain:,} people live where there is no terrain, and are counted as"
                " neither served nor unserved. `wsdb fetch --region` adds some."
            )
        for rules in dict.fromkeys(question.rule_sets):
            # With no station near and level ground, only the rules' own ceilings are left.
            grants = grant(rules, question.radio.device(haat_m=0), []).channels
            in_band = (each for each in grants if each.channel in BANDS[question.band])
            best = max(in_band, key=lambda each: each.max_eirp_dbm or -1)
            if (best.max_eirp_dbm or -1) < question.min_eirp_dbm:
                most = f"{best.max_eirp_dbm:g} dBm is " if best.max_eirp_dbm else ""
                is_said = question.radio.device_class is DeviceClass.NARROWBAND
                why = f"{'' if is_said else most}{best.limited_by[0].reason}"
                yield f"nobody can be served under {rules.name}: {why}"
