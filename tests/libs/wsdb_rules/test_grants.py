"""Expected figures are the regulation's."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsdb_rules.channels import Band, adjacent_channels, edges_hz
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.grants import channel_grant, grant
from wsdb_rules.incumbents import Incumbent, Protection
from wsdb_rules.ruleset import rule_set

RULES = rule_set("current")
FIXED, MODE_1, MODE_2 = DeviceClass.FIXED, DeviceClass.MODE_1, DeviceClass.MODE_2


def fixed(haat_m=30, agl_m=8, **more):
    return Device(FIXED, agl_m, haat_m, **more)


def tv(channel, km, name="KAAA"):
    return Incumbent(Protection.TV_CONTOUR, name, channel, km)


def power(channel, device, *incumbents):
    return grant(RULES, device, incumbents).channels[channel - 2].max_eirp_dbm


CROWDED_UHF = [tv(channel, 0) for channel in range(14, 26)]


def test_channels_have_the_frequencies_of_73_603():
    megahertz = {channel: edges_hz(channel)[0] / 1e6 for channel in (2, 4, 5, 6, 7, 13, 14, 36)}
    assert megahertz == {2: 54, 4: 66, 5: 76, 6: 82, 7: 174, 13: 210, 14: 470, 36: 602}


def test_channels_across_a_gap_are_not_adjacent():
    assert [adjacent_channels(c) for c in (4, 5, 6, 13, 14, 36)] == [
        (3,),
        (6,),
        (5,),
        (12,),
        (15,),
        (35, 37),
    ]


def test_the_two_rule_sets_differ_in_how_often_devices_ask():
    assert rule_set("2020-draft").recheck.interval_s == 24 * 3600
    assert rule_set("current").recheck.interval_s == 3600
    assert rule_set("current").recheck.schedule_s == 48 * 3600


@pytest.mark.parametrize(
    ("km", "dbm"),
    [
        (4.19, None),
        (4.2, 16),
        (5.1, 20),
        (6.0, 24),
        (7.1, 28),
        (8.9, 32),
        (11.09, 32),
        (11.1, 36),
        (13.9, 40),
        (15.3, 42),
    ],
)
def test_every_power_step_opens_at_its_co_channel_distance(km, dbm):
    assert power(30, fixed(), tv(30, km)) == dbm


@pytest.mark.parametrize(
    ("haat_m", "km"),
    [
        (-200, 4.0),
        (2.99, 4.0),
        (3, 7.3),
        (10, 7.3),
        (10.01, 11.1),
        (30.1, 14.3),
        (250, 31.2),
        (250.01, 35.4),
        (500, 43.7),
    ],
)
def test_a_height_on_a_row_edge_takes_the_lower_row_except_at_3_m(haat_m, km):
    assert power(30, fixed(haat_m), tv(30, km)) == 36
    assert power(30, fixed(haat_m), tv(30, km - 0.001)) == 32


def test_uncertainty_beyond_50_m_adds_to_the_distance():
    assert power(30, fixed(uncertainty_m=950), tv(30, 12)) == 36
    assert power(30, fixed(uncertainty_m=951), tv(30, 12)) == 32


def test_adjacent_channels_have_their_own_table():
    assert [power(30, fixed(), tv(31, km)) for km in (0.19, 0.2, 0.5, 0.7)] == [16, 20, 36, 42]


def test_40_mw_may_sit_inside_an_adjacent_contour_only_up_to_10_m():
    assert power(30, fixed(agl_m=10), tv(29, 0)) == 16
    assert power(30, fixed(agl_m=10.1), tv(29, 0)) is None


def test_a_channel_lost_to_the_10_m_limit_says_so():
    limits = grant(RULES, fixed(agl_m=11), [tv(29, 0)]).channels[28].limited_by
    assert [limit.rule for limit in limits] == ["15.712(a)(2)", "15.709(g)(1)"]


def test_two_vacant_channels_give_100_mw_across_their_middle():
    hemmed_in = [tv(20, 0), tv(23, 0), tv(19, 0), tv(24, 0)]
    bonded = {b.channels: b for b in grant(RULES, fixed(), hemmed_in).bonded}[21, 22]
    assert (bonded.start_hz, bonded.stop_hz, bonded.max_eirp_dbm) == (515e6, 521e6, 20)
    assert grant(RULES, fixed(agl_m=11), hemmed_in).bonded == ()
    assert grant(RULES, Device(MODE_2, 2, 2), hemmed_in).bonded == ()


def test_bonding_needs_the_co_channel_distance_for_100_mw():
    incumbents = [tv(20, 0), tv(23, 0), tv(22, 5.0)]
    assert all(21 not in each.channels for each in grant(RULES, fixed(), incumbents).bonded)


def test_the_40_mw_exemption_does_not_lift_other_adjacent_rules():
    assert power(30, fixed(), Incumbent(Protection.RECEIVE_SITE, "K1", 31, 1.9)) is None


@pytest.mark.parametrize(
    ("band", "most_taken"), [(Band.LOW_VHF, 2), (Band.HIGH_VHF, 3), (Band.UHF, 11)]
)
def test_a_band_is_less_congested_while_half_of_it_is_vacant(band, most_taken):
    def is_roomy(taken, km=2.39):
        return grant(RULES, fixed(400), [tv(c, km) for c in band.channels[:taken]]).less_congested[
            band
        ]

    assert is_roomy(most_taken)
    assert not is_roomy(most_taken + 1)
    assert is_roomy(most_taken + 1, km=2.4)


def test_16_w_is_for_less_congested_bands_below_channel_36():
    assert (power(35, fixed()), power(36, fixed())) == (42, 36)
    assert (power(35, fixed(), *CROWDED_UHF), power(7, fixed(), *CROWDED_UHF)) == (36, 42)


def test_haat_may_pass_250_m_only_where_the_band_is_less_congested():
    assert [power(35, fixed(haat_m)) for haat_m in (500, 500.1)] == [42, None]
    assert [power(35, fixed(haat_m), *CROWDED_UHF) for haat_m in (250, 250.1)] == [36, None]
    assert [power(36, fixed(haat_m)) for haat_m in (250, 250.1)] == [36, None]


def test_a_site_at_exactly_250_m_needs_no_notice():
    assert grant(RULES, fixed(250), [tv(30, 43)]).notify == ()


def test_notice_goes_to_stations_within_the_distance_for_50_m_higher():
    near, far = tv(30, 48.3, "KNEAR"), tv(20, 48.5, "KFAR")
    assert [s.callsign for s in grant(RULES, fixed(280), [near, far]).notify] == ["KNEAR"]


def test_a_mode_2_device_gets_100_mw_on_uhf_at_any_height():
    device = Device(MODE_2, 2, 900)
    assert [power(30, device, tv(30, km)) for km in (1.29, 1.3, 1.7)] == [None, 16, 20]
    assert [power(30, device, tv(29, km)) for km in (0, 0.1)] == [16, 20]
    assert power(13, device) is None


def test_mode_1_through_mode_2_doubles_the_distances():
    device = Device(MODE_1, 2, 2, controller=MODE_2)
    assert [power(30, device, tv(30, km)) for km in (2.59, 2.6, 3.39, 3.4)] == [None, 16, 16, 20]
    assert [power(30, device, tv(29, km)) for km in (0.19, 0.2)] == [16, 20]


def test_mode_1_through_a_fixed_device_adds_to_its_table():
    device = Device(MODE_1, 30, 30, controller=FIXED)
    assert [power(30, device, tv(30, km)) for km in (5.49, 5.5, 6.79, 6.8)] == [None, 16, 16, 20]
    assert [power(30, device, tv(29, km)) for km in (0, 0.29, 0.3)] == [16, 16, 20]
    assert power(7, device) is None


def test_a_fixed_controller_may_be_at_most_106_m_high():
    assert [power(30, Device(MODE_1, 9, h, controller=FIXED)) for h in (106, 106.1)] == [20, None]


def test_a_controller_at_40_mw_holds_its_mode_1_device_there():
    assert power(30, Device(MODE_1, 2, 2, controller=MODE_2, max_eirp_dbm=16)) == 16


@pytest.mark.parametrize(("mode_1_dbm", "km"), [(16, 12.4), (20, 12.8)])
def test_a_fixed_device_that_serves_mode_1_stays_further_out(mode_1_dbm, km):
    device = fixed(serves_mode_1_dbm=mode_1_dbm)
    assert [power(30, device, tv(30, d)) for d in (km - 0.01, km)] == [32, 36]


@pytest.mark.parametrize("peers", [{"serves_mode_1_dbm": 16}, {"talks_to_portables": True}])
@pytest.mark.parametrize(("kind", "dbm"), [(FIXED, 42), (DeviceClass.NARROWBAND, 18.6)])
def test_a_fixed_device_that_talks_to_portables_gets_no_vhf(peers, kind, dbm):
    device = Device(kind, 8, 30, **peers)
    assert [power(channel, device) for channel in (2, 13, 14)] == [None, None, dbm]
    assert all(run.channels[0] >= 14 for run in grant(RULES, device, [tv(8, 0)]).bonded)


@pytest.mark.parametrize("mode_1_dbm", [16, 20])
@pytest.mark.parametrize(
    ("protection", "channel", "beside", "km_at_20_dbm"),
    [
        (Protection.TV_CONTOUR, 30, 0, 3.4),
        (Protection.TV_CONTOUR, 30, 1, 0.2),
        (Protection.UPLINK_AREA, 48, 0, 12),
        (Protection.TELEMETRY_FACILITY, 36, 1, 0.026),
    ],
)
def test_mode_2_serving_mode_1_takes_the_column_of_its_own_power(
    mode_1_dbm, protection, channel, beside, km_at_20_dbm
):
    def dbm_at(km):
        device = Device(MODE_2, 2, 2, serves_mode_1_dbm=mode_1_dbm)
        incumbent = Incumbent(protection, "A", channel + beside, km)
        return channel_grant(RULES, device, [incumbent], channel, False).max_eirp_dbm

    assert [dbm_at(km_at_20_dbm - 0.001), dbm_at(km_at_20_dbm)] == [16, 20]


def test_narrowband_on_a_fixed_masters_list_is_held_to_106_m():
    clients = (Device(DeviceClass.NARROWBAND, 9, h, controller=FIXED) for h in (106, 106.1))
    assert [power(30, each) for each in clients] == [18.6, None]


def test_narrowband_goes_only_where_4_w_could():
    device = Device(DeviceClass.NARROWBAND, 20, 30)
    assert [power(30, device, tv(30, km)) for km in (11.09, 11.1)] == [None, 18.6]
    assert power(36, device) is None


@pytest.mark.parametrize(
    ("protection", "channel", "haat_m", "distances_km"),
    [
        (Protection.LAND_MOBILE_CITY, 18, 250, (134, 136, 139.2)),
        (Protection.LAND_MOBILE_CITY, 19, 250, (131, 131.5, 132.2)),
        (Protection.LAND_MOBILE_CITY, 18, 251, (158, 169.8, 171.1)),
        (Protection.LAND_MOBILE_CITY, 19, 251, (155.4, 166, 166.2)),
        (Protection.LAND_MOBILE_WAIVER, 18, 250, (54, 56, 59.2)),
        (Protection.LAND_MOBILE_WAIVER, 19, 250, (51, 51.5, 52.2)),
        (Protection.LAND_MOBILE_WAIVER, 18, 251, (78, 89.8, 91.1)),
        (Protection.LAND_MOBILE_WAIVER, 19, 251, (75.4, 86, 86.2)),
        (Protection.RECEIVE_SITE, 18, 30, (8, 10.2, 16.6)),
        (Protection.LINK_SITE, 19, 30, (2, 2.5, 3.5)),
    ],
)
def test_sites_have_a_distance_for_4_10_and_16_w(protection, channel, haat_m, distances_km):
    def powers(shortfall_km):
        sites = [Incumbent(protection, "X", 18, km - shortfall_km) for km in distances_km]
        return [power(channel, fixed(haat_m), site) for site in sites]

    assert powers(0) == [36, 40, 42]
    assert powers(0.001) == [None, 36, 40]


def test_a_portable_on_a_mountain_keeps_the_low_land_mobile_distance():
    assert (
        power(18, Device(MODE_2, 2, 400), Incumbent(Protection.LAND_MOBILE_CITY, "X", 18, 134))
        == 20
    )


def test_an_answer_names_the_station_and_both_distances():
    (limit,) = grant(RULES, fixed(), [tv(30, 12)]).channels[28].limited_by
    assert (limit.rule, limit.entity, limit.relation) == ("15.712(a)(2)", "KAAA", "co-channel")
    assert (limit.distance_km, limit.required_km) == (12, 13.9)


incumbents = st.builds(
    Incumbent,
    st.sampled_from(Protection),
    st.just("X"),
    st.integers(2, 37),
    st.sampled_from([0, 0.1, 1, 3, 8, 12, 30, 55, 135]) | st.floats(0, 180),
)
heights = {"agl_m": st.floats(0, 30), "haat_m": st.floats(-50, 520)}
devices = st.builds(Device, st.sampled_from([FIXED, MODE_2, DeviceClass.NARROWBAND]), **heights)
devices |= st.builds(
    Device, st.just(MODE_1), controller=st.sampled_from([FIXED, MODE_2]), **heights
)


def half_channels(device, found):
    grants = grant(RULES, device, found)
    assert all(each.limited_by for each in grants.channels)
    return [
        max(
            [each.max_eirp_dbm or 0]
            + [b.max_eirp_dbm for b in grants.bonded if b.start_hz <= hz < b.stop_hz]
        )
        for each in grants.channels
        for hz in (edges_hz(each.channel)[0], edges_hz(each.channel)[1] - 1)
    ]


@given(devices, st.lists(incumbents, max_size=40), incumbents)
def test_adding_an_incumbent_never_raises_a_grant(device, found, added):
    before, after = half_channels(device, found), half_channels(device, [*found, added])
    assert all(b >= a for b, a in zip(before, after, strict=True))


@given(devices, st.lists(incumbents, max_size=40), st.floats(0, 20_000))
def test_more_uncertainty_never_raises_a_grant(device, found, uncertainty_m):
    vaguer = replace(device, uncertainty_m=uncertainty_m)
    before, after = half_channels(device, found), half_channels(vaguer, found)
    assert all(b >= a for b, a in zip(before, after, strict=True))
