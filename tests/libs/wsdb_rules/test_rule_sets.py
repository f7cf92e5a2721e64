"""The checking of parameter files, and the rules of 2019 as the 2020 order describes them."""

import json
from importlib import resources

import pytest

from wsdb_rules import Device, DeviceClass, Incumbent, Protection, amended_rule_set, grant, rule_set
from wsdb_rules.nominal_powers import nominal_power
from wsdb_rules.separation import reach_km

CURRENT = rule_set()
CO_CHANNEL_KM = [list(row) for row in CURRENT.tv_separation.fixed_co_channel_km]
CROWDED_UHF = [Incumbent(Protection.TV_CONTOUR, "KAAA", channel, 0) for channel in range(14, 26)]


def amended(*lines):
    return amended_rule_set("mine.toml", "\n".join(['amends = "current"', *lines]))


def power(rules, channel, *incumbents, device=DeviceClass.FIXED, agl_m=20, haat_m=20):
    grants = grant(rules, Device(device, agl_m, haat_m), incumbents)
    return grants.channels[channel - 2].max_eirp_dbm


@pytest.mark.parametrize(
    ("channel", "incumbents", "heights", "in_2019", "today"),
    [
        (30, [], {}, 40, 42),  # ¶9: 10 W, where less congested
        (30, CROWDED_UHF, {}, 36, 36),
        (36, [], {}, 36, 36),  # ¶9, note 21
        (30, [], {"haat_m": 250}, 40, 42),  # ¶16
        (30, [], {"haat_m": 250.1}, None, 42),
        (30, CROWDED_UHF, {"agl_m": 30}, 36, 36),  # ¶3
        (30, CROWDED_UHF, {"agl_m": 30.1}, None, 36),
        (7, CROWDED_UHF, {"agl_m": 100}, 40, 42),  # ¶48: each band is judged apart
        (36, [], {"agl_m": 100}, 36, 36),
        (30, [], {"agl_m": 100.1}, None, 42),
        (30, [], {"agl_m": 200, "device": DeviceClass.MODE_2}, 20, 20),
        (30, [], {"device": DeviceClass.MOBILE}, None, 42),  # ¶49
        (30, [], {"device": DeviceClass.NARROWBAND}, None, 18.6),  # ¶60
    ],
)
def test_what_the_2020_order_changed(channel, incumbents, heights, in_2019, today):
    found = [power(rule_set(name), channel, *incumbents, **heights) for name in ("2019", "current")]
    assert found == [in_2019, today]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            f"tv_separation.fixed_co_channel_km = {[CO_CHANNEL_KM[0], *CO_CHANNEL_KM]}",
            "tv_separation.fixed_co_channel_km has 16 rows, and needs 15",
        ),
        (
            f"tv_separation.fixed_co_channel_km = {[CO_CHANNEL_KM[0][1:], *CO_CHANNEL_KM[1:]]}",
            "tv_separation.fixed_co_channel_km row 1 has 7 figures, and needs 8",
        ),
        (
            f"tv_separation.fixed_co_channel_km = {CO_CHANNEL_KM[::-1]}",
            "tv_separation.fixed_co_channel_km column 1 falls from 18.9 to 18.3",
        ),
        ("tv_separation.row_tops_m = [3, 30, 10, 550]", "tv_separation.row_tops_m must rise"),
        ("tv_separation.portable_co_channel_km = [1, 1.3, 1.7]", "portable_co_channel_km has 3"),
        ("telemetry.fixed_km = [0.38]", "telemetry.fixed_km has 1 figures, and needs 9"),
        ("service_band.uplink.fixed_adjacent_km = []", "uplink.fixed_adjacent_km has 0 rows"),
        ("power.less_congested_dbm = 38", "power.less_congested_dbm is 38, which is not among"),
        ("power.steps_dbm = [16, 20, 24, 28, 32, 36, 40, 42, 44]", "one for each of power.steps"),
        ("power.steps_dbm = []", "power.steps_dbm needs 2 to 32 figures"),
        ("power.less_congested_dbm = 32", "power.fixed_dbm is 36, which is above"),
        ("power.fixed_dbm = 36.5", "power.fixed_dbm: expected a whole number, got a number"),
        ("power.fixd_dbm = 36", "power.fixd_dbm is not a parameter"),
        ("height.less_congested_haat_m = 501", "less_congested_haat_m needs separations up to 551"),
        ("height.less_congested_agl_m = 100", "height.less_congested_agl_m needs height.agl_m"),
        ("microphone.fixed_km = nan", "microphone.fixed_km has nan, which is outside 0 to 500"),
        ("microphone.fixed_km = -1", "microphone.fixed_km has -1.0"),
        ("land_mobile.city = []", "land_mobile.city needs a row up to 42 dBm"),
        ("land_mobile.city = [{up_to_dbm = 42}]", "land_mobile.city[0].co_channel_km is missing"),
        ("spectrum.barred_classes = ['bus']", "spectrum.barred_classes[0]: invalid enum value"),
        ("tv_contour.digital_dbu.uhf = 51", "tv_contour.digital_dbu shapes the zones"),
        ("is_for_studies = false", "is_for_studies cannot be turned off"),
        ("[power", "it is not TOML"),
        ("name = " + "[" * 5000, "nested too deeply"),
        ("#" * 50_000, "over the limit of 50,000 characters"),
    ],
    ids=lambda each: each[:50],
)
def test_a_bad_file_is_refused_with_its_name_and_the_parameter(line, words):
    with pytest.raises(ValueError, match=r"^mine\.toml: ") as raised:
        amended(line)
    assert words in str(raised.value)


@pytest.mark.parametrize("text", ["", "amends = '../places'", "amends = ['current']"])
def test_a_file_must_amend_a_named_set(text):
    with pytest.raises(ValueError, match=r"mine\.toml: amends must .* \"2019\""):
        amended_rule_set("mine.toml", text)


def test_a_power_step_may_be_added_with_a_figure_for_it_in_every_table():
    tv, equipment = CURRENT.tv_separation, CURRENT.equipment
    lines = [f"power.steps_dbm = {[*CURRENT.power.steps_dbm, 45]}", "power.less_congested_dbm = 45"]
    for name in ("fixed_co_channel_km", "fixed_adjacent_km"):
        lines.append(f"tv_separation.{name} = {[[*r, 2 * r[-1]] for r in getattr(tv, name)]}")
    for name in ("conducted_dbm", "density_dbm", "adjacent_emission_dbm"):
        lines.append(
            f"equipment.{name} = {json.dumps([*(own := getattr(equipment, name)), own[-1]])}"
        )
    tiers = "city", "city_high", "waiver", "waiver_high"
    for name in ("receive_site.circle", *(f"land_mobile.{each}" for each in tiers)):
        lines.append(f"{name} = [{{up_to_dbm = 45, co_channel_km = 200, adjacent_km = 190}}]")
    rules = amended(*lines)
    # 15.712(a)(2) asks 15.3 km at 42 dBm and 20 m, and the new column twice that.
    near = [Incumbent(Protection.TV_CONTOUR, "KAAA", 30, km) for km in (30.5, 30.6)]
    assert [power(rules, 30, each) for each in near] == [42, 45]
    assert [nominal_power(dbm) for dbm in (10, 30, 42, 45)] == ["10 mW", "1 W", "16 W", "31.6 W"]


def test_higher_limits_do_not_reach_channel_36_whose_tables_end_lower():
    rules = amended("power.fixed_dbm = 40", "height.haat_m = 400")
    assert [power(rules, channel, *CROWDED_UHF) for channel in (35, 36)] == [40, 36]
    assert [power(rules, c, *CROWDED_UHF, haat_m=300) for c in (35, 36)] == [40, None]


def test_a_zone_reaches_as_far_as_any_device_must_keep_from_it():
    assert reach_km(CURRENT, Protection.MICROPHONE) == 1.3
    assert reach_km(amended("microphone.portable_km = 9"), Protection.MICROPHONE) == 9
    assert reach_km(amended("microphone.fixed_km = 5"), Protection.MICROPHONE) == 5


def test_the_digest_follows_the_figures_and_not_the_words():
    assert (
        amended("name = 'Same'", "power.cite = 'x'", "height.haat_m = 250.0").digest
        == CURRENT.digest
    )
    others = amended("microphone.fixed_km = 1.1"), rule_set("2020-draft"), rule_set("2019")
    assert len({CURRENT.digest, *(each.digest for each in others)}) == 4


@pytest.mark.parametrize("name", ["current", "2020-draft"])
def test_an_edited_copy_of_a_bundled_file_cannot_pass_for_the_original(name):
    text = (resources.files("wsdb_rules") / f"parameters/{name}.toml").read_text(encoding="utf-8")
    rules = amended_rule_set("copy.toml", text)
    assert (rules.name, rules.is_for_studies) == ("copy.toml", True)
    assert rules.digest == rule_set(name).digest
