"""Planning's calls to ingestion and the history, which on a cluster cross processes."""

import uuid
from datetime import timedelta

from tests.support.paws import Paws, at, whole_channels
from tests.support.product import eventually, powers
from tests.support.worlds import CONTACT

SITE = {"lat": 38.5, "lon": -102.5}


def test_a_cancelled_booking_is_replayed_and_a_new_station_is_supposed(
    server, product, admin, new_key
):
    account, now = uuid.uuid4().hex, product.clock()
    form = {"callsign": "WPAST", "contact": CONTACT, "channels": [29], "points": [SITE]}
    form |= {"start": now.isoformat(), "end": (now + timedelta(days=3)).isoformat()}
    booking = server.ok("POST", "/v1/microphones", admin, json=form)
    paws, place = Paws(server, new_key("device", account)), at(*SITE.values())
    server.wait_until_current()
    granted = whole_channels(paws.spectrum(radio := paws.register(place), place))
    then = product.clock().isoformat()
    server.ok("DELETE", f"/v1/microphones/{booking['id']}", admin)
    eventually(lambda: powers(server.plan(**SITE).json())[29])

    assert granted[29] is None
    assert powers(server.plan(**SITE, as_of=then).json()) == granted
    assert server.plan(**SITE, as_of="2020-01-01").json()["type"].endswith("not-kept")

    key, name = (
        new_key("operator", account),
        {"fcc_id": "DEMO-WS1", "serial": radio["serialNumber"]},
    )
    record = eventually(
        lambda: (r := server.request("GET", "/v1/replay", key, params=name)).is_success and r.json()
    )
    assert (record["is_reproduced"], powers(record["answer"])) == (True, granted)

    station = SITE | {"channel": 31, "erp_kw": 15, "height_m": 150}
    (own,) = server.ok("POST", "/v1/what-if", key, json=station)["accounts"]
    assert [each["channel"] for each in own["devices"][0]["losses"]] == [30, 31, 32]
    assert server.ok("GET", "/v1/waiting-changes", key) == []
