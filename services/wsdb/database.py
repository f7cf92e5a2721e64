"""The Python API: `wsdb.open`, and the questions that can be put to what it returns."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from wsdb.cluster.home import Home
from wsdb.environment import reach_installation
from wsdb.offline.planner import Planner
from wsdb.offline.power_table import PowerTable, power_table
from wsdb_planning.answers.answer import PlanningAnswer
from wsdb_planning.answers.fence_input import fence_in_file, fence_in_geometry
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.site_columns import parse_device_class
from wsdb_planning.studies.answer import Study
from wsdb_planning.studies.question import checked_question
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError, NotFoundError, refusing_bad_values
from wsdb_runtime.rule_sets import chosen_rules

if TYPE_CHECKING:
    from wsdb_planning.advice.network_answer import NetworkAnswer
    from wsdb_planning.replay.grant_replay import GrantReplay
    from wsdb_planning.replay.what_if import WhatIf


def open(  # noqa: A001
    folder: str | PathLike[str],
    *,
    terrain: str | PathLike[str] | None = None,
    rules: str | PathLike[str] | None = None,
) -> "Database":
    """Reads the data that `wsdb import` has put in a folder. A folder with none is refused.

    `terrain` is a folder of tiles, and defaults to WSDB_TERRAIN or else `terrain` in `folder`.
    `rules` is "current", "2020-draft", "2019" or the path of a parameter file, and defaults to
    WSDB_RULES or else "current".
    """
    path = Path(folder)
    if not ((path / "ingestion.sqlite").is_file() or Home(path).holds_the_data):
        message = f"{path} holds no wsdb data; run `wsdb import` with it as WSDB_DATA_DIR"
        raise NotFoundError("no-data", message)
    # The folder that is named is the one that is read, whatever the environment says.
    overrides: dict[str, object] = {
        "data_dir": path.absolute(),
        "demo": False,
        "database_url": None,
    }
    if terrain is not None:
        overrides["terrain"] = Path(terrain)
    chosen = None if rules is None else chosen_rules(rules)
    reopen = partial(reach_installation, False, **overrides)
    with reopen() as installation:
        installation.rules = chosen or installation.rules
        return Database(Planner(installation, reopen))


class Database:
    """Answers questions from one data version, held in memory. It is for use in one thread.

    Angles are in degrees, with west negative. `height_m` is the antenna's height above the ground,
    and `uncertainty_m` is that of its position, at 95% confidence. `at` needs a time zone, and
    defaults to now. With `as_of`, a past time, the answer is from the data then in force, which
    is read from the folder. A question that cannot be answered raises RefusalError.
    """

    def __init__(self, planner: Planner) -> None:
        self._loaded: Planner | None = planner

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the data and the terrain. Answers that were given stay usable."""
        self._loaded = None

    @property
    def data_version(self) -> int:
        return self._planner.snapshot.version

    def channels(
        self,
        lat: float,
        lon: float,
        *,
        height_m: float | None = None,
        device: str = "fixed",
        uncertainty_m: float = 50.0,
        gain_dbi: float | None = None,
        controller: str | None = None,
        serves_mode1_dbm: int | None = None,
        talks_to_portables: bool = False,
        at: datetime | None = None,
        as_of: datetime | None = None,
    ) -> PlanningAnswer:
        """Returns each channel's power at a place and what limits it, as `wsdb channels` does."""
        question = _about_device(device, controller, serves_mode1_dbm, talks_to_portables)
        return self._planner_as_of(as_of).answer(
            question._replace(
                lat=float(lat),
                lon=float(lon),
                height=height_m,
                uncertainty=uncertainty_m,
                gain=gain_dbi,
                at=_checked_time(at),
            )
        )

    def channels_in_fence(
        self,
        fence: BaseGeometry | str | PathLike[str],
        *,
        height_m: float,
        uncertainty_m: float = 50.0,
        gain_dbi: float | None = None,
        feature: str | None = None,
        route_leeway_m: float | None = None,
        at: datetime | None = None,
        as_of: datetime | None = None,
    ) -> PlanningAnswer:
        """Returns the answer for a mobile device, which holds everywhere in its fence.

        `fence` is a Shapely geometry in longitude and latitude, or the path of a GeoJSON, KML, GPX
        or shapefile. `feature` names one of a file's features. A line is a route, from which the
        device may stray by `route_leeway_m`.
        """
        rules = self._planner.evaluator.rules
        if isinstance(fence, BaseGeometry):
            area, notes = fence_in_geometry(rules, fence, route_leeway_m)
        else:
            area, notes = fence_in_file(rules, Path(fence), feature, route_leeway_m)
        answer = self._planner_as_of(as_of).answer(
            Question(
                device=DeviceClass.MOBILE,
                height=height_m,
                uncertainty=uncertainty_m,
                gain=gain_dbi,
                at=_checked_time(at),
                fence=area,
            )
        )
        answer.warnings.extend(notes)
        return answer

    def powers(
        self,
        lats: ArrayLike,
        lons: ArrayLike,
        *,
        height_m: ArrayLike | None = None,
        device: str = "fixed",
        uncertainty_m: ArrayLike = 50.0,
        controller: str | None = None,
        serves_mode1_dbm: int | None = None,
        talks_to_portables: bool = False,
        at: datetime | None = None,
        as_of: datetime | None = None,
    ) -> PowerTable:
        """Returns each channel's power at many places. The arrays are broadcast together.

        A place that cannot be answered raises nothing: the table gives its reason.
        """
        question = _about_device(device, controller, serves_mode1_dbm, talks_to_portables)
        # A fault in the options would be the same at every place, so it is raised instead.
        question._replace(lat=0, lon=0, height=None if height_m is None else 0).query()
        given = lats, lons, np.nan if height_m is None else height_m, uncertainty_m
        with refusing_bad_values("invalid-input"):
            arrays = np.broadcast_arrays(
                *(np.ma.filled(np.ma.asarray(each, float), np.nan) for each in given)
            )

        def question_at(index: tuple[int, ...]) -> Question:
            lat, lon, height, uncertainty = (each.item(index) for each in arrays)
            height = None if height_m is None else height
            return question._replace(lat=lat, lon=lon, height=height, uncertainty=uncertainty)

        planner = self._planner_as_of(as_of)
        return power_table(planner, arrays[0].shape, question_at, _checked_time(at))

    def why(
        self, fcc_id: str, serial: str, *, at: datetime | None = None, account: str | None = None
    ) -> "GrantReplay":
        """Replays the grant that a device held at a time, as `wsdb why` does."""
        from wsdb.offline.replays import replay_grant  # slow to import

        choice = {"fcc_id": fcc_id, "serial": serial, "at": _checked_time(at), "account": account}
        return replay_grant(self._planner, **choice)

    def what_if(
        self,
        callsign: str | None = None,
        *,
        lat: float | None = None,
        lon: float | None = None,
        channel: int | None = None,
        erp_kw: float | None = None,
        height_m: float | None = None,
        entity_id: str | None = None,
        account: str | None = None,
    ) -> "WhatIf":
        """Returns what devices would lose if a station moved, changed or was built.

        A station on record keeps what is left out. A new one needs all from `lat` to `height_m`.
        """
        from wsdb.offline.replays import foresee_station  # slow to import

        figures = {
            "lat": lat,
            "lon": lon,
            "channel": channel,
            "erp_kw": erp_kw,
            "height_m": height_m,
        }
        names = {"callsign": callsign, "entity_id": entity_id, "account": account}
        return foresee_station(self._planner, **figures, **names)

    def network(
        self,
        sites: Iterable[Mapping[str, object]] | str | PathLike[str],
        *,
        feet: bool = False,
        sensitivity_dbm: float = -95.0,
        lowest_channel: int = 2,
        excluded_channels: Collection[int] = (),
        survey_channel: int | None = None,
        at: datetime | None = None,
    ) -> "NetworkAnswer":
        """Predicts a network's links and chooses its channels, as `wsdb network` does.

        `sites` are dictionaries as `POST /v1/networks` takes them, or the path of a list. `feet`
        says that the list's heights are in feet where they name no unit.
        """
        from wsdb.offline.advising import network_of, plan_network  # slow to import

        options = sensitivity_dbm, lowest_channel, excluded_channels, survey_channel
        network, notes = network_of(sites, feet, *options)
        answer = plan_network(self._planner, network, _checked_time(at))
        answer.warnings.extend(notes)
        return answer

    def study(
        self,
        *,
        min_eirp_dbm: float,
        height_m: float | None = None,
        state: str | None = None,
        county: str | None = None,
        band: str = "all",
        device: str = "fixed",
        uncertainty_m: float = 50.0,
        rules: str | PathLike[str] | None = None,
        against: str | PathLike[str] | None = None,
        progress: Callable[[int, int], object] = lambda done, total: None,
    ) -> Study:
        """Counts, by county, the people who have a channel of that power, as `wsdb study` does.

        `rules` and `against` are each a rule set's name or a parameter file's path. `rules`
        defaults to the database's own. `progress` is told how many places are done, of how many.
        """
        from wsdb.offline.studies import run_study, stored_population  # slow to import

        planner = self._planner
        with refusing_bad_values("invalid-input"):
            device_class = parse_device_class(device)
        question = checked_question(
            *(device_class, height_m, uncertainty_m, band, min_eirp_dbm),
            planner.evaluator.rules if rules is None else chosen_rules(rules),
            None if against is None else chosen_rules(against),
        )
        with planner.reopen() as installation:
            places = stored_population(installation).places_in(state, county)
        return run_study(planner, question, places, lambda step: progress(step.done, step.total))

    @property
    def _planner(self) -> Planner:
        if self._loaded is None:
            raise ValueError("this database is closed")
        return self._loaded

    def _planner_as_of(self, as_of: datetime | None) -> Planner:
        moment = _checked_time(as_of, "as_of")
        return self._planner.as_of(moment) if moment else self._planner


def _about_device(
    device: str, controller: str | None, serves_mode1_dbm: int | None, talks_to_portables: bool
) -> Question:
    with refusing_bad_values("invalid-input"):
        return Question(
            device=parse_device_class(device),
            controller=None if controller is None else parse_device_class(controller),
            serves_mode1=serves_mode1_dbm,
            talks_to_portables=talks_to_portables,
        )


def _checked_time(at: datetime | None, name: str = "at") -> datetime | None:
    if at is not None and at.utcoffset() is None:
        raise InvalidInputError("invalid-input", f"{name} needs a time zone, such as datetime.UTC")
    return at
