"""Who sees what in a look-up."""

import csv
import io
import re

import pytest
import shapely

from tests.support.history import HERE, HOUR_S, START_S, event, poll, times_of
from tests.support.worlds import away
from wsdb_events.v1 import protection_pb2 as pb
from wsdb_events.v1.history_pb2 import AccountClaims, BookingHolder
from wsdb_history.grants.protected_sites import record_claims, record_holders, record_sites
from wsdb_history.lookups import lookup
from wsdb_history.lookups.findings import written
from wsdb_ingestion.zones.messages import zone
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError, InvalidInputError
from wsdb_runtime.messaging.topics import BOOKING_HOLDERS, CLAIMS, PROTECTION

STATION, THEATRE = Principal("", Role.BROADCASTER, "tv"), Principal("", Role.LICENSEE, "theatre")
ALL = dict.fromkeys(range(19, 25), 36)
PORTABLE = {"device_class": "mode2", "is_fixed": False}


def protect(history, entity_id, **entity):
    change = pb.ProtectionChange(entity={"id": entity_id, **entity})
    history.apply(record_sites, event(PROTECTION, entity_id, change))


def claim(history, *stations):
    history.apply(
        record_claims, event(CLAIMS, "tv", AccountClaims(account="tv", stations=stations))
    )


@pytest.fixture
def station(history):
    """KAAA is on channel 21, and its contour is 20 km around HERE."""
    ring = shapely.Polygon([away(*HERE, bearing, 20)[::-1] for bearing in range(360)])
    record = {"facility_id": "7", "country": "USA"}
    zones = [zone(pb.ZONE_KIND_TV_CONTOUR, ring)]
    protect(history, "kaaa", name="KAAA", channel=21, zones=zones, tv_station=record)
    claim(history, {"callsign": "KAAA", "facility_id": "7"})


def test_an_operator_sees_only_its_own_devices(history):
    history.record(poll("own", 0, ALL), poll("other", 0, ALL, account="rival"))
    history.record(poll("own", 9, {}), poll("other", 9, {21: 20}, account="rival"))
    seen = history.look_up(caller=Principal("", Role.OPERATOR, "fleet"))
    assert {each.serial for each in seen} == {"own"}
    assert {each.serial for each in history.look_up()} == {"own", "other"}


def test_a_broadcaster_sees_its_channels_within_reach_of_its_contour(history, station):
    """The largest figure of 15.712(a)(2) is 57.5 km, and serving Mode I devices adds 1.7."""
    history.record(*(poll(str(km), 0, ALL, away(*HERE, 0, 20 + km)) for km in (59, 60)))
    seen = history.look_up(None, 200, caller=STATION)
    assert [(e.serial, e.channel, e.account) for e in seen] == [
        ("59", c, None) for c in (20, 21, 22)
    ]
    assert [each.channel for each in history.look_up(22, 200, caller=STATION)] == [22, 21]


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"channel": 23}, r"those next to them \(20, 21, 22\), and not at 23"),
        ({"channel": 30}, "not at 30"),
        ({"place": (45, -110)}, "only within 59 km of KAAA"),
    ],
)
def test_a_broadcaster_is_told_when_it_could_see_nothing(history, station, question, words):
    with pytest.raises(ForbiddenError, match=words):
        history.look_up(caller=STATION, **question)


@pytest.mark.parametrize("claims", [[], [{"callsign": "KAAA", "facility_id": "8"}]])
def test_a_claim_that_is_withdrawn_or_for_another_facility_shows_nothing(history, station, claims):
    claim(history, *claims)
    with pytest.raises(ForbiddenError, match="approved claim"):
        history.look_up(caller=STATION)


def test_portables_are_counted_in_a_way_that_no_look_up_can_narrow(history, station):
    spots = [away(*HERE, 45, km) for km in (0.5, 0.6)]
    history.record(*(poll(f"p{n}", 600, {21: 20}, at, **PORTABLE) for n, at in enumerate(spots)))
    history.record(*(poll(f"p{n}", 900, {}, at, **PORTABLE) for n, at in enumerate(spots)))
    (cell,) = history.look_up(caller=STATION, span=(700, 800))
    assert (cell.count, cell.fcc_id, cell.serial, times_of(cell)) == (2, None, None, (0, HOUR_S))
    assert b"p0" not in written([cell], [], "geojson")
    assert history.look_up(caller=STATION, radius_km=0.01, span=(2000, 2001)) == [cell]
    assert history.look_up(caller=STATION, span=(HOUR_S, HOUR_S)) == []


def test_a_count_of_portables_has_the_whole_hours_in_which_they_were_granted(history, station):
    """An answer lasts two hours."""
    for serial, hour in (("early", 3), ("with it", 4), ("late", 15)):
        history.record(poll(serial, hour * HOUR_S + 600, {21: 20}, **PORTABLE))
    assert [(each.count, times_of(each)) for each in history.look_up(caller=STATION)] == [
        (2, (3 * HOUR_S, 7 * HOUR_S)),
        (1, (15 * HOUR_S, 18 * HOUR_S)),
    ]


def test_a_broadcaster_is_told_what_its_look_up_left_out(history, station):
    whole, beside, wide = (
        history.findings(channel, km, caller=STATION)
        for channel, km in ((21, 50), (20, 50), (21, 99))
    )
    assert (whole.channels, whole.warnings) == ({20, 21, 22}, [])
    assert beside.channels == {20, 21}
    assert re.fullmatch(r"channel 19 was left out: .*\(20, 21, 22\)", *beside.warnings)
    assert re.fullmatch("part of the circle was left out: .* within 59 km of KAAA", *wide.warnings)


def test_a_channel_that_it_has_only_elsewhere_is_refused_for_the_channel(history, station):
    zones = [zone(pb.ZONE_KIND_TV_CONTOUR, shapely.box(-110, 45, -109.9, 45.1))]
    record = {"facility_id": "7", "country": "USA"}
    protect(history, "translator", name="KAAA", channel=30, zones=zones, tv_station=record)
    with pytest.raises(ForbiddenError, match=r"\(20, 21, 22\), and not at 30"):
        history.look_up(30, caller=STATION)


def test_a_licensee_sees_around_its_booking_even_once_it_has_ended(history):
    def hold(is_cancelled):
        holder = BookingHolder(entity_id="show", account="theatre", is_cancelled=is_cancelled)
        history.apply(record_holders, event(BOOKING_HOLDERS, "show", holder))

    zones = [zone(pb.ZONE_KIND_MICROPHONE, shapely.Point(HERE[::-1]), [23])]
    protect(history, "show", name="WMIC", zones=zones, windows=[{"end_s": START_S}], site={})
    history.record(*(poll(str(km), 0, ALL, away(*HERE, 0, km)) for km in (2, 12)))
    hold(False)
    removal = pb.ProtectionChange(removed_entity_id="show")
    history.apply(record_sites, event(PROTECTION, "show", removal))
    seen = history.look_up(23, caller=THEATRE)
    assert [(each.serial, each.channel) for each in seen] == [("2", 23), ("2", 22), ("2", 24)]
    hold(True)
    with pytest.raises(ForbiddenError, match="needs a booking"):
        history.look_up(23, caller=THEATRE)


@pytest.mark.parametrize("limit", ["MOST_INTERVALS", "MOST_GRANTS"])
def test_a_look_up_that_finds_too_much_is_refused_with_its_limit(history, monkeypatch, limit):
    history.record(*(poll(str(n), 0, {21: 36}) for n in range(4)))
    monkeypatch.setattr(lookup, limit, 4)
    assert len(history.look_up()) == 4
    monkeypatch.setattr(lookup, limit, 3)
    with pytest.raises(InvalidInputError, match=r"may \w+ 3 "):
        history.look_up()


def test_a_serial_number_stays_text_in_a_spreadsheet(history):
    history.record(poll('=1+1,"x"', 0, {21: 36}))
    (row,) = csv.DictReader(io.StringIO(written(history.look_up(), [], "csv").decode()))
    assert (row["serial"], row["from"]) == ('\'=1+1,"x"', "2027-03-01T00:00:00Z")
