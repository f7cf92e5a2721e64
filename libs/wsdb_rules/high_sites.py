"""15.709(g)(1)(ii): notice to broadcasters of a site above 250 m HAAT."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from wsdb_rules.devices import Device
from wsdb_rules.incumbents import TV_CONTOURS, Incumbent
from wsdb_rules.kinds import haat_row
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import required_km


def stations_to_notify(
    rules: RuleSet, device: Device, powers_dbm: Mapping[int, float], incumbents: Iterable[Incumbent]
) -> list[Incumbent]:
    """Paragraph (A): the stations that would be too close if the antenna were 50 m higher."""
    higher = replace(device, haat_m=device.haat_m + rules.height.notice_margin_m)

    def is_affected(station: Incumbent) -> bool:
        separations_km = (
            required_km(rules, higher, powers_dbm[channel], station.protection, relation)
            for channel, relation in station.affected_channels()
            if channel in powers_dbm
        )
        return any(km is not None and station.distance_km <= km for km in separations_km)

    return [each for each in incumbents if each.protection in TV_CONTOURS and is_affected(each)]


def earliest_start(rules: RuleSet, last_notice: datetime) -> datetime:
    """Paragraph (C): a site may transmit only once the waiting period after its last notice is
    over.
    """
    return last_notice + timedelta(hours=rules.height.notice_hours)


def notice_covers_site(
    rules: RuleSet, noticed_haat_m: float, haat_m: float, moved_m: float
) -> bool:
    """Paragraph (E): a notice holds until the site moves over 100 m or rises a table row."""
    is_higher = haat_row(rules, haat_m) > haat_row(rules, noticed_haat_m)
    return moved_m <= rules.height.new_notice_move_m and not is_higher


def notice_covers_powers(noticed_dbm: Mapping[int, float], powers_dbm: Mapping[int, float]) -> bool:
    """Paragraph (E): a notice covers no higher power than it named, and no other channel."""
    return all(dbm <= noticed_dbm.get(channel, 0) for channel, dbm in powers_dbm.items())


def added_uncertainty_m(rules: RuleSet, noticed_m: float, uncertainty_m: float) -> float:
    """By how much a site's location uncertainty has grown since its notice, in metres.

    That counts as a move, because the site may be so much nearer a station that was not told.
    """
    return max(0.0, uncertainty_m - max(noticed_m, rules.location.assumed_uncertainty_m))
