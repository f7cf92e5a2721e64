"""A network as it is asked about, and the checks that it must pass."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from wsdb_geo.earth import distance_km
from wsdb_planning.advice.reception import CHANNELS, USUAL_SENSITIVITY_DBM, checked_sensitivity_dbm
from wsdb_planning.advice.sites import LONGEST_PATH_KM, Site, check_within_reach, marked_towers
from wsdb_rules.channels import TV_CHANNELS
from wsdb_runtime.errors import InvalidInputError

MOST_TOWERS, MOST_CUSTOMERS = 20, 2000
MOST_CUSTOMERS_ON_EVERY_CHANNEL = 500  # beyond it, listing each link 35 times is many megabytes


class Network(NamedTuple):
    sites: list[Site]
    """At least one of these is marked as a tower."""
    sensitivity_dbm: float
    lowest_channel: int
    excluded_channels: frozenset[int]
    survey_channel: int | None
    """The channel on which signal and noise were measured. With None, they count for all."""

    @property
    def tower_numbers(self) -> list[int]:
        return [number for number, site in enumerate(self.sites) if site.is_tower]

    @property
    def lists_every_channel(self) -> bool:
        """Says whether the answer has the links on every channel, and not only those planned."""
        is_small = len(self.sites) <= 1 + MOST_CUSTOMERS_ON_EVERY_CHANNEL
        return is_small and len(self.tower_numbers) == 1

    def pinned_to(self, channel: int) -> "Network":
        """Returns a network of one tower with that tower pinned to a channel."""
        if len(self.tower_numbers) > 1:
            raise _invalid("there are several towers; pin each one in a column titled Channel")
        sites = [each._replace(channel=channel) if each.is_tower else each for each in self.sites]
        return checked_network(sites, *self[1:])

    def may_use(self, tower: Site, channel: int) -> bool:
        """Says whether the asker lets a tower use a channel. The rules may still close it."""
        is_excluded = channel in self.excluded_channels or channel in tower.excluded_channels
        return channel >= self.lowest_channel and not is_excluded


def checked_network(
    sites: Sequence[Site],
    sensitivity_dbm: float = USUAL_SENSITIVITY_DBM,
    lowest_channel: int = TV_CHANNELS[0],
    excluded_channels: Collection[int] = (),
    survey_channel: int | None = None,
) -> Network:
    check_site_count(len(sites))
    marks = marked_towers([site.is_tower for site in sites])
    sites = [site._replace(is_tower=mark) for site, mark in zip(sites, marks, strict=True)]
    towers = [site for site in sites if site.is_tower]
    if len(towers) > MOST_TOWERS or len(sites) - len(towers) > MOST_CUSTOMERS:
        raise _too_many(f"{len(towers):,} towers and {len(sites) - len(towers):,} customers")
    if lowest_channel not in TV_CHANNELS:
        raise _invalid(f"{lowest_channel} is not a TV channel, 2 to 36")
    _check_channels("the network", [*excluded_channels, survey_channel])
    network = Network(
        sites,
        checked_sensitivity_dbm(sensitivity_dbm),
        lowest_channel,
        frozenset(excluded_channels),
        survey_channel,
    )
    for site in sites:
        if site.is_tower:
            _check_tower(network, site)
        else:
            _check_customer(towers, site)
    return network


def check_site_count(count: int) -> None:
    if not 1 <= count <= MOST_TOWERS + MOST_CUSTOMERS:
        raise _too_many(f"{count:,} sites")


def _check_tower(network: Network, tower: Site) -> None:
    _check_channels(tower.name, [*tower.excluded_channels, tower.channel])
    if tower.is_surveyed or tower.measured_dbm is not None:
        raise _invalid(f"{tower.name} is a tower; a survey's result belongs to the customer's site")
    if tower.channel is not None and not network.may_use(tower, tower.channel):
        raise _invalid(
            f"{tower.name} is pinned to channel {tower.channel}, which is excluded or is below"
            " the lowest channel"
        )
    if not any(network.may_use(tower, channel) for channel in TV_CHANNELS):
        raise _invalid(f"{tower.name}: every channel that its radio tunes is excluded")


def _check_customer(towers: Sequence[Site], customer: Site) -> None:
    def km_to(tower: Site) -> float:
        return distance_km(tower.antenna.position, customer.antenna.position)

    if customer.channel is not None or customer.excluded_channels:
        raise _invalid(f"{customer.name} is a customer; channels are pinned or excluded at a tower")
    if all(km_to(tower) > LONGEST_PATH_KM for tower in towers):
        check_within_reach(min(towers, key=km_to), customer)


def _check_channels(name: str, channels: Collection[int | None]) -> None:
    for channel in channels:
        if channel is not None and channel not in CHANNELS:
            raise _invalid(f"{name}: {channel} is not a TV channel")


def _too_many(counted: str) -> InvalidInputError:
    limit = f"1 to {MOST_TOWERS} towers and up to {MOST_CUSTOMERS:,} customers"
    return _invalid(f"there are {counted}; give {limit}")


def _invalid(message: str) -> InvalidInputError:
    return InvalidInputError("invalid-input", message)
