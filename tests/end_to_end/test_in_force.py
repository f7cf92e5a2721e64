"""A writer can see when its change is in force."""

from datetime import UTC, datetime, timedelta

from tests.support.paws import device, whole_channels
from tests.support.product import eventually


def in_force(server, accepted_at):
    return server.request("GET", "/v1/in-force", params={"accepted_at": accepted_at})


def test_once_an_order_is_said_to_be_in_force_no_channel_is_granted(server, paws, admin):
    radio = device("MODE_2")
    assert any(whole_channels(paws.spectrum(radio)).values())
    order = {"fcc_id": radio["fccId"], "serial": radio["serialNumber"], "reason": "interference"}
    accepted_at = server.request("POST", "/v1/orders", admin, json=order).headers[
        "wsdb-accepted-at"
    ]

    eventually(lambda: in_force(server, accepted_at).json()["is_in_force"])
    assert not any(whole_channels(paws.spectrum(radio)).values())
    deadline = datetime.fromisoformat(in_force(server, accepted_at).json()["everywhere_by"])
    assert deadline - datetime.fromisoformat(accepted_at) == timedelta(seconds=600)


def test_what_no_replica_can_have_yet_is_not_in_force(server):
    soon = datetime.now(UTC) + timedelta(minutes=4)
    assert in_force(server, soon.isoformat()).json()["is_in_force"] is False
    for unusable in ("9999-12-31T23:59:59Z", "2027-01-01T00:00:00", "yesterday"):
        assert in_force(server, unusable).status_code == 422
