"""What a station that moves, or is built, would take from a fleet."""

from typing import Any

import shapely
from pydantic import Field

from wsdb_directory.archive import ProposedChange, StationProposal
from wsdb_directory.forecasts import Forecast
from wsdb_events.v1.protection_pb2 import ChangeFeed
from wsdb_geo.shapes.shape import geojson_of
from wsdb_planning.answers.answer import DEMO_WARNING
from wsdb_protection.replica import Snapshot
from wsdb_runtime.access.contacts import Line

MOST_DEVICES_LISTED = 1000


class WhatIfRequest(StationProposal, extra="forbid"):
    account: Line | None = Field(None, description="For an administrator, only this account's")

    def proposal(self) -> StationProposal:
        return StationProposal(**self.model_dump(exclude={"account"}))


class WhatIf(Forecast):
    change: str = Field(description="What was supposed, in words")
    contour: dict[str, Any] | None = Field(description="The station's new contour, as GeoJSON")
    data_version: int = Field(description="The version that the change was made to")
    warnings: list[str]


def what_if(proposed: ProposedChange, before: Snapshot, forecast: Forecast) -> WhatIf:
    zones = ChangeFeed.FromString(proposed.change.content).entities[0].entity.zones
    return WhatIf(
        change=proposed.summary,
        contour=geojson_of(shapely.from_wkb(zones[0].geometry)) if zones else None,
        data_version=before.version,
        warnings=[DEMO_WARNING] * before.is_demo + proposed.warnings,
        **dict(forecast),
    )
