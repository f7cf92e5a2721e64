"""Draws a station as it would be if it moved, changed or was built. Nothing is stored."""

import math
from typing import Any

import sqlalchemy as sa

from wsdb_directory.archive import ProposedChange, StationProposal
from wsdb_directory.grant_records import Serialized
from wsdb_geo.earth import Position, distance_km
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_ingestion.catalogue import Catalogue, Change, StoredEntity
from wsdb_ingestion.importing.derivation import derive
from wsdb_ingestion.kinds import KEYHOLE_KINDS, KINDS
from wsdb_ingestion.records import BOUNDARY, DOUBTS, TV_STATION, Fields, SourceRecord
from wsdb_ingestion.tables import entities
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_ingestion.zones.station_contours import TALLEST_MAST_M
from wsdb_rules.callsigns import meant_by
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import InvalidInputError, NotFoundError, shown

SOURCE = "what-if"

_COLUMNS = {
    "lat": "latitude",
    "lon": "longitude",
    "channel": "channel",
    "erp_kw": "erp_kw",
    "height_m": "height_agl",
}
_WORDS = {
    "lat": "latitude",
    "lon": "longitude",
    "channel": "channel",
    "erp_kw": "ERP",
    "height_m": "height above ground",
}
_NEW_STATION: Fields = dict.fromkeys(
    (*_COLUMNS.values(), "height_aat", "height_amsl", "antenna_rotation")
) | {"facility_id": "", "country_code": "USA", "service_type": "DTV", "antenna_pattern": ""}


def proposed_change(
    catalogue: Catalogue, rules: RuleSet, terrain: Terrain, proposal: StationProposal
) -> ProposedChange:
    """The change has the station first, and then the receive sites that point at it."""
    named = _transmitters(catalogue, proposal)
    chosen = [each for each in named if proposal.entity_id in (None, each.id)]
    old = max(chosen, key=lambda each: each.entity.tv_station.erp_kw, default=None)
    try:
        row = _row_of(terrain, proposal, old)
        entity = KINDS[TV_STATION].entity_of(rules, terrain, SourceRecord(row))
    except TerrainError as error:
        raise InvalidInputError("no-terrain", str(error)) from error
    entity.id = old.id if old else f"{SOURCE}/{entity.name}"
    new = StoredEntity(TV_STATION, SOURCE, entity, [row])
    if row["country_code"] != "USA":  # which is protected only beyond the border
        derive(rules, [new, *catalogue.in_force(entities.c.kind == BOUNDARY)])
    receivers = [
        each
        for each in catalogue.in_force(entities.c.kind.in_(KEYHOLE_KINDS))
        if each.entity.receive_site.received_callsign == entity.name
    ]
    stations = [entity, *(each.entity for each in named if each is not old)]
    draw_keyholes(rules, [each.entity for each in receivers], stations)

    warnings = [f"its contour is an estimate: {entity.caveat}"] * bool(entity.caveat)
    if old and (old.entity.tv_station.computed_contour or "drawing" in old.rows[0]):
        warnings.append("its present contour was not computed here, so some losses come of that")
    if len(named) > 1:
        which = "the one named" if proposal.entity_id else "the strongest"
        warnings.append(f"{entity.name} has {len(named)} transmitters, and only {which} changes")
    return ProposedChange(
        change=Serialized(content=Change([new, *receivers]).published().SerializeToString()),
        summary=_summary(old.rows[0] if old else None, row),
        warnings=warnings,
    )


def _transmitters(catalogue: Catalogue, proposal: StationProposal) -> list[StoredEntity]:
    """Finds all that have the station's call sign, which may be given without its suffix."""
    is_station, callsign = entities.c.kind == TV_STATION, (proposal.callsign or "").upper()
    if proposal.entity_id:
        if not (found := catalogue.in_force(is_station, entities.c.id == proposal.entity_id)):
            raise NotFoundError("no-such-station", f"no station is {shown(proposal.entity_id)}")
        callsign = found[0].entity.name
    names = catalogue.connection.scalars(sa.select(entities.c.name).where(is_station))
    if len(meant := meant_by(callsign, names) if callsign else []) > 1:
        raise InvalidInputError("invalid-input", f"{shown(callsign)} could be {' or '.join(meant)}")
    return catalogue.in_force(is_station, entities.c.name.in_(meant))


def _row_of(terrain: Terrain, proposal: StationProposal, old: StoredEntity | None) -> Fields:
    """A station keeps all that the proposal leaves out, and its mast goes with it."""
    given = {_COLUMNS[k]: v for k, v in proposal if k in _COLUMNS and v is not None}
    name = proposal.callsign.upper() if proposal.callsign else "A station"
    row: dict[str, Any] = _NEW_STATION | (old.rows[0] if old else {"callsign": name}) | given
    row.pop(DOUBTS, None)
    is_remounted = not old or "drawing" in row or bool(given.keys() & {"latitude", "height_agl"})
    if old and is_remounted and not proposal.height_m:
        row["height_agl"] = _mast_m(terrain, old.rows[0])
    needed = [k for k, column in _COLUMNS.items() if row[column] is None]
    if needed := [each for each in needed if each != "height_m" or is_remounted]:
        lack = f"the record of {row['callsign']} has too little" if old else "it is a new station"
        if proposal.callsign and not old:
            lack = f"no station {shown(name)} is on record, so {lack}"
        wanted = ", ".join(_WORDS[each] for each in needed)
        raise InvalidInputError("invalid-input", f"{lack}: give its {wanted}")
    if old and not given:
        raise InvalidInputError("invalid-input", f"give what changes: {', '.join(_WORDS.values())}")
    if is_remounted:
        ground_m = terrain.elevation_m(Position(row["latitude"], row["longitude"]))
        row["height_amsl"] = None if math.isnan(ground_m) else ground_m + row["height_agl"]
        row["height_aat"] = None
    return row


def _mast_m(terrain: Terrain, row: Fields) -> float | None:
    """Finds an antenna's height above the ground. Most records give only that above the sea."""
    ground_m = terrain.elevation_m(Position(row["latitude"], row["longitude"]))
    heights_m = row.get("height_agl"), round((row.get("height_amsl") or math.nan) - ground_m, 0)
    return next((each for each in heights_m if 0 < (each or 0) <= TALLEST_MAST_M), None)


def _summary(old: Fields | None, new: Fields) -> str:
    site = Position(new["latitude"], new["longitude"])
    verb = "is built at"
    if old:
        km = distance_km(Position(old["latitude"], old["longitude"]), site)
        verb = f"moves {km:,.1f} km to" if km else "stays at"
    channel = f"channel {new['channel']}"
    if old and old["channel"] != new["channel"]:
        channel += f" in place of {old['channel']}"
    mast = f", {new['height_agl']:g} m above the ground" if new["height_agl"] else ""
    return f"{new['callsign']} {verb} {site}, on {channel}, with {new['erp_kw']:g} kW{mast}."
