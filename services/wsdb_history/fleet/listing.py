"""A fleet as a list, as totals, and as marks on a map."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_directory import search
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.fleet.states import DeviceState
from wsdb_rules.devices import DeviceClass

MOST_SQUARES_ACROSS = 64
SMALLEST_SQUARE_DEG = 2**-17  # under a metre


class FleetDevice(BaseModel, from_attributes=True):
    account: str
    fcc_id: str
    serial: str
    device_class: DeviceClass
    state: DeviceState
    has_lost_channels: bool = Field(
        description="A recent change in the data took channels or power that it has not regained"
    )
    last_seen_at: datetime | None = Field(description="Its last poll that was answered")
    lat: float = Field(description="Its registered site or, if it has none, that of its last poll")
    lon: float
    owner_name: str | None = Field(description="This and the heights come from a registration")
    agl_m: float | None
    haat_m: float | None


class FleetBounds(BaseModel):
    south: float
    west: float
    north: float
    east: float


class FleetTotals(BaseModel):
    total: int
    by_state: dict[DeviceState, int]
    lost_channels: int = Field(description="Of any state")
    bounds: FleetBounds | None = Field(description="Around them all")


class FleetMark(BaseModel, from_attributes=True):
    """The devices in one square of the map that are in the same state."""

    lat: float = Field(description="The mean of their positions")
    lon: float
    devices: int
    state: DeviceState
    has_lost_channels: bool
    account: str | None = Field(description="This, `fcc_id` and `serial` name a lone device")
    fcc_id: str | None
    serial: str | None


class FleetMap(BaseModel):
    square_deg: float
    marks: list[FleetMark]


def device_rows(
    connection: sa.Connection,
    selection: Selection,
    wanted: FleetFilter,
    offset: int = 0,
    limit: int | None = None,
    with_facts: bool = False,
) -> Iterator[sa.Row[Any]]:
    """Lists devices: any whose serial is the whole search, and then those that need attention.

    A row has the fields of a `FleetDevice` in order, and `with_facts` those behind its state.
    """
    device = selection.matching(connection, wanted).c
    order: list[sa.ColumnElement[Any]] = [device.has_lost_channels.desc()]
    if wanted.state is None:
        ranks = {state.value: rank for rank, state in enumerate(DeviceState)}
        order.insert(0, sa.case(ranks, value=device.state))
    if text := wanted.q.strip():
        order.insert(0, search.is_whole_serial(device.search_text, text).desc())
    query = sa.select(*device[tuple(FleetDevice.model_fields)])
    if with_facts:
        query = query.add_columns(*(e for e in device if e.name not in FleetDevice.model_fields))
    query = query.order_by(*order, device.fcc_id, device.serial, device.account)
    return iter(connection.execute(query.offset(offset).limit(limit)))


def totals(connection: sa.Connection, selection: Selection, wanted: FleetFilter) -> FleetTotals:
    device = selection.matching(connection, wanted).c
    groups = connection.execute(
        sa.select(
            device.state,
            sa.func.count().label("devices"),
            sa.func.count().filter(device.has_lost_channels).label("lost"),
            sa.func.min(device.lat).label("south"),
            sa.func.min(device.lon).label("west"),
            sa.func.max(device.lat).label("north"),
            sa.func.max(device.lon).label("east"),
        ).group_by(device.state)
    ).all()
    bounds = None
    if groups:
        bounds = FleetBounds(
            south=min(each.south for each in groups),
            west=min(each.west for each in groups),
            north=max(each.north for each in groups),
            east=max(each.east for each in groups),
        )
    return FleetTotals(
        total=sum(each.devices for each in groups),
        by_state=dict.fromkeys(DeviceState, 0) | {each.state: each.devices for each in groups},
        lost_channels=sum(each.lost for each in groups),
        bounds=bounds,
    )


def map_of(connection: sa.Connection, selection: Selection, wanted: FleetFilter) -> FleetMap:
    """Gathers devices into squares, so that the marks are few whatever the size of the fleet."""
    span_deg = max(wanted.north - wanted.south, wanted.east - wanted.west)
    # A power of two, so that the squares stay where they are while the map is moved.
    square_deg = 2.0 ** math.ceil(
        math.log2(max(span_deg / MOST_SQUARES_ACROSS, SMALLEST_SQUARE_DEG))
    )
    device = selection.matching(connection, wanted).c
    is_alone = sa.func.count() == 1
    query = sa.select(
        sa.func.avg(device.lat).label("lat"),
        sa.func.avg(device.lon).label("lon"),
        sa.func.count().label("devices"),
        device.state,
        device.has_lost_channels,
        *(
            sa.case((is_alone, sa.func.min(device[name]))).label(name)
            for name in ("account", "fcc_id", "serial")
        ),
    ).group_by(
        sa.func.round(device.lat / square_deg),
        sa.func.round(device.lon / square_deg),
        device.state,
        device.has_lost_channels,
    )
    marks = list(map(FleetMark.model_validate, connection.execute(query)))
    return FleetMap(square_deg=square_deg, marks=marks)
