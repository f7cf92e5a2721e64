"""What every kind of advice works from, and what every answer says of itself."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import msgspec

from wsdb_engine import Evaluator, Powers, Zone, stages
from wsdb_geo.earth import Position
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.noise import (
    REACH_KM,
    SiteNoise,
    left_out_warnings,
    noise_at,
    with_neighbours,
)
from wsdb_planning.advice.sites import Antenna, Site
from wsdb_planning.answers.answer import PlanningAnswer, data_warnings, time_warnings
from wsdb_planning.answers.noise_answer import NoiseAnswer
from wsdb_planning.progress import Report
from wsdb_propagation.longley_rice import SETTINGS
from wsdb_protection.coverage import needing_terrain, neighbourhood
from wsdb_protection.replica import Snapshot
from wsdb_protection.transmitters import Transmitter
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import powers_dbm
from wsdb_rules.limits import Limit
from wsdb_runtime.errors import InvalidInputError

T = TypeVar("T")
P = ParamSpec("P")

PREDICTION = "A prediction from terrain alone, without trees or buildings. It changes no grant."
INFORMED_PREDICTION = (
    "A prediction from terrain and what was said of the sites. It changes no grant."
)


def prediction_for(sites: Iterable[Site]) -> str:
    """Returns the sentence that says what a prediction for these sites rests on."""
    return INFORMED_PREDICTION if any(site.is_described for site in sites) else PREDICTION


class Runner(Protocol):
    async def run(
        self, work: Callable[Concatenate[Terrain, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Calls `work` with the terrain and these arguments, perhaps in another process."""


class Advice(msgspec.Struct, frozen=True, kw_only=True):
    prediction: str = PREDICTION
    model: str = SETTINGS
    data_version: int
    demo: bool
    warnings: list[str]


@dataclass(frozen=True)
class AdviceContext:
    """Gives advice one request's data version and time, and reads the engine's powers for it."""

    snapshot: Snapshot
    evaluator: Evaluator
    runner: Runner
    now: datetime
    at: datetime
    """The time that is asked about."""
    report: Report = lambda _: None

    def powers(self, site: Site) -> Powers:
        with needing_terrain():
            return self.evaluator.powers(site.query(), self._zones(site), self.snapshot.opened)

    def lawful_dbm(self, powers: Powers) -> dict[int, float]:
        """Returns the EIRP that a fixed device may use on each open channel."""
        return powers_dbm(self.evaluator.rules, DeviceClass.FIXED, powers.levels)

    def limits(self, site: Site) -> dict[int, Limit]:
        """Returns, for each channel, the chief reason that a site gets no more power on it."""
        with needing_terrain():
            found = self.evaluator.explain(site.query(), self._zones(site), self.snapshot.opened)
        return {each.channel: each.limited_by[0] for each in found.grants.channels}

    def transmitters_for(self, antenna: Antenna, channels: Collection[int]) -> list[Transmitter]:
        """Lists the TV transmitters within reach of an antenna, on or next to these channels."""
        heard_on = with_neighbours(channels)
        return self.snapshot.transmitters.near(antenna.position, REACH_KM, heard_on)

    async def noise(self, antenna: Antenna, channels: Collection[int]) -> SiteNoise:
        transmitters = self.transmitters_for(antenna, channels)
        return await self.runner.run(noise_at, antenna, transmitters, channels)

    async def noise_answer(self, antenna: Antenna, channels: Collection[int]) -> NoiseAnswer:
        found, left_out = await self.noise(antenna, channels)
        return NoiseAnswer(PREDICTION, SETTINGS, list(found.values()), left_out_warnings(left_out))

    async def with_noise(self, answer: PlanningAnswer) -> PlanningAnswer:
        """Returns a copy of a planning answer, with the noise on each of its channels."""
        if answer.device is DeviceClass.MOBILE:
            raise InvalidInputError(
                "invalid-input", "noise is predicted at a point, not in a fence"
            )
        antenna = Antenna(Position(answer.lat, answer.lon), answer.height_m)
        noise = await self.noise_answer(antenna, [each.channel for each in answer.channels])
        return msgspec.structs.replace(answer, noise=noise)

    def basis(self, *warnings: str) -> dict[str, Any]:
        """Returns the data version, demo flag and warnings that every `Advice` carries."""
        is_stale = self.snapshot.is_stale(self.evaluator.rules, self.now)
        of_the_data = data_warnings(self.snapshot.is_demo, is_stale)
        of_the_time = time_warnings(self.at, self.now)
        return {
            "data_version": self.snapshot.version,
            "demo": self.snapshot.is_demo,
            "warnings": list(dict.fromkeys([*of_the_data, *of_the_time, *warnings])),
        }

    def _zones(self, site: Site) -> Sequence[Zone]:
        (stage,) = stages(neighbourhood(self.snapshot, site.query()), self.at)
        return stage.zones
