"""Admission, offers, plans and interference, with every service in the test's own process."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from tests.services.wsdb_notification.test_dispatch import ToLoopback
from tests.support.in_process import import_region, serving
from tests.support.installer import PEAK, Installer
from tests.support.paws import OPEN_COUNTRY, Paws, airtime, at, dbm_at, device, whole_channels
from tests.support.product import eventually
from tests.support.receivers import Webhooks
from tests.support.worlds import away
from wsdb.offline.history import open_history
from wsdb_history.interference.steps import on_order_changes
from wsdb_notification.name_lookup import OwnThreadResolver
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import ORDER_CHANGES
from wsdb_runtime.storage import outbox

UNAUTHORIZED, NOT_REGISTERED, OUTSIDE_COVERAGE = -301, -302, -104  # RFC 7545, 5.17


@pytest.fixture(scope="module")
def server(tmp_path_factory, region):
    with serving(import_region(tmp_path_factory.mktemp("together"), region)) as server:
        yield server


def new_key(server, role, account=None):
    return server.ok("POST", "/v1/keys", server.admin, json={"role": role, "account": account})[
        "key"
    ]


def refusal(paws, descriptor, location=None):
    return paws.error("getSpectrum", deviceDesc=descriptor, location=location or at())["code"]


def test_only_a_certified_model_with_a_devices_key_is_admitted(server):
    assert refusal(server.paws, device("MODE_2", fccId="NOT-CERTIFIED")) == UNAUTHORIZED
    assert refusal(Paws(server, new_key(server, "licensee")), device("MODE_2")) == UNAUTHORIZED
    assert refusal(server.paws, device("MODE_2"), at(48.85, 2.35)) == OUTSIDE_COVERAGE


def test_a_fixed_device_is_admitted_only_within_50_m_of_its_registered_site(server):
    radio = device()
    assert refusal(server.paws, radio) == NOT_REGISTERED
    server.paws.register(descriptor=radio)
    near, far = (at(*away(*OPEN_COUNTRY, 90, km)) for km in (0.049, 0.051))
    assert whole_channels(server.paws.spectrum(radio, near))[29] == 42
    assert refusal(server.paws, radio, far) == NOT_REGISTERED


def test_a_portable_is_offered_100_mw_at_most_and_no_vhf(server):
    offered = whole_channels(server.paws.spectrum(device("MODE_2")))
    assert max(filter(None, offered.values())) == 20
    assert not any(offered[channel] for channel in range(2, 14))


def test_an_order_withholds_every_channel_from_its_device_alone_until_it_is_lifted(server):
    def is_served(radio):
        return any(whole_channels(server.paws.spectrum(radio)).values())

    ordered, other = device("MODE_2"), device("MODE_2")
    order = {"fcc_id": ordered["fccId"], "serial": ordered["serialNumber"], "reason": "Ordered"}
    server.ok("POST", "/v1/orders", server.admin, json=order)
    eventually(lambda: not is_served(ordered))
    assert is_served(other)
    server.ok("DELETE", f"/v1/orders/{order['fcc_id']}?serial={order['serial']}", server.admin)
    eventually(lambda: is_served(ordered))


def test_over_36_s_in_an_hour_withholds_that_channel_from_a_narrowband_device(server):
    sensor = server.paws.register(descriptor=device(wsdbNarrowband=True))

    def is_offered(mhz):
        return dbm_at(server.paws.spectrum(sensor), mhz) is not None

    assert is_offered(509) and is_offered(563)  # channels 20 and 29
    report = airtime(sensor, datetime.now(UTC) - timedelta(minutes=5), seconds=37, channel=20)
    server.ok("POST", "/v1/airtime", server.paws.key, json=[report])
    eventually(lambda: not is_offered(509))
    assert is_offered(563)


def test_a_high_site_is_granted_nothing_until_96_hours_after_its_last_notice(server):
    installer = Installer(server, partial(new_key, server))
    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 36}
    plan = installer.file()
    assert (plan["status"], plan["still_to_tell"]) == ("notifying", ["DEMO-T8"])
    installer.paws.register(at(*PEAK), descriptor=installer.radio)
    assert installer.granted() == {}

    installer.tell(plan["still_to_tell"], told_at := datetime.now(UTC))
    plan = installer.plan_when(lambda plan: plan["status"] == "waiting")
    wait = datetime.fromisoformat(plan["operate_from"]) - told_at
    assert timedelta(hours=96) <= wait < timedelta(hours=96, minutes=1)
    assert installer.granted() == {}


def test_a_station_traces_a_grant_near_it_and_its_report_reaches_the_operator(server):
    viewer = 39.75, -101.75  # outside the separation from DEMO-T8
    paws, station = Paws(server, new_key(server, "device", "wisp")), new_key(server, "broadcaster")
    mast = paws.register(place := at(*away(*viewer, 0, 6)))
    assert whole_channels(paws.spectrum(mast, place))[8]
    question = {"lat": viewer[0], "lon": viewer[1], "radius_km": 15, "channel": 8}
    look_up = partial(server.request, "GET", "/v1/grants", station, params=question)
    assert look_up().status_code == 403

    claim = server.ok("POST", "/v1/subscriptions", station, json={"callsign": "DEMO-T8"})
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", server.admin)
    found = eventually(lambda: (reply := look_up()).is_success and reply.json())
    assert (found[0]["serial"], found[0]["distance_km"]) == (mast["serialNumber"], 6)

    contact = {"name": "Chief Engineer", "phone": "785-555-0142", "email": "engineer@tv.example"}
    complaint = question | {"description": "Blocks on screen", "contact": contact}
    report = server.ok("POST", path := "/v1/interference-reports", station, json=complaint)
    for account, expected in (("wisp", [report["id"]]), ("bystander", [])):
        reports = server.ok("GET", path, new_key(server, "operator", account))
        assert [each["id"] for each in reports] == expected

    order = {"fcc_id": mast["fccId"], "serial": mast["serialNumber"], "reason": "FCC letter"}
    server.ok("POST", "/v1/orders", server.admin, json=order)
    story = server.ok("GET", f"{path}/{report['id']}", server.admin)  # with no wait
    assert [each["kind"] for each in story["steps"]] == ["reported", "ordered"]

    store, directory = open_history(server.installation)
    with server.installation.store("registry").read() as connection:
        changes = outbox.read_after(connection, 0, [ORDER_CHANGES.name], None)
    on_order_changes(store, directory, [unseal(ORDER_CHANGES, each) for _, each in changes])
    assert server.ok("GET", f"{path}/{report['id']}", server.admin) == story


def test_a_registration_and_its_removal_show_in_the_fleet_at_once(server):
    name = {"fcc_id": (radio := server.paws.register())["fccId"], "serial": radio["serialNumber"]}
    show = partial(server.request, "GET", "/v1/fleet/device", server.admin, params=name)
    assert show().json()["state"] == "never-polled"
    server.ok("DELETE", "/v1/fleet/device", server.admin, params=name)
    assert show().status_code == 404


def test_a_webhooks_test_does_not_reach_a_name_that_leads_to_a_private_address(server, monkeypatch):
    async def to_loopback(_resolver, *question, **options):
        return await ToLoopback().resolve(*question, **options)

    monkeypatch.setattr(OwnThreadResolver, "resolve", to_loopback)
    key = new_key(server, "operator")
    with closing(Webhooks()) as webhooks:
        wish = {"webhook_url": f"http://hooks.example.com:{webhooks.port}/a"}
        made = server.ok("POST", "/v1/subscriptions", key, json=wish)
        test = server.ok("POST", f"/v1/subscriptions/{made['id']}/test", key)
    assert (test["is_delivered"], webhooks.calls) == (False, [])
    assert "not public" in test["outcome"]
    server.ok("DELETE", f"/v1/subscriptions/{made['id']}", key)
