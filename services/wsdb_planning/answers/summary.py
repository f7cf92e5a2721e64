"""A planning answer without its reasons: what one row of a spreadsheet holds."""

from typing import NamedTuple

from wsdb_geo.terrain.provenance import TileUsed
from wsdb_planning.answers.answer import PlanningAnswer
from wsdb_rules.devices import DeviceClass


class AnswerSummary(NamedTuple):
    """Holds a `PlanningAnswer` without its reasons. The fields that they share mean the same."""

    lat: float
    lon: float
    device: DeviceClass
    height_m: float
    haat_m: float
    powers_dbm: dict[int, float]
    """The power on each channel that is open."""
    duplex_gap_dbm: float | None
    needs_notice: bool
    data_version: int
    terrain: tuple[TileUsed, ...]
    warnings: list[str]


def summary_of(answer: PlanningAnswer) -> AnswerSummary:
    return AnswerSummary(
        answer.lat,
        answer.lon,
        answer.device,
        answer.height_m,
        answer.haat_m,
        {each.channel: each.max_eirp_dbm for each in answer.channels if each.max_eirp_dbm},
        answer.duplex_gap.max_eirp_dbm,
        answer.needs_notice,
        answer.data_version,
        answer.terrain,
        answer.warnings,
    )
