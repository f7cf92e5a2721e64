"""Finding a TV station's record, for the engineer who wants to check it."""

from typing import Annotated, Any, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.places.search import matching_towns
from wsdb_ingestion.records import TV_STATION
from wsdb_ingestion.tables import entities
from wsdb_rules.callsigns import base_and_suffix, facility_id_in
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS
from wsdb_runtime.access.contacts import ONE_LINE
from wsdb_runtime.http.paging import Page
from wsdb_runtime.http.rate_limit import RateLimiter, address_of
from wsdb_runtime.storage.store import Store

SEARCH_COST = 5  # in look-ups, against the rate limit

ContourOrigin = Literal["computed", "fcc", "computed-and-fcc", "drawn"]
Words = Annotated[str, Field(max_length=500, pattern=ONE_LINE)]

_NAME_WITHOUT_HYPHENS = sa.func.replace(entities.c.name, "-", "", type_=sa.Text)


class StationRecord(BaseModel):
    """One transmitter. Its figures have the export's column names, and are null if not given."""

    entity_id: str = Field(description="For `/v1/map/protection` and `/v1/error-reports`")
    source: str
    callsign: str
    channel: int
    country_code: str
    latitude: float
    longitude: float
    facility_id: str | None = None
    file_number: str | None = None
    service_type: str | None = None
    city: str | None = None
    state: str | None = None
    erp_kw: float | None = None
    height_agl: float | None = Field(None, description="Metres above the ground")
    height_aat: float | None = Field(None, description="Metres above average terrain")
    height_amsl: float | None = Field(None, description="Metres above sea level")
    antenna_rotation: float | None = Field(None, description="Degrees")
    antenna_pattern: str | None = Field(None, description="Pairs of azimuth:relative field")
    contour_origin: ContourOrigin
    caveat: str | None = Field(description="What had to be assumed to draw its contour")


def station_routes(store: Store, limiter: RateLimiter) -> APIRouter:
    async def admit(request: Request) -> None:
        limiter.admit(address_of(request), SEARCH_COST)

    router = APIRouter(dependencies=[Depends(admit)])

    @router.get("/v1/stations")
    def find_stations(
        page: Page,
        q: Annotated[
            Words | None,
            Query(description="A facility ID, or how a call sign or city begins, with any state"),
        ] = None,
        callsign: Annotated[Words | None, Query(description="Whole, as licensed")] = None,
        channel: Annotated[int | None, Query(ge=2, le=EVER_ASSIGNED_CHANNELS[-1])] = None,
    ) -> list[StationRecord]:
        """The TV transmitters in force, best match first. It needs no key, and is rate-limited."""
        query = sa.select(entities).filter_by(kind=TV_STATION)
        if callsign is not None:
            query = query.filter_by(name=callsign.strip().upper())
        if channel is not None:
            query = query.filter_by(station_channel=channel)
        with store.read() as connection:
            if q is not None:
                query = _matching(connection, query, q)
            query = query.order_by(entities.c.name, entities.c.station_channel, entities.c.id)
            return list(map(_record, connection.execute(page.of(query))))

    return router


def _matching(connection: sa.Connection, query: sa.Select[Any], words: str) -> sa.Select[Any]:
    """Keeps the stations that the words may mean: by call sign, whole city, then start of city."""
    if facility_id := facility_id_in(words):
        return query.where(_field("facility_id") == facility_id)
    base, suffix = base_and_suffix(words)
    if not base:
        return query.where(sa.false())
    has_base = _NAME_WITHOUT_HYPHENS.startswith(base, autoescape=True)
    city, state = (sa.func.coalesce(_field(name), "") for name in ("city", "state"))
    licensed = connection.execute(query.with_only_columns(city, state))
    towns = matching_towns(words, {(name, code) for name, code in licensed})
    town = sa.tuple_(city, state)
    rank = sa.case(
        (_NAME_WITHOUT_HYPHENS.in_([base + suffix]), 0),
        (has_base, 1),
        (town.in_([each for each, is_whole in towns.items() if is_whole]), 2),
        else_=3,
    )
    return query.where(has_base | town.in_(list(towns))).order_by(rank)


def _field(name: str) -> sa.ColumnElement[str]:
    return entities.c.rows[0, name].as_string()  # type: ignore[no-any-return]


def _record(row: sa.Row[Any]) -> StationRecord:
    entity, (fields,) = ProtectedEntity.FromString(row.entity), row.rows
    given = {name: value for name, value in fields.items() if value != ""}
    origin = _contour_origin(entity, is_drawn="drawing" in fields)
    caveat = None if origin == "fcc" else entity.caveat or None
    own = {"entity_id": row.id, "source": row.source, "contour_origin": origin, "caveat": caveat}
    return StationRecord.model_validate(given | own)


def _contour_origin(entity: ProtectedEntity, is_drawn: bool) -> ContourOrigin:
    if entity.tv_station.is_fcc_contour_added:
        return "computed-and-fcc"
    if entity.tv_station.computed_contour:  # ours is kept aside only when the FCC's replaces it
        return "fcc"
    return "drawn" if is_drawn else "computed"
