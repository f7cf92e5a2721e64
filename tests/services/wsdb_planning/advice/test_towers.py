"""Networks of several towers."""

import math
from itertools import product

import numpy as np
import pytest

from tests.services.wsdb_planning.advice.test_networks import plan, site
from wsdb_planning.advice import assignment
from wsdb_planning.advice.assignment import Levels, assign
from wsdb_planning.advice.links import link_answer
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_runtime.errors import InvalidInputError

TOWERS = [site(f"T{n}", 120 * n, 5, 30, is_tower=True) for n in range(3)]
FARMS = [site(f"Farm {n}", 120 * (n // 2) + 20 * (n % 2), 6 + n) for n in range(6)]
PREDICTOR = SitePredictor()


async def planned(context, sites, **options):
    return await plan(context, sites, PREDICTOR, **{"lowest_channel": 14} | options)


def random_levels(seed, towers, customers, channels):
    """Levels over 50 dB, with a fifth of the customers' channels closed."""
    rng = np.random.default_rng(seed)

    def mw(*shape, span_db=50):
        return 10 ** (rng.uniform(0, span_db, shape) / 10)

    down_mw = mw(towers, 1, customers) * mw(towers, 52, customers, span_db=5)
    up_mw = down_mw * mw(1, 52, customers, span_db=5) * (rng.random((52, customers)) > 0.2)
    levels = Levels(
        *(down_mw, up_mw, mw(52, customers, span_db=15), mw(towers, 52, span_db=5)),
        *(mw(towers, 52, towers), mw(towers, 52, span_db=15)),
    )
    for powers in (levels.down_mw, levels.up_mw, levels.eirp_mw, levels.between_mw):
        powers[:, 0] = 0
    return levels, [[c for c in channels if rng.random() < 0.8] or channels for _ in range(towers)]


def links_db(levels, channels):
    """Each customer's link to each tower, by the definition and one number at a time."""

    def link_db(customer, tower):
        own = channels[tower]
        noises = levels.noise_mw[own, customer], levels.tower_noise_mw[tower, own]
        for other, its in enumerate(channels):
            share = {0: 1, 1: 1e-4}.get(abs(its - own), 0) * (other != tower)
            heard = levels.down_mw[other, its, customer], levels.between_mw[other, its, tower]
            noises = [noise + share * signal for noise, signal in zip(noises, heard, strict=True)]
        signals = levels.down_mw[tower, own, customer], levels.up_mw[tower, own, customer]
        ratio = min(signal / noise for signal, noise in zip(signals, noises, strict=True))
        return round(10 * math.log10(ratio), 1) if ratio else -math.inf

    customers = range(levels.noise_mw.shape[1])
    return [[link_db(each, tower) for tower in range(len(channels))] for each in customers]


@pytest.mark.parametrize("seed", range(30))
def test_the_choice_is_as_good_as_the_best_of_trying_every_one(seed):
    levels, options = random_levels(seed, 2 + seed % 3, 6, [14, 15, 16, 20][: 4 - seed % 2])
    found = assign(None, levels, options)
    best_db = max(sorted(map(max, links_db(levels, each))) for each in product(*options))
    links = zip(links_db(levels, found.channels), found.towers, strict=True)
    assert sorted(-math.inf if tower is None else own[tower] for own, tower in links) == best_db
    assert found.is_optimal
    assert all(own in allowed for own, allowed in zip(found.channels, options, strict=True))


def test_a_search_that_runs_out_of_steps_says_so_and_still_gives_each_tower_a_channel(monkeypatch):
    monkeypatch.setattr(assignment, "MOST_STEPS", 100_000)
    levels, options = random_levels(1, 8, 20, [14, 15, 16, 20])
    found = assign(None, levels, options)
    assert not found.is_optimal
    assert all(own in allowed for own, allowed in zip(found.channels, options, strict=True))


async def test_neighbours_get_lawful_channels_apart_and_each_customer_its_own_tower(world, context):
    sites = [*FARMS[:2], *TOWERS, *FARMS[2:]]
    answer = await planned(context, sites)
    assert [(t.site, t.customers) for t in answer.towers] == [(2, [0, 1]), (3, [5, 6]), (4, [7, 8])]
    channels = sorted(each.channel for each in answer.towers)
    assert min(np.diff(channels)) > 1
    assert sorted(each.channel for each in answer.channels[:3]) == channels
    for tower, channel in answer.planned().items():
        assert f"{sites[tower].name} on channel {channel.channel}" in answer.summary
        assert world.power(channel.channel, *sites[tower].antenna.position, height=30)
        for link in channel.links:
            assert world.power(channel.channel, *sites[link.site].antenna.position, height=6)
            alone = await link_answer(context, sites[tower], sites[link.site], channel.channel, -95)
            assert link.down_snr_db == alone.forward.snr_db
            assert answer.sites[link.site].distance_km == pytest.approx(alone.distance_km, abs=0.01)


async def test_the_plan_is_the_best_of_pinning_the_towers_in_every_way(context):
    def margins_db(answer):
        return sorted(link.margin_db for own in answer.planned().values() for link in own.links)

    options = {"excluded_channels": set(range(14, 37)) - {15, 16}}
    every = []
    for channels in product((15, 16), repeat=3):
        towers = [own._replace(channel=c) for own, c in zip(TOWERS, channels, strict=True)]
        every.append(margins_db(await planned(context, [*towers, *FARMS], **options)))
    assert margins_db(await planned(context, [*TOWERS, *FARMS], **options)) == max(every)
    assert max(every)[0] > min(every)[0]


async def test_another_tower_on_the_channel_is_noise_at_both_ends(context):
    towers = [each._replace(channel=16) for each in TOWERS[:2]]
    answer = await planned(context, [*towers, FARMS[1]])
    (link,), (obstacle,) = (own := answer.planned()[0]).links, own.obstacles
    for receiver, noise_dbm in [(FARMS[1], link.down_noise_dbm), (towers[0], link.up_noise_dbm)]:
        other = await link_answer(context, towers[1], receiver, 16, -95)
        assert noise_dbm == pytest.approx(other.forward.signal_dbm, abs=0.15)
    assert "another tower is strong" in obstacle.reason


async def test_towers_with_no_customers_are_kept_apart_too(context):
    more = [site(f"Far {n}", 60 + 120 * n, 9, 30, is_tower=True) for n in range(2)]
    answer = await planned(context, [*TOWERS, *more])
    assert len({each.channel for each in answer.towers}) == 5


async def test_a_tower_with_no_open_channel_gets_none_and_another_serves_its_customers(context):
    shut = TOWERS[0]._replace(excluded_channels=tuple({*range(2, 37)} - {20}))  # KBEAM's
    farm = FARMS[0]._replace(measured_snr_db=20)
    answer = await planned(context, [shut, TOWERS[1], farm])
    assert [(bool(t.channel), t.customers) for t in answer.towers] == [(False, []), (True, [2])]
    assert "T0 with no open channel" in answer.summary
    alone = await planned(context, [shut, farm])
    assert (alone.towers[0].channel, alone.summary) == (None, "No channel is lawful at every site.")


async def test_channels_are_pinned_and_excluded(context):
    towers = [TOWERS[0]._replace(channel=27), TOWERS[1]._replace(excluded_channels=(16, 17))]
    answer = await planned(context, [*towers, TOWERS[2], *FARMS], excluded_channels=[14, 15])
    first, second, third = answer.towers
    assert (first.channel, first.is_pinned) == (27, True)
    assert second.channel > 17 and third.channel > 15
    alone = await planned(context, [towers[0], FARMS[0]])
    assert (alone.towers[0].channel, "pinned to channel 27" in alone.summary) == (27, True)


@pytest.mark.parametrize(
    ("sites", "words"),
    [
        ([TOWERS[0]._replace(channel=20)], "T0 is pinned to channel 20, .* inside KBEAM"),
        ([TOWERS[0]._replace(channel=5)], "T0 is pinned to channel 5, which is excluded or"),
        ([TOWERS[0], FARMS[0]._replace(channel=16)], "Farm 0 is a customer"),
        ([TOWERS[0]._replace(measured_snr_db=9)], "T0 is a tower"),
        (TOWERS * 7, "21 towers and 0 customers; give 1 to 20 towers"),
    ],
)
async def test_towers_that_cannot_be_planned_are_refused_with_the_cause(context, sites, words):
    with pytest.raises(InvalidInputError, match=words):
        await planned(context, sites)
