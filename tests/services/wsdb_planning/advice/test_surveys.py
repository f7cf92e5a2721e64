"""What the installer knows: the radio, the noise, the surroundings and a survey."""

import math
from statistics import NormalDist

import pytest

from tests.services.wsdb_planning.advice.test_networks import TOWER, on, plan, site
from wsdb_planning.advice.links import link_answer
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_propagation import Surroundings
from wsdb_runtime.errors import InvalidInputError

FARMS = [site(f"Farm {n}", 150 + 12 * n, 3 + n) for n in range(6)]
PREDICTOR = SitePredictor()


async def links(context, sites, channel=16, **options):
    answer = await plan(context, sites, PREDICTOR, lowest_channel=14, **options)
    return answer, on(answer, channel).links


async def surveyed(context, *errors_db):
    """The network, with its first farms measured this far from their predictions on channel 16."""
    _, plain = await links(context, [TOWER, *FARMS])
    measured = [
        farm._replace(measured_snr_db=link.down_snr_db + error_db)
        for farm, link, error_db in zip(FARMS, plain, errors_db, strict=False)
    ]
    return [TOWER, *measured, *FARMS[len(measured) :]], plain


async def test_a_radio_sends_at_the_less_of_its_own_power_and_the_lawful(context):
    _, (plain,) = await links(context, [TOWER, FARMS[0]])
    sites = [TOWER._replace(max_eirp_dbm=30), FARMS[0]._replace(max_eirp_dbm=50)]
    answer, (link,) = await links(context, sites)
    assert link.down_snr_db == pytest.approx(plain.down_snr_db - (42 - 30), abs=0.11)
    assert (link.up_snr_db, link.eirp_dbm) == (plain.up_snr_db, 42)
    assert on(answer, 16).tower_eirp_dbm == 42  # what is lawful has not changed


async def test_measured_noise_holds_on_its_own_channel_or_else_on_all(context):
    sites = [TOWER, FARMS[0]._replace(noise_dbm=-75)]
    for survey_channel, on_17_dbm in [(None, -75), (16, -100.2)]:
        answer, (link,) = await links(context, sites, survey_channel=survey_channel)
        assert link.down_snr_db == pytest.approx(42 - link.loss_db + 12 + 75, abs=0.11)
        assert on(answer, 17).links[0].down_noise_dbm == on_17_dbm


async def test_surroundings_cost_a_low_antenna_more_as_they_grow_and_a_high_one_nothing(context):
    async def clutter_db(height_m, surroundings):
        near = site("Near", 180, 1, height_m, surroundings=surroundings)
        _, (link,) = await links(context, [TOWER, near])
        alone = await link_answer(context, TOWER, near, 16, -95)
        assert (link.loss_db, link.clutter_db) == pytest.approx(
            (alone.loss_db, alone.clutter_db), abs=0.06
        )
        return link.clutter_db

    low_db = [await clutter_db(4, each) for each in Surroundings]
    assert low_db == sorted(low_db)
    # A kilometre is free space at either height, so P.2108's equation 2b is all that is added.
    rural_db = (21.8 + 6.2 * math.log10(0.485)) * math.log10(10 / 4)
    assert low_db[:2] == pytest.approx([0, rural_db], abs=0.1)
    assert await clutter_db(20, Surroundings.DENSE_URBAN) == 0


async def test_a_survey_corrects_the_rest_and_one_wild_reading_is_named_and_moves_nothing(context):
    sites, plain = await surveyed(context, -13, -15, -17, -15, 20)
    answer, found = await links(context, sites, survey_channel=16)
    assert answer.survey.correction_db == pytest.approx(-15 + 2 / 3, abs=0.15)
    assert [each.name for each in answer.survey.sites if each.disagrees] == ["Farm 4"]
    assert "Farm 4 disagrees" in answer.survey.summary
    for way in ("down_snr_db", "up_snr_db"):
        shift_db = getattr(found[5], way) - getattr(plain[5], way)
        assert shift_db == pytest.approx(answer.survey.correction_db, abs=0.2)
    measured_db = [each.measured_snr_db for each in sites[1:6]]
    assert [each.down_snr_db for each in found[:5]] == pytest.approx(measured_db, abs=0.06)


async def test_only_the_loss_that_a_survey_found_carries_over_to_another_channel(context):
    sites, _ = await surveyed(context, -20, -20)
    _, plain = await links(context, [TOWER, *FARMS], 17)

    async def shift_on_17_db(sites, survey_channel):
        _, found = await links(context, sites, 17, survey_channel=survey_channel)
        return found[5].down_snr_db - plain[5].down_snr_db

    # 14 dB of the 20 is noise, by the receiver's own -100.2 dBm.
    with_noise = [s._replace(noise_dbm=-86.2) if s.is_surveyed else s for s in sites]
    with_signal = [
        s._replace(measured_dbm=s.measured_snr_db - 86.2) if s.is_surveyed else s for s in sites
    ]
    assert await shift_on_17_db(with_noise, 16) == pytest.approx(-6, abs=0.2)
    assert await shift_on_17_db(with_signal, 16) == pytest.approx(-6, abs=0.2)
    assert await shift_on_17_db(sites, 16) == pytest.approx(-10, abs=0.2)
    assert await shift_on_17_db(sites, None) == pytest.approx(-20, abs=0.3)


async def test_noise_is_not_counted_twice_at_a_site_that_has_measured_its_own(context):
    sites, plain = await surveyed(context, -20, -20)
    sites = [s._replace(noise_dbm=-86.2) for s in sites]
    _, found = await links(context, sites, survey_channel=16)
    assert found[5].down_snr_db == pytest.approx(plain[5].down_snr_db - 20, abs=0.2)


async def test_a_survey_with_no_channel_does_not_make_a_noisy_channel_the_best(context):
    sites, _ = await surveyed(context, -20, -14, -25)
    orders = [(await links(context, each))[0].channels for each in (sites, [TOWER, *FARMS])]
    assert [each.channel for each in orders[0]] == [each.channel for each in orders[1]]


async def test_a_site_that_never_connected_is_not_shown_as_working(context):
    sites, _ = await surveyed(context, -2, 0, 2)
    sites[4] = sites[4]._replace(has_no_link=True)
    answer, found = await links(context, sites, survey_channel=16)
    assert (found[3].verdict, found[3].chance, found[4].verdict) == ("too-weak", 0, "should-work")
    assert "the survey made no link" in on(answer, 16).obstacles[0].reason
    assert "it never linked in the survey" in on(answer, 17).obstacles[0].reason
    assert [each.name for each in answer.survey.sites if each.disagrees] == ["Farm 3"]
    assert answer.survey.correction_db == pytest.approx(-1, abs=0.15)  # it counts as the lowest

    alone, found = await links(context, [TOWER, sites[4], FARMS[0]])
    assert (found[0].chance, found[1].correction_db) == (0, 0)
    assert "Stillwater" in alone.warnings[0]


async def test_a_links_chance_follows_its_margin_and_the_surveys_scatter(context):
    options = {"sensitivity_dbm": -70}
    answer, plain = await links(context, [TOWER, *FARMS], **options)
    assert "Stillwater" in answer.warnings[0]
    # Longley-Rice gives a short path a deviation of 5 + 3 exp(-d / 100 km) dB, and little fading.
    assert all(7 < each.deviation_db < 8.1 for each in plain)
    expected = NormalDist(0, plain[5].deviation_db).cdf(plain[5].margin_db)
    assert 0.6 < plain[5].chance == pytest.approx(expected, abs=0.01) != 0.99

    tight, wide = [(await surveyed(context, 0, -db, db, -db, db))[0] for db in (1, 12)]
    answer, sure = await links(context, tight, survey_channel=16, **options)
    _, unsure = await links(context, wide, survey_channel=16, **options)
    assert unsure[5].chance < plain[5].chance < sure[5].chance
    assert answer.survey.scatter_db == pytest.approx(1, abs=0.1)
    assert not any("Stillwater" in each for each in answer.warnings)


async def test_a_survey_on_a_channel_that_has_since_closed_still_corrects(context):
    sites = [TOWER, FARMS[0]._replace(measured_snr_db=-20), FARMS[1]]
    answer, found = await links(context, sites, survey_channel=20)
    assert found[1].correction_db == answer.survey.signal_db != 0
    assert "20, is now closed" in answer.warnings[0]
    assert "On any other the noise is only predicted" in answer.warnings[1]


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ({"noise_dbm": 75}, "Farm: noise_dbm 75 is outside"),
        ({"measured_snr_db": math.nan}, "Farm: measured_snr_db nan is not a finite"),
        ({"measured_snr_db": 5, "has_no_link": True}, "both a measured .* and no link"),
    ],
)
def test_a_measurement_that_cannot_be_is_refused(known, words):
    with pytest.raises(InvalidInputError, match=words):
        site("Farm", 0, 1, **known)
