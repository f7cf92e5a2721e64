"""Words the conclusion of a network's plan."""

from collections.abc import Sequence

from wsdb_planning.advice.network_answer import NetworkChannel
from wsdb_planning.advice.sites import Site


def channel_summary(channel: NetworkChannel, sites: Sequence[Site]) -> str:
    """Returns the conclusion for one tower on one channel."""
    if channel.tower_eirp_dbm is None:
        return f"Channel {channel.channel} is closed at the tower."
    return f"On channel {channel.channel}, {_verdict([channel], sites)}."


def tower_summary(
    ranked: Sequence[NetworkChannel], pinned: NetworkChannel | None, sites: Sequence[Site]
) -> str:
    """Returns the conclusion for a network with one tower."""
    best, common = ranked[0], sum(each.is_common for each in ranked)
    if pinned:
        return f"The tower is pinned to channel {pinned.channel}: {_verdict([pinned], sites)}."
    if not common:
        return "No channel is lawful at every site."
    lawful = f"{common} channels are" if common > 1 else "1 channel is"
    if best.worst_site is None:
        return f"{lawful} lawful at the tower. Channel {best.channel} has most power over noise."
    verdict = _verdict([best], sites)
    return f"{lawful} lawful at every site. The best is channel {best.channel}: {verdict}."


def towers_summary(planned: Sequence[NetworkChannel | None], sites: Sequence[Site]) -> str:
    """Returns the conclusion for several towers, given each one's channel or None."""
    used = [each for each in planned if each]
    towers = [site for site in sites if site.is_tower]
    choices = ", ".join(
        f"{tower.name} on channel {own.channel}" if own else f"{tower.name} with no open channel"
        for tower, own in zip(towers, planned, strict=True)
    )
    verdict = _verdict(used, sites, len(sites) - len(towers))
    return f"With {len(towers)} towers, {verdict}. The plan has {choices}."


def _verdict(channels: Sequence[NetworkChannel], sites: Sequence[Site], total: int = 0) -> str:
    """Counts the links on these channels by verdict. Any others of the `total` are closed."""
    good = sum(each.good_links for each in channels)
    marginal = sum(each.marginal_links for each in channels)
    weak = sum(each.weak_links for each in channels)
    total = total or good + marginal + weak + sum(each.closed_sites for each in channels)
    if not total:
        return "there are no customers yet"
    if good == total:
        spare_db, number = min(
            (each.worst_margin_db, each.worst_site)
            for each in channels
            if each.worst_margin_db is not None and each.worst_site is not None
        )
        name = sites[number].name
        return f"every link should work, and the worst, to {name}, has {spare_db:g} dB to spare"
    counts = {
        "would be closed": total - good - marginal - weak,
        "would be too weak": weak,
        "would be marginal": marginal,
        "should work": good,
    }
    (words, count), *rest = ((words, count) for words, count in counts.items() if count)
    parts = [f"{count:,} of {total:,} link{'s' * (total > 1)} {words}"]
    parts += (f"{count:,} {words}" for words, count in rest)
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
