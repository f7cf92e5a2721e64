import math

import pytest

from tests.libs.wsdb_propagation.test_paths import excess_by_itmlogic_db
from tests.services.wsdb_planning.advice.conftest import CENTRE
from tests.support.worlds import GROUND_M, away
from wsdb_geo import Curve, Position, field_dbu
from wsdb_planning.advice.contour_signals import contour_signal_answer
from wsdb_planning.advice.noise import arrivals_at
from wsdb_planning.advice.sites import Antenna
from wsdb_planning.advice.venue_ranking import with_ranking
from wsdb_planning.answers.venues import venue_answer
from wsdb_rules.channels import TV_CHANNELS, Band
from wsdb_runtime.errors import RefusalError


def antenna(bearing=0, km=0, height_m=10):
    return Antenna(Position(*away(*CENTRE, bearing, km)), height_m)


async def noise(context, *place):
    answer = await context.noise_answer(antenna(*place), TV_CHANNELS)
    return {each.channel: each for each in answer.channels}, answer.warnings


@pytest.mark.parametrize(("bearing", "field"), [(90, 1), (180, 0.5), (270, 0.1)])
async def test_a_near_station_arrives_as_in_free_space_through_its_pattern(context, bearing, field):
    expected_dbm = 30 + 2.15 + 20 * math.log10(field) - (32.45 + 20 * math.log10(509 * 3))
    on_20 = (await noise(context, bearing, 3))[0][20]
    assert on_20.noise_dbm == pytest.approx(expected_dbm, abs=0.2)
    assert (on_20.strongest.callsign, on_20.strongest.distance_km) == ("KBEAM", 3)
    assert on_20.strongest.bearing_deg == pytest.approx((bearing + 180) % 360, abs=0.1)


async def test_a_station_on_the_next_channel_counts_for_40_db_less(context):
    channels, _ = await noise(context, 90, 3)
    assert (channels[21].co_channel_dbm, channels[21].adjacent_dbm) == (
        None,
        channels[20].noise_dbm,
    )
    assert channels[21].noise_dbm == pytest.approx(channels[20].noise_dbm - 40, abs=0.11)
    assert (channels[22].noise_dbm, channels[22].strongest) == (None, None)


async def test_two_records_of_one_station_count_once(context):
    on_33 = (await noise(context))[0][33]
    records = context.transmitters_for(antenna(), [33])
    weaker, stronger = sorted(
        e.signal_dbm for e in arrivals_at(context.evaluator.terrain, antenna(), records)
    )
    assert stronger - weaker == pytest.approx(3.01, abs=0.01)
    assert on_33.noise_dbm == round(stronger, 1)


async def test_a_station_beyond_the_terrain_is_named_and_never_guessed(context):
    channels, (warning,) = await noise(context)
    assert [c for c, each in channels.items() if not each.is_complete] == [8, 9, 10]
    assert channels[9].noise_dbm is None
    assert "leaves out KBEYOND (channel 9), for lack of terrain on the path, as at 41.0" in warning


async def test_a_venues_free_channels_are_ranked_from_the_quietest(context):
    venue = antenna(0, 10).position
    plain = await venue_answer(context.evaluator.rules, context.snapshot, venue, context.now)
    answer = await with_ranking(context, plain)
    assert [(each.is_free, each.used_by) for each in answer.channels] == [
        (each.is_free, each.used_by) for each in plain.channels
    ]
    assert all(bool(each.noise) == each.is_free for each in answer.channels)
    ranked = sorted((e for e in answer.channels if e.noise), key=lambda each: each.noise.rank)
    silent = [each.channel for each in ranked if each.noise.noise_dbm is None]
    assert silent[-6:] == list(range(8, 14))  # two stations beyond the terrain may be heard there
    levels_dbm = [each.noise.noise_dbm for each in ranked[len(silent) :]]
    assert levels_dbm == sorted(levels_dbm)
    assert {each.noise.strongest_station for each in ranked[-2:]} == {"KLOUD", "KNEAR"}
    assert "KBEYOND" in answer.warnings[-1]


async def test_both_fields_are_predicted_at_the_nearest_point_of_the_41_dbu_contour(context):
    answer = await contour_signal_answer(context, antenna(height_m=100), 30, 36, "KNEAR", 30)
    radius_km = 52 - answer.nearest.distance_km
    assert field_dbu(Band.UHF, Curve.F50_90, 1, 100, radius_km) == pytest.approx(41, abs=0.1)
    excess_db = excess_by_itmlogic_db([GROUND_M] * 401, 1000 * radius_km / 400, [100, 10], 569)
    kilowatt_dbu = 106.92 - 20 * math.log10(radius_km)  # in free space
    assert answer.station_dbu == pytest.approx(kilowatt_dbu - excess_db, abs=0.15)
    free_space_dbu = 36 - 2.15 - 60 + 106.92 - 20 * math.log10(answer.nearest.distance_km)
    assert answer.site_dbu == pytest.approx(free_space_dbu, abs=0.5)
    assert answer.ratio_db == pytest.approx(answer.station_dbu - answer.site_dbu, abs=0.11)
    assert (answer.relation, answer.needed_ratio_db) == ("co-channel", 23)


@pytest.mark.parametrize(
    ("channel", "callsign", "own", "cause"),
    [
        (32, "KNEAR", 30, "invalid-input"),
        (30, "KNONE", 30, "no-such-station"),
        (9, "KBEYOND", 9, "no-terrain"),
    ],
)
async def test_a_signal_at_a_contour_that_cannot_be_predicted_is_refused(
    context, channel, callsign, own, cause
):
    with pytest.raises(RefusalError) as refusal:
        await contour_signal_answer(context, antenna(), channel, 36, callsign, own)
    assert refusal.value.cause == cause
