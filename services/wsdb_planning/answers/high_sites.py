"""15.709(g)(1)(ii): what a plan for a high site may name, and which stations it must tell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import msgspec

from wsdb_engine.query import Query
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import neighbourhood
from wsdb_rules.ceilings import may_use_low_power, needs_notice
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.grants import grant, separated_powers_dbm
from wsdb_rules.high_sites import stations_to_notify
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.ruleset import RuleSet


class StationOwedNotice(msgspec.Struct, frozen=True, order=True):
    callsign: str
    channel: int
    from_dbm: float
    """The lowest power step at which it must be told."""


class PreviewedChannel(msgspec.Struct, frozen=True):
    channel: int
    max_eirp_dbm: float
    notify: list[StationOwedNotice]


class PlanPreview(msgspec.Struct, frozen=True):
    """The channels that a plan may name at a site, and the stations that each would affect."""

    height_m: float
    haat_m: float
    needs_notice: bool
    demo: bool
    power_steps_dbm: list[float]
    channels: list[PreviewedChannel]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class PlannedSite:
    """A site and its lasting neighbours. Bookings are left out, since a plan outlasts them."""

    rules: RuleSet
    device: Device
    incumbents: list[Incumbent]
    lawful_dbm: dict[int, float]
    facility_ids: dict[str, str]
    """By entity id."""
    warnings: tuple[str, ...]
    is_demo: bool

    @classmethod
    async def measured(cls, answers: Answers, query: Query) -> Self:
        rules, snapshot = answers.rules, answers.snapshot()
        zones = neighbourhood(snapshot, query).zones
        found = await answers.measure(query, zones)
        device = query.device(found.haat_m)
        channels = grant(rules, device, found.incumbents, found.less_congested).channels
        return cls(
            rules,
            device,
            found.incumbents,
            separated_powers_dbm(rules, device.device_class, channels),
            {zone.owner.id: zone.owner.facility_id for zone in zones},
            found.warnings,
            snapshot.is_demo,
        )

    @property
    def power_steps_dbm(self) -> list[float]:
        """The powers at which it is worth planning, lowest first."""
        rules, device = self.rules, self.device
        if device.device_class is DeviceClass.NARROWBAND:
            return [rules.narrowband.separated_as_dbm]
        is_too_high = device.device_class is DeviceClass.FIXED and not may_use_low_power(
            rules, device
        )
        return list(rules.power.steps_dbm[1:] if is_too_high else rules.power.steps_dbm)

    def allowed_dbm(self, asked_dbm: Mapping[int, float]) -> dict[int, float]:
        """Holds each channel to its own lawful power, and leaves out those that are closed."""
        return {
            channel: min(dbm, self.lawful_dbm[channel])
            for channel, dbm in asked_dbm.items()
            if channel in self.lawful_dbm
        }

    def affected(
        self, powers_dbm: Mapping[int, float], among: Iterable[Incumbent] | None = None
    ) -> list[Incumbent]:
        """The stations that are owed notice of these powers."""
        if not needs_notice(self.rules, self.device):
            return []
        candidates = self.incumbents if among is None else among
        return stations_to_notify(self.rules, self.device, powers_dbm, candidates)

    def preview(self) -> PlanPreview:
        near = self.affected(self.lawful_dbm)
        top_dbm = max(self.lawful_dbm.values(), default=0)
        steps_dbm = [dbm for dbm in self.power_steps_dbm if dbm <= top_dbm]

        def owed_notice(channel: int) -> list[StationOwedNotice]:
            from_dbm = {
                (station.name, station.channel): dbm
                for dbm in reversed(steps_dbm)
                for station in self.affected(self.allowed_dbm({channel: dbm}), near)
                if station.channel
            }
            return sorted(StationOwedNotice(*station, dbm) for station, dbm in from_dbm.items())

        return PlanPreview(
            height_m=self.device.agl_m,
            haat_m=round(self.device.haat_m, 1),
            needs_notice=needs_notice(self.rules, self.device),
            demo=self.is_demo,
            power_steps_dbm=steps_dbm,
            channels=[
                PreviewedChannel(channel, dbm, owed_notice(channel))
                for channel, dbm in self.lawful_dbm.items()
                if channel <= self.rules.spectrum.highest_channel_below_602_mhz
            ],
            warnings=self.warnings,
        )
