"""The services that 15.712 protects, as seen from one device."""

from enum import Enum, StrEnum
from functools import cache
from typing import NamedTuple

from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS, adjacent_channels


class Relation(StrEnum):
    CO_CHANNEL = "co-channel"
    ADJACENT = "adjacent"


class Protection(Enum):
    """One test of 15.712: the paragraph, and what the distance is measured to."""

    TV_CONTOUR = "15.712(a)(2)", "contour"
    FOREIGN_TV_CONTOUR = "15.712(g)", "contour"
    RECEIVE_SITE = "15.712(b)", "receive site"
    RECEIVE_CO_CHANNEL_SECTOR = "15.712(b)", "receive path"
    RECEIVE_ADJACENT_SECTOR = "15.712(b)", "near receive path"
    LINK_SITE = "15.712(c)", "link receiver"
    LINK_CO_CHANNEL_SECTOR = "15.712(c)", "link path"
    LINK_ADJACENT_SECTOR = "15.712(c)", "near link path"
    LAND_MOBILE_CITY = "15.712(d)(1)", "land mobile centre"
    LAND_MOBILE_WAIVER = "15.712(d)(2)", "land mobile site"
    OFFSHORE_ZONE = "15.712(e)", "area"
    RADIO_ASTRONOMY = "15.712(h)(1)", "site"
    VOLUNTARY_RADIO_ASTRONOMY = "15.712(h)(1), voluntary", "site"
    CHANNEL_37_AREA = "15.712(h)(2)", "area"
    MICROPHONE = "15.712(f)", "microphone site"
    DOWNLINK_AREA = "15.712(i)", "600 MHz downlink area"
    UPLINK_AREA = "15.712(i)", "600 MHz uplink area"
    TELEMETRY_FACILITY = "15.712(j)", "medical telemetry"
    HAWAII = "15.712(k)", "area"

    __hash__ = object.__hash__  # Enum's own is written in Python, and an answer takes hundreds

    def __init__(self, cite: str, measured_to: str) -> None:
        self.cite = cite
        self.measured_to = measured_to


TV_CONTOURS = (Protection.TV_CONTOUR, Protection.FOREIGN_TV_CONTOUR)
LICENSEE_AREAS = (Protection.DOWNLINK_AREA, Protection.UPLINK_AREA)


class Incumbent(NamedTuple):
    protection: Protection
    name: str
    channel: int | None
    """None where every channel is protected."""
    distance_km: float
    """Zero inside an area."""
    entity_id: str = ""
    is_beside: bool = False
    """For a 600 MHz licensee, whose blocks are not channels: `channel` is near one, not on it."""

    def affected_channels(self) -> list[tuple[int, Relation]]:
        return list(_affected_channels(self.protection, self.channel, self.is_beside))


@cache
def _affected_channels(
    protection: Protection, channel: int | None, is_beside: bool
) -> tuple[tuple[int, Relation], ...]:
    if channel is None:
        return tuple((each, Relation.CO_CHANNEL) for each in EVER_ASSIGNED_CHANNELS)
    if protection in LICENSEE_AREAS:
        return ((channel, Relation.ADJACENT if is_beside else Relation.CO_CHANNEL),)
    beside = ((each, Relation.ADJACENT) for each in adjacent_channels(channel))
    return (channel, Relation.CO_CHANNEL), *beside
