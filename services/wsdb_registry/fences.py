"""15.711(k)(1): stored geo-fences, so that a device and the database hold the same boundary."""

import asyncio
import secrets
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, NotRequired

import msgspec
import shapely
import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from wsdb_events.v1.registry_pb2 import Fence
from wsdb_geo.fences.fence import area_km2, inner_point
from wsdb_geo.fences.fence_files import FENCE_SUFFIXES, FenceChoice, read_fence_files
from wsdb_geo.shapes.shape import geojson_of
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import ONE_LINE
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.checksum import digest
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.concurrency.workers import WorkerPool
from wsdb_runtime.errors import ConflictError, NotFoundError, refusing_bad_values
from wsdb_runtime.files.fields import FenceFileOptions, Metres
from wsdb_runtime.files.text import uploaded_files
from wsdb_runtime.http.app import FENCE_BODY, Name, caller_with_role
from wsdb_runtime.http.declarations import JSON, sends
from wsdb_runtime.http.geojson import Geometry
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import FENCES
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

MOST_STORED_MB = 50  # for one account: every replica of availability holds them all in memory


class _Options(FenceFileOptions):
    name: str = Field("", max_length=200, pattern=ONE_LINE)
    height: Annotated[Metres, Field(ge=0, le=1000)] | None = Field(
        None, description="The antenna's, kept for planning. A device still gives its own."
    )


class FenceSummary(TypedDict):
    """`lat` and `lon` are the point inside it at which the fleet lists its devices."""

    id: str
    name: str
    area_km2: float
    height_m: float | None
    lat: float
    lon: float


class FenceFeature(TypedDict):
    """A GeoJSON feature. `warnings` says what was mended or assumed when its file was read."""

    type: Literal["Feature"]
    id: str
    properties: FenceSummary
    geometry: Geometry
    warnings: NotRequired[list[str]]


class _Stored(NamedTuple):
    id: str
    name: str
    height_m: float | None
    geometry: bytes


def fence_row(connection: sa.Connection, caller: Principal, fence_id: str) -> sa.Row[Any]:
    row = connection.execute(owned_by(caller, tables.fences).filter_by(id=fence_id)).first()
    if row is None:
        raise NotFoundError("no-such-fence", "this account has no such fence")
    return row


def fence_routes(store: Store, keys: Keys, clock: Clock, rules: RuleSet) -> APIRouter:
    router = APIRouter(prefix="/v1/fences")
    holder = Depends(caller_with_role(keys, Role.OPERATOR, Role.DEVICE))
    reader = Depends(caller_with_role(keys, Role.OPERATOR, Role.DEVICE, admits_bound=True))

    workers = WorkerPool("the fence", [__name__])

    def add(fence: Fence, options: _Options) -> None:
        fields: dict[str, object] = {
            "id": fence.id,
            "account": fence.account,
            "geometry": fence.geometry,
        }
        fields |= {"name": options.name, "height_m": options.height}
        with store.write() as connection:
            _check_room(connection, fence)
            connection.execute(tables.fences.insert().values(**fields, created_at=clock()))
            outbox.append(connection, [seal(FENCES, fence.id, fence, clock())])
            audit.record(connection, "store fence", fence.id)

    def find(caller: Principal, fence_id: str) -> _Stored:
        with store.read() as connection:
            row = fence_row(connection, caller, fence_id)
        return _Stored(row.id, row.name, row.height_m, row.geometry)

    @router.post("", status_code=201, openapi_extra=FENCE_BODY, **sends(FenceFeature))
    async def store_fence(
        request: Request,
        caller: Annotated[Principal, holder],
        options: Annotated[_Options, Query()],
    ) -> Response:
        """The body is GeoJSON, KML, KMZ, GPX or a zipped shapefile. A fence never changes."""
        choice = FenceChoice(rules.geo_fence.margin_km, options.feature, options.route_leeway)
        body, fence_id = await request.body(), secrets.token_hex(8)
        labels = fence_id, options.name, options.height
        job = digest(repr(choice).encode() + body), _read, body, choice, *labels
        async with until_abandoned():
            wkb, feature = await workers.call(*job)
        fence = Fence(id=fence_id, account=caller.account, geometry=wkb)
        await asyncio.to_thread(add, fence, options)
        return Response(feature, 201, media_type=JSON)

    @router.get("")
    def list_fences(caller: Annotated[Principal, reader], page: Page) -> list[FenceSummary]:
        query = owned_by(caller, tables.fences).order_by(tables.fences.c.created_at)
        with store.read() as connection:
            return [_properties(row) for row in connection.execute(page.of(query))]

    @router.get("/{fence_id}", **sends(FenceFeature))
    async def show_fence(fence_id: Name, caller: Annotated[Principal, reader]) -> Response:
        """A GeoJSON feature, exactly as availability measures it."""
        stored = await asyncio.to_thread(find, caller, fence_id)
        async with until_abandoned():
            return Response(await workers.call(None, _feature, stored), media_type=JSON)

    @router.delete("/{fence_id}", status_code=204)
    def delete_fence(fence_id: Name, caller: Annotated[Principal, holder]) -> None:
        with store.write() as connection:
            fence_row(connection, caller, fence_id)
            connection.execute(tables.fences.delete().filter_by(id=fence_id))
            outbox.append(connection, [seal(FENCES, fence_id, Fence(id=fence_id), clock())])
            audit.record(connection, "delete fence", fence_id)

    return router


def _read(
    body: bytes, choice: FenceChoice, fence_id: str, name: str, height_m: float | None
) -> tuple[bytes, bytes]:
    """The fence as WKB, and as a feature."""
    with refusing_bad_values("bad-fence"):
        area, notes = read_fence_files(uploaded_files("the fence", body, FENCE_SUFFIXES), choice)
    return area.wkb, _feature(_Stored(fence_id, name, height_m, area.wkb), notes)


def _check_room(connection: sa.Connection, fence: Fence) -> None:
    stored = sa.select(sa.func.sum(sa.func.length(tables.fences.c.geometry)))
    stored_bytes = connection.scalar(stored.where(tables.fences.c.account == fence.account)) or 0
    if stored_bytes + len(fence.geometry) > MOST_STORED_MB * 10**6:
        message = f"an account may store {MOST_STORED_MB} MB of fences; delete some that it has"
        raise ConflictError("too-many-fences", message)


def _properties(row: sa.Row[Any] | _Stored) -> FenceSummary:
    lat, lon = inner_point(area := shapely.from_wkb(row.geometry))
    return {
        "id": row.id,
        "name": row.name,
        "area_km2": round(area_km2(area), 3),
        "height_m": row.height_m,
        "lat": lat,
        "lon": lon,
    }


def _feature(fence: _Stored, warnings: Sequence[str] = ()) -> bytes:
    feature: FenceFeature = {
        "type": "Feature",
        "id": fence.id,
        "properties": _properties(fence),
        "geometry": geojson_of(shapely.from_wkb(fence.geometry)),
    }
    if warnings:
        feature["warnings"] = list(warnings)
    return msgspec.json.encode(feature)
