import shapely

from tests.support.history import HERE, HOUR_S, START_S, event, poll, times_of
from tests.support.worlds import away
from wsdb_events.v1 import protection_pb2 as pb
from wsdb_events.v1.spectrum_pb2 import WITHHOLDING_ORDER, ChangedGrant
from wsdb_history.grants.losses import devices_with_losses, record_losses
from wsdb_history.grants.protected_sites import record_sites
from wsdb_ingestion.zones.messages import zone
from wsdb_runtime.messaging.topics import CHANGED_GRANTS, PROTECTION


def lose(history, channel, version, **more):
    loss = {"channel": channel, "granted_dbm": 36, "reason": "KNEW is too near", **more}
    change = ChangedGrant(
        account="fleet", fcc_id="WS1", serial="a", data_version=version, losses=[loss]
    )
    history.apply(record_losses, event(CHANGED_GRANTS, "fleet/WS1/a", change))


def periods_of(loss):
    def seconds(time):
        return time and time.timestamp() - START_S

    return [(seconds(each.start), seconds(each.until)) for each in loss.periods]


def test_a_standing_loss_has_the_times_that_its_booking_has_now(history):
    def change(**given):
        history.apply(record_sites, event(PROTECTION, "b", pb.ProtectionChange(**given)))
        return list(map(periods_of, history.timeline("a").standing_losses))

    def book(*hours):
        windows = [
            {"start_s": START_S + h * HOUR_S, "end_s": START_S + (h + 3) * HOUR_S} for h in hours
        ]
        zones = [zone(pb.ZONE_KIND_MICROPHONE, shapely.Point(HERE[::-1]), [21])]
        return change(entity={"id": "b", "name": "WMIC", "zones": zones, "windows": windows})

    history.now_s, for_good = 5 * HOUR_S, [(0, None)]
    lose(history, 21, version=2, entity_ids=["b"])
    lose(history, 30, version=2, entity_ids=["a station"])
    assert book(20) == [[(20 * HOUR_S, 23 * HOUR_S)], for_good]
    assert book(1, 25) == [[(25 * HOUR_S, 28 * HOUR_S)], for_good]
    assert change(removed_entity_id="b") == [[], for_good]


def test_each_loss_has_its_reason(history):
    zones = [zone(pb.ZONE_KIND_MICROPHONE, shapely.Point(HERE[::-1]), [25])]
    windows = [{"start_s": START_S + 150, "end_s": START_S + 9000}]
    booking = pb.ProtectionChange(
        entity={"id": "b", "name": "WMIC", "zones": zones, "windows": windows}
    )
    history.apply(record_sites, event(PROTECTION, "b", booking))
    lose(history, 21, version=2)
    history.record(
        poll("a", 0, {21: 36, 25: 36, 28: 36, 30: 36}),
        poll("a", 100, {25: 36, 28: 36, 30: 36}, later=[(150, {28: 36, 30: 36})], version=3),
        poll("a", 200, {28: 32, 30: 36}, version=3, agl_m=60),
        poll("a", 300, {30: 36}, away(*HERE, 0, 2), version=3, agl_m=60),
        poll("a", 400, {}, version=3, reason="15.715(k): ordered", withheld_by=WITHHOLDING_ORDER),
    )
    grants = history.timeline("a").grants[::-1]
    assert [[(e.channel, e.remaining_dbm, e.reason) for e in g.losses] for g in grants] == [
        [],
        [(21, None, "KNEW is too near")],
        [(25, None, "15.712(f): WMIC has booked it nearby")],
        [(28, 32, "its antenna went from 30 m to 60 m")],
        [(28, None, "it moved 2.0 km")],
        [(30, None, "15.715(k): ordered")],
    ]
    assert periods_of(grants[2].losses[0]) == [(150, 9000)]
    assert [each.has_lapsed for each in grants] == [False] * 5 + [True]
    assert times_of(grants[-1]) == (400, 400 + 2 * HOUR_S)


def test_a_loss_stands_until_a_poll_that_knows_of_it_gets_the_channel_back(history):
    def stands():
        with history.store.read() as connection:
            devices = connection.execute(devices_with_losses()).all()
        assert len(history.timeline("a").standing_losses) == len(devices)
        return devices == [("fleet", "WS1", "a")]

    history.record(poll("a", 0, {21: 36}))
    lose(history, 21, version=2)
    for after_s, powers, version in ((1, {21: 36}, 1), (2, {21: 32}, 2), (3, {21: 36}, 3)):
        assert stands()
        history.record(poll("a", after_s, powers, version=version))
    assert not stands()
