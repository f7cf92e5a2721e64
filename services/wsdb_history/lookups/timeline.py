"""One device's grants in order, with the reason for each channel or power that it lost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_events.channel_powers import unpack_powers
from wsdb_geo.earth import Position, distance_km
from wsdb_history.grants.gaps import HistoryGap, gaps_within
from wsdb_history.grants.interval_store import intervals_of_device
from wsdb_history.grants.intervals import GrantInterval
from wsdb_history.grants.protected_sites import SiteZone, booked_zones_near
from wsdb_history.grants.spans import Horizon, Span, Timed, time_of
from wsdb_history.grants.uses import uses_within
from wsdb_history.lookups.loss_times import LossPeriod, standing_periods
from wsdb_history.tables import grant_losses
from wsdb_rules.channels import adjacent_channels
from wsdb_rules.incumbents import Protection
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import reach_km
from wsdb_runtime.messaging.topics import account_key

MOST_INTERVALS = 200
# The history does not keep a device's location uncertainty, which widens every separation.
UNCERTAINTY_KM = 1.0
MOVE_KM = 0.05


class GrantedChannel(BaseModel):
    channel: int
    max_eirp_dbm: float


class LostChannel(BaseModel):
    channel: int
    granted_dbm: float
    remaining_dbm: float | None = Field(description="Null where the channel is gone")
    reason: str
    periods: list[LossPeriod] = Field(
        description="The next few. There are none once its booking is over or cancelled."
    )


class TimelineGrant(Timed):
    account: str
    last_poll: datetime
    data_version: int
    lat: float
    lon: float
    has_fence: bool = Field(description="The position is then the middle of the fence")
    height_m: float
    device_class: str
    channels: list[GrantedChannel]
    reason: str | None = Field(description="Why it got nothing, or less than its place allows")
    losses: list[LostChannel] = Field(description="What it lacks of the grant before")
    has_lapsed: bool = Field(description="It ran out before a later poll was answered")


class ReportedUse(BaseModel):
    reported_at: datetime
    last_reported_at: datetime
    channels: list[GrantedChannel]


class Timeline(BaseModel):
    grants: list[TimelineGrant] = Field(description="Newest first")
    is_cut_short: bool = Field(
        description="There are earlier ones. Ask again with an earlier `to`."
    )
    standing_losses: list[LostChannel] = Field(
        description="What changes in the data have taken, and no later poll has given back in full"
    )
    uses: list[ReportedUse] = Field(description="Newest first")
    gaps: list[HistoryGap]


def timeline_of(
    connection: sa.Connection,
    rules: RuleSet,
    horizon: Horizon,
    names: Mapping[str, str],
    span: Span,
) -> Timeline:
    """Builds a device's timeline. `names` has its fcc_id and serial, and perhaps an account."""
    kept = horizon.kept_part(span)
    # One more than is shown, so that the oldest shown can be compared with it.
    intervals = intervals_of_device(connection, names, kept, MOST_INTERVALS + 1) if kept else []
    query = sa.select(grant_losses).filter_by(**names).order_by("data_version", "channel")
    losses = connection.execute(query).all()
    reasons, grants = _LossReasons(connection, rules, losses), []
    before: dict[tuple[str, int], tuple[GrantInterval, TimelineGrant]] = {}
    for each in intervals:
        earlier, earlier_shown = before.get((each.account, each.place), (None, None))
        if earlier and earlier_shown:
            earlier_shown.has_lapsed = earlier.to_s < each.from_s
        lost = list(reasons.losses_between(earlier, each)) if earlier else []
        grants.append(
            shown := _shown(each, lost, has_lapsed=each.to_s < min(span.to_s, horizon.now_s))
        )
        before[each.account, each.place] = each, shown

    keys = {account_key(each.account, each.fcc_id, each.serial) for each in intervals}
    uses = [use for own in uses_within(connection, keys, kept or span).values() for use in own]
    uses.sort(key=lambda use: -use.from_s)
    standing = {each.channel: each for each in losses if each.regained_at_s is None}
    return Timeline(
        grants=grants[::-1][:MOST_INTERVALS],
        is_cut_short=len(grants) > MOST_INTERVALS,
        standing_losses=[
            LostChannel(
                channel=channel,
                granted_dbm=each.granted_dbm,
                remaining_dbm=each.remaining_dbm or None,
                reason=each.reason,
                periods=standing_periods(connection, each, horizon.now_s),
            )
            for channel, each in sorted(standing.items())
        ],
        uses=[
            ReportedUse(
                reported_at=time_of(use.from_s),
                last_reported_at=time_of(use.last_report_s),
                channels=_listed(use.powers_dbm),
            )
            for use in uses[:MOST_INTERVALS]
        ],
        gaps=gaps_within(connection, horizon, span),
    )


@dataclass(frozen=True)
class _LossReasons:
    connection: sa.Connection
    rules: RuleSet
    reviewed: Sequence[sa.Row[Any]]
    """The losses that availability found when a new data version reached the device's grants."""

    def losses_between(self, old: GrantInterval, new: GrantInterval) -> Iterator[LostChannel]:
        powers_dbm = _powers_dbm(new)
        lost = {c: dbm for c, dbm in _powers_dbm(old).items() if powers_dbm.get(c, 0) < dbm}
        whole = (new.reason or _own_change(old, new)) if lost else None
        booked = list(self._booked_at(new)) if lost and not whole else []
        for channel, dbm in lost.items():
            bookings = [zone for zone in booked if _takes(zone, channel)]
            ends_s = (e for zone in bookings for s, e in zone.windows_s if s <= new.from_s < e)
            yield LostChannel(
                channel=channel,
                granted_dbm=dbm,
                remaining_dbm=powers_dbm.get(channel),
                reason=whole or self._reason(old, new, channel, bookings),
                periods=[LossPeriod.of(new.from_s, max(ends_s, default=None))],
            )

    def _reason(
        self, old: GrantInterval, new: GrantInterval, channel: int, bookings: Sequence[SiteZone]
    ) -> str:
        versions = range(old.last_data_version + 1, new.data_version + 1)
        found = [each for each in self.reviewed if each.data_version in versions]
        if own := [each for each in found if each.channel == channel]:
            return str(own[-1].reason)
        if bookings:
            return f"{bookings[0].protection.cite}: {bookings[0].name} has booked it nearby"
        gone = _powers_dbm(old).keys() - _powers_dbm(new).keys()
        if channel not in gone and (neighbours := gone.intersection(adjacent_channels(channel))):
            return f"its power depends on channel {min(neighbours)}, which was lost"
        changed = ", or the data changed while it held no grant" if old.to_s < new.from_s else ""
        return f"its fix, uncertainty or capabilities changed{changed}"

    def _booked_at(self, interval: GrantInterval) -> Iterator[SiteZone]:
        place, margin_km = Position(interval.lat, interval.lon), interval.radius_km + UNCERTAINTY_KM
        furthest_km = reach_km(self.rules, Protection.MICROPHONE) + margin_km
        for zone in booked_zones_near(self.connection, place, furthest_km, interval.from_s):
            if zone.shape.distance_km(place) <= reach_km(self.rules, zone.protection) + margin_km:
                yield zone


def _takes(booking: SiteZone, channel: int) -> bool:
    beside = {each for own in booking.channels for each in adjacent_channels(own)}
    is_link = booking.protection is not Protection.MICROPHONE
    return channel in booking.channels or (is_link and channel in beside)


def _own_change(old: GrantInterval, new: GrantInterval) -> str | None:
    if old.fence_id != new.fence_id:
        return "its fence changed"
    if (km := distance_km(Position(old.lat, old.lon), Position(new.lat, new.lon))) > MOVE_KM:
        return f"it moved {km:,.1f} km"
    if old.agl_m != new.agl_m:
        return f"its antenna went from {old.agl_m:g} m to {new.agl_m:g} m"
    if old.device_class != new.device_class:
        return f"it asked as {new.device_class}, and no longer as {old.device_class}"
    return None


def _shown(interval: GrantInterval, losses: list[LostChannel], has_lapsed: bool) -> TimelineGrant:
    return TimelineGrant(
        start=time_of(interval.from_s),
        end=time_of(interval.to_s),
        account=interval.account,
        last_poll=time_of(interval.last_poll_s),
        data_version=interval.data_version,
        lat=interval.lat,
        lon=interval.lon,
        has_fence=bool(interval.fence_id),
        height_m=interval.agl_m,
        device_class=interval.device_class,
        channels=_listed(_powers_dbm(interval)),
        reason=interval.reason or None,
        losses=losses,
        has_lapsed=has_lapsed,
    )


def _powers_dbm(interval: GrantInterval) -> dict[int, float]:
    powers = unpack_powers(interval.channel_powers).items()
    return {channel: whole_dbm or peak_dbm for channel, (whole_dbm, peak_dbm) in powers}


def _listed(powers_dbm: Mapping[int, float]) -> list[GrantedChannel]:
    return [GrantedChannel(channel=c, max_eirp_dbm=dbm) for c, dbm in sorted(powers_dbm.items())]
