"""Counts what devices would lose, from their powers before and after a change to the data."""

import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from wsdb_directory.forecasts import (
    AccountForecast,
    ChannelTotal,
    Forecast,
    ForecastChannel,
    ForecastDevice,
    LossTotals,
)
from wsdb_directory.grant_records import GRANTS_IN_A_CALL
from wsdb_engine import Powers, Query
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_rules.channels import TV_CHANNELS
from wsdb_rules.levels import powers_dbm
from wsdb_rules.ruleset import RuleSet

LEAST_DEVICES_LISTED = 20  # for each account

PowersDbm = Mapping[int, float]


class _Loss(NamedTuple):
    """What one device would lose. It is small, since there may be a million."""

    is_left_with_nothing: bool
    channels: tuple[tuple[int, float, float], ...]
    """Each is a channel, its power now, and its power then or 0."""
    lat: float
    lon: float

    @property
    def severity(self) -> tuple[bool, int, int]:
        gone = sum(not remaining_dbm for *_, remaining_dbm in self.channels)
        return self.is_left_with_nothing, gone, len(self.channels)


def steady_powers_dbm(rules: RuleSet, query: Query, periods: Iterable[Powers]) -> PowersDbm:
    """Returns the power that each channel has throughout some periods."""
    first, *later = (powers_dbm(rules, query.device_class, each.levels) for each in periods)
    return {
        channel: min([dbm, *(each[channel] for each in later)])
        for channel, dbm in first.items()
        if all(channel in each for each in later)
    }


class LossCount:
    """Give it each of the grants under `keys`. Those that `most_s` leaves no time for are said."""

    def __init__(self, keys: Sequence[str], most_s: float) -> None:
        self._keys, self._deadline = keys, time.monotonic() + most_s
        self._checked: set[tuple[str, str, str]] = set()
        self._losses: dict[str, dict[tuple[str, str], _Loss]] = defaultdict(dict)
        self._alike: dict[object, tuple[tuple[int, float, float], ...]] = {}

    @property
    def has_time(self) -> bool:
        return time.monotonic() < self._deadline

    def pages(self) -> Iterator[Sequence[str]]:
        for start in range(0, len(self._keys), GRANTS_IN_A_CALL):
            if self.has_time:
                yield self._keys[start : start + GRANTS_IN_A_CALL]

    def add(self, grant: Grant, before: PowersDbm, after: PowersDbm) -> None:
        """What an earlier change has already taken from the grant is not this one's doing."""
        self._checked.add((grant.account, grant.fcc_id, grant.serial))
        held = {c: min(dbm, before[c]) for c, dbm in grant.powers_dbm.items() if c in before}
        cut = tuple(
            (c, dbm, after.get(c, 0)) for c, dbm in sorted(held.items()) if after.get(c, 0) < dbm
        )
        if not cut:
            return
        # A channel that was open, and that it was not granted, is of no use to it afterwards.
        left = (c for c in after if c in TV_CHANNELS and (c in held or c not in before))
        loss = _Loss(
            not any(left), self._alike.setdefault(cut, cut), grant.site.lat, grant.site.lon
        )
        own, name = self._losses[grant.account], (grant.fcc_id, grant.serial)
        # A device that polled in a batch counts once, at the worst of its places.
        own[name] = max(loss, own.get(name, loss), key=lambda each: each.severity)

    def forecast(self, most_listed: int) -> Forecast:
        """Sums up. The accounts share `most_listed` devices between them."""
        most = max(LEAST_DEVICES_LISTED, most_listed // max(1, len(self._losses)))
        accounts = [
            AccountForecast(
                account=account, devices=_worst(own, most), **dict(_totals(own.values()))
            )
            for account, own in sorted(self._losses.items())
        ]
        accounts.sort(key=lambda each: (-each.devices_left_with_nothing, -each.devices_losing))
        in_reach = len({key.partition("\t")[0] for key in self._keys})
        return Forecast(
            devices_in_reach=in_reach,
            devices_not_checked=in_reach - len(self._checked),
            accounts=accounts,
            **dict(_totals([each for own in self._losses.values() for each in own.values()])),
        )


def _totals(losses: Collection[_Loss]) -> LossTotals:
    counts = Counter((c, not dbm) for each in losses for c, _, dbm in each.channels)
    return LossTotals(
        devices_losing=len(losses),
        devices_left_with_nothing=sum(each.is_left_with_nothing for each in losses),
        channels=[
            ChannelTotal(
                channel=c, devices_losing_it=counts[c, True], devices_losing_power=counts[c, False]
            )
            for c in sorted({channel for channel, _ in counts})
        ],
    )


def _worst(losses: Mapping[tuple[str, str], _Loss], most: int) -> list[ForecastDevice]:
    ranked = sorted(sorted(losses.items()), key=lambda each: each[1].severity, reverse=True)
    return [
        ForecastDevice(
            fcc_id=fcc_id,
            serial=serial,
            lat=loss.lat,
            lon=loss.lon,
            losses=[
                ForecastChannel(channel=channel, granted_dbm=dbm, remaining_dbm=left_dbm or None)
                for channel, dbm, left_dbm in loss.channels
            ],
            is_left_with_nothing=loss.is_left_with_nothing,
        )
        for (fcc_id, serial), loss in ranked[:most]
    ]
