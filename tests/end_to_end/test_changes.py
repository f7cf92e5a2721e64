"""An import while the server runs."""

import uuid

from tests.support.paws import Paws, at, whole_channels
from tests.support.product import eventually, powers
from tests.support.worlds import write_csv

NORTH_WEST, SOUTH_EAST = (40.6, -102.6), (38.4, -99.4)


def cache_lookups(server, outcome):
    lines = server.http.get("/metrics").text.splitlines()
    return sum(
        float(line.split()[-1])
        for line in lines
        if line.startswith("wsdb_cache_lookups_total") and f'"{outcome}"' in line
    )


def test_a_new_protection_changes_nearby_answers_alone_and_its_victims_hear(
    server, product, region, new_key, webhooks, tmp_path
):
    account = uuid.uuid4().hex
    paws = Paws(server, new_key("device", account))
    server.ok(
        "POST",
        "/v1/subscriptions",
        new_key("operator", account),
        json={"webhook_url": webhooks.url(f"/{account}")},
    )
    near, far = paws.register(at(*NORTH_WEST)), paws.register(at(*SOUTH_EAST))
    assert whole_channels(paws.spectrum(near, at(*NORTH_WEST)))[16] == 42
    for _ in range(3):  # only the last of its grants is reviewed
        paws.spectrum(near, at(*NORTH_WEST))
    far_before = whole_channels(paws.spectrum(far, at(*SOUTH_EAST)))
    server.plan(*SOUTH_EAST)
    version = server.plan(*NORTH_WEST).json()["data_version"]

    original = region / "files/mobile_radio_base_station.csv"
    site = {"callsign": "WNEW", "channel_number": 16, "latitude": 40.7, "longitude": -102.7}
    product.run("import", original, write_csv(tmp_path / "new.csv", [site]))
    answer = eventually(
        lambda: (a := server.plan(*NORTH_WEST).json())["data_version"] == version + 1 and a
    )
    assert powers(answer)[16] is None

    (message,) = eventually(lambda: webhooks.at(f"/{account}"))
    assert (message["type"], message["data"]["serial"]) == (
        "device.grant_changed",
        near["serialNumber"],
    )
    assert [(loss["channel"], loss["remaining_dbm"]) for loss in message["data"]["losses"]] == [
        (15, None),
        (16, None),
        (17, None),
    ]
    assert "WNEW" in message["data"]["losses"][1]["reason"]

    misses = cache_lookups(server, "miss")
    assert whole_channels(paws.spectrum(far, at(*SOUTH_EAST))) == far_before
    assert powers(server.plan(*SOUTH_EAST).json()) == far_before
    assert cache_lookups(server, "miss") == misses > 0

    product.run("import", original, "--force")
    eventually(lambda: powers(server.plan(*NORTH_WEST).json())[16] == 42)
    server.wait_until_current()
    assert [each["number"] for each in server.ok("GET", "/v1/data-versions")][:2] == [
        version + 2,
        version + 1,
    ]


def test_the_registry_learns_when_a_device_last_asked(server, paws, admin):
    descriptor = paws.register()
    paws.spectrum(descriptor)
    eventually(
        lambda: server.ok("GET", f"/v1/devices/DEMO-WS1/{descriptor['serialNumber']}", admin)[
            "last_seen_at"
        ]
    )
