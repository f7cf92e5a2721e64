import json
import math
from dataclasses import replace

import pytest
import shapely

from tests.services.wsdb_planning.advice.conftest import CENTRE
from tests.support.worlds import away
from wsdb_planning.advice.coverage_maps import coverage_answer
from wsdb_planning.advice.links import link_answer
from wsdb_planning.advice.network_question import checked_network
from wsdb_planning.advice.networks import network_answer
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.advice.sites import checked_site
from wsdb_runtime.errors import InvalidInputError


def site(name, bearing, km, height_m=6, **more):
    return checked_site(name, *away(*CENTRE, bearing, km), height_m, **more)


TOWER = site("Tower", 0, 0, 30)
NETWORK = [TOWER, site("North", 0, 8), site("South", 180, 15), site("East", 90, 4)]


async def plan(context, sites, predictor=None, **options):
    return await network_answer(
        context, predictor or SitePredictor(), checked_network(sites, **options)
    )


def on(answer, channel):
    return next(each for each in answer.channels if each.channel == channel)


async def test_a_links_budget_adds_up_as_an_engineer_would_do_it(context):
    end = site("End", 180, 2, 10, gain_dbi=3)
    answer = await link_answer(context, TOWER, end, 16, -90)
    loss_db, noise_dbm = 32.45 + 20 * math.log10(485 * 2), -174 + 10 * math.log10(6e6) + 6
    assert answer.forward.signal_dbm == pytest.approx(42 - loss_db + 3, abs=0.1)
    # 15.709(b)(1) lets only 30 dBm into the antenna, which has 3 dBi.
    assert (answer.end.max_eirp_dbm, answer.reverse.eirp_dbm) == (42, 33)
    assert answer.reverse.margin_db == pytest.approx(33 - loss_db + 12 + 90, abs=0.1)
    assert answer.reverse.snr_db == pytest.approx(33 - loss_db + 12 - noise_dbm, abs=0.1)


async def test_a_link_on_a_closed_channel_has_a_loss_and_no_margin(context):
    answer = await link_answer(context, TOWER, NETWORK[1], 20, -95)
    assert (answer.forward, answer.loss_db > 100) == (None, True)
    assert "inside KBEAM" in answer.start.limited_by


async def test_a_ridge_blocks_a_link_where_it_stands(context):
    answer = await link_answer(context, TOWER, site("West", 270, 14), 16, -95)
    assert (answer.mode, answer.fresnel_clearance < 0) == ("diffraction", True)
    assert answer.tightest_km == pytest.approx(10.7, abs=0.1)


async def test_the_common_channels_are_those_that_every_sites_own_answer_has(world, context):
    answer = await plan(context, NETWORK)
    open_at = [
        {
            c.channel
            for c in world.answer(*s.antenna.position, s.antenna.height_m).channels
            if c.max_eirp_dbm
        }
        for s in NETWORK
    ]
    common = [each.channel for each in answer.channels if each.is_common]
    assert set(common) == set.intersection(*open_at) != set.union(*open_at)
    assert [each.channel for each in answer.channels[: len(common)]] == common
    assert sorted(each.channel for each in answer.channels) == list(range(2, 37))


async def test_channels_are_ranked_by_the_worst_of_their_links(context):
    answer = await plan(context, NETWORK)
    common = [each for each in answer.channels if each.is_common]
    for each in common[::5]:
        links = [await link_answer(context, TOWER, s, each.channel, -95) for s in NETWORK[1:]]
        worst_db = min(way.snr_db for link in links for way in (link.forward, link.reverse))
        assert (each.worst_snr_db, each.worst_site) == (worst_db, 2)
    assert [e.worst_snr_db for e in common] == sorted(
        (e.worst_snr_db for e in common), reverse=True
    )
    # A megawatt at 150 km, and a kilowatt at 52, leave their channels lawful and the worst of all.
    worst = {each.channel: each.strongest_station.callsign for each in common[-2:]}
    assert worst == {25: "KLOUD", 30: "KNEAR"}


async def test_runs_for_bonding_are_contiguous_common_and_best(context):
    answer = await plan(context, NETWORK)
    snr_db = {each.channel: each.worst_snr_db for each in answer.channels if each.is_common}
    for run in answer.runs:
        assert run.stop_hz - run.start_hz == 6e6 * len(run.channels)
        assert run.worst_snr_db == min(snr_db[each] for each in run.channels)
    pairs = [(c, c + 1) for c in snr_db if c + 1 in snr_db and c not in (4, 6, 13)]
    assert answer.runs[0].worst_snr_db == max(min(snr_db[a], snr_db[b]) for a, b in pairs)
    assert [len(run.channels) for run in answer.runs] == [2, 2, 3, 3, 4, 4]


async def test_a_closed_channel_names_its_site_and_the_highest_antenna_that_opens_it(
    world, context
):
    silo = site("Silo", 90, 9, 60)
    (obstacle,) = on(await plan(context, [TOWER, silo]), 30).obstacles
    assert (obstacle.name, obstacle.kind, "KNEAR" in obstacle.reason) == ("Silo", "closed", True)
    cure_m, place = obstacle.cure_height_m, silo.antenna.position
    assert world.power(30, *place, height=cure_m) == obstacle.cure_eirp_dbm > 0
    assert not world.power(30, *place, height=cure_m + 1)


async def test_no_height_opens_a_channel_inside_a_contour(context):
    obstacles = on(await plan(context, [TOWER, site("Inside", 90, 20)]), 30).obstacles
    assert [(each.name, each.cure_height_m) for each in obstacles] == [("Inside", None)]


async def test_a_weak_link_is_given_a_mast_that_cures_it(context):
    valley, options = site("Valley", 270, 14, 3), {"sensitivity_dbm": -75, "lowest_channel": 14}
    best = (await plan(context, [TOWER, valley], **options)).channels[0]
    (obstacle,) = best.obstacles
    assert (obstacle.kind, "the ground blocks the path" in obstacle.reason) == ("weak", True)
    cured = await plan(context, [TOWER, valley.at_height(obstacle.cure_height_m)], **options)
    assert best.worst_margin_db < 0
    assert on(cured, best.channel).worst_margin_db == obstacle.tried[-1].margin_db >= 10
    assert any(0 <= each.margin_db < 10 for each in obstacle.tried)  # working is not yet a cure


async def test_only_a_margin_of_10_db_should_work_and_a_marginal_link_gets_advice(context):
    sites, predictor = [TOWER, NETWORK[1]], SitePredictor()
    spare_db = (
        (await plan(context, sites, predictor, lowest_channel=14)).channels[0].worst_margin_db
    )
    for margin_db, verdict, words in [
        (10, "should-work", "every link should work"),
        (9.9, "marginal", "1 of 1 link would be marginal"),
        (0.1, "marginal", "1 of 1 link would be marginal"),
        (-0.1, "too-weak", "1 of 1 link would be too weak"),
    ]:
        dbm = -95 + spare_db - margin_db
        answer = await plan(context, sites, predictor, sensitivity_dbm=dbm, lowest_channel=14)
        best = answer.channels[0]
        assert (best.links[0].verdict, words in answer.summary) == (verdict, True)
        assert [bool(each.tried) for each in best.obstacles] == [True] * (margin_db < 10)
        assert (await link_answer(context, *sites, best.channel, dbm)).verdict == verdict


async def test_a_link_with_no_cure_names_the_heights_tried_and_what_else_would_help(context):
    valley = site("Valley", 270, 30, 10, max_eirp_dbm=10)
    answer = await plan(context, [TOWER, valley], sensitivity_dbm=-70, lowest_channel=14)
    (obstacle,) = answer.channels[0].obstacles
    assert obstacle.cure_height_m is None
    assert [each.height_m for each in obstacle.tried] == [15, 20, 30, 45]
    assert "a relay that sees both ends" in obstacle.remedies
    assert "a stronger radio or larger antenna at Valley" in obstacle.remedies


async def test_one_more_customer_is_all_that_is_predicted_again(context):
    reports, predictor = [], SitePredictor()
    await plan(context, NETWORK[:-1], predictor)
    again = await plan(replace(context, report=reports.append), NETWORK, predictor)
    assert (reports[0].done, reports[0].total) == (3, 4)
    assert again == await plan(context, NETWORK)


async def test_a_tower_alone_or_with_a_customer_on_its_own_mast_is_planned(context):
    assert "lawful at the tower" in (await plan(context, [TOWER])).summary
    answer = await plan(context, [TOWER, site("Office", 0, 0)])
    assert "under 1 km" in answer.sites[1].warnings[0]


@pytest.mark.parametrize(
    ("sites", "words"),
    [
        ([TOWER, site("Far", 0, 200)], "Far: there is no terrain data at 41.3"),
        ([TOWER, site("Slip", 0, 400)], "Slip is 400.0 km from Tower"),
        ([TOWER] * 2002, "2,001 customers; give 1 to 20 towers and up to 2,000"),
    ],
)
async def test_a_network_that_cannot_be_planned_names_the_cause(context, sites, words):
    with pytest.raises(InvalidInputError, match=words):
        await plan(context, sites)


async def test_coverage_agrees_with_links_and_shows_the_ridges_shadow(context):
    answer = await coverage_answer(context, TOWER, site("", 0, 0), 16, 30, -80)
    areas = {
        each.properties.least_margin_db: shapely.geometry.shape(json.loads(bytes(each.geometry)))
        for each in answer.features
    }
    assert all(each.is_valid for each in areas.values())
    bands = {}
    for place in [(45, 5), (180, 10), (90, 14), (270, 14), (130, 25), (250, 28)]:
        end = site("End", *place)
        margin_db = (await link_answer(context, TOWER, end, 16, -80)).forward.margin_db
        lat, lon = end.antenna.position
        bands[place] = next(
            (db for db, a in areas.items() if shapely.contains_xy(a, lon, lat)), -10
        )
        assert bands[place] == min(max(margin_db // 10 * 10, -10), 30)
    assert bands[270, 14] < bands[90, 14]


async def test_coverage_is_refused_on_a_closed_channel_or_beyond_the_terrain(context):
    with pytest.raises(InvalidInputError, match="20 is closed at the tower: inside KBEAM"):
        await coverage_answer(context, TOWER, TOWER, 20, 30, -95)
    with pytest.raises(InvalidInputError, match=r"missing on the path, at 41\.0"):
        await coverage_answer(context, site("Edge", 0, 140, 30), TOWER, 16, 30, -95)
