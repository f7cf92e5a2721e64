"""Fills an installation in the demo region through the product, and records it for a release.

`python -m tests.released.make_backup VERSION` writes the backup VERSION.zip, and
replies/VERSION.json with what that release listed and granted from it.
"""

import json
import sys
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import shapely

from tests.support.installer import Installer
from tests.support.paws import OPEN_COUNTRY, OWNER, Paws, airtime, at, device, square
from tests.support.product import Product, eventually, powers
from tests.support.receivers import Mailbox
from tests.support.uploads import Upload
from tests.support.worlds import CONTACT
from wsdb.demo import write_region

HERE = Path(__file__).parent
LISTS = (
    "600mhz-areas approved-callsigns devices devices/conflicts error-reports fences fleet inquiries"
    " interference-reports keys keys/requests microphones orders plans receive-sites registrations"
    " shared-devices subscriptions suspensions telemetry-facilities temporary-links"
)
VENUE, VIEWER, HOSPITAL = (38.6, -102.4), (39.4, -101.0), (40.4, -100.2)
PLACES = OPEN_COUNTRY, VENUE, HOSPITAL, (39.7, -100.95), (40.2, -102.2), (38.5, -101.5)


def replies(server, admin):
    """What is listed, and the powers at a few places."""
    lists = {name: server.ok("GET", f"/v1/{name}", admin) for name in LISTS.split()}
    return {"lists": lists, "powers": [[*powers(server.plan(*p).json()).values()] for p in PLACES]}


def fill(server, admin, now):
    """Uses everything that leaves a row behind."""

    def post(path, key=admin, **body):
        return server.ok("POST", f"/v1/{path}", key, json=body)

    def new_key(role, account):
        return post("keys", role=role, account=account)["key"]

    _add_devices(server, new_key, now)
    post("orders", fcc_id="DEMO-WS1", serial="Barred-1", reason="FCC letter")
    post("orders", fcc_id="DEMO-WS1", serial="lifted", reason="FCC letter")
    server.ok("DELETE", "/v1/orders/DEMO-WS1?serial=lifted", admin)
    server.ok("DELETE", f"/v1/keys/{post('keys', role='peer')['id']}", admin)
    post("keys/requests", None, role="operator", name="Co-op", email="a@example.com", purpose="ISP")
    _add_protections(server, admin, post, new_key, now)

    station = new_key("broadcaster", "tv")
    for callsign in ("DEMO-T8", "DEMO-T23"):
        claim = post("subscriptions", station, callsign=callsign, email="desk@example.com")
        post(f"subscriptions/{claim['id']}/approval")
    installer = Installer(server, lambda role, _: new_key(role, "summit"))
    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}
    installer.file()
    installer.paws.register(at(installer.terms["lat"], installer.terms["lon"]), 30, installer.radio)
    plan = installer.plan_when(lambda plan: plan["notices"] and plan["notices"][0]["given_at"])
    inquiry = post("inquiries", notice_id=plan["notices"][0]["id"], question="Which antenna?")
    post(f"inquiries/{inquiry['id']}/answer", installer.key, answer="A Yagi")
    complaint = {"lat": VIEWER[0], "lon": VIEWER[1], "channel": 23, "callsign": "DEMO-T23"}
    contact = {name: CONTACT[name] for name in ("name", "phone", "email")}
    post("interference-reports", station, **complaint, description="Snow", contact=contact)


def _add_devices(server, new_key, now):
    paws = Paws(server, new_key("device", "wisp"))
    for serial in ("7", "Barred-1", "removed"):
        paws.spectrum(paws.register(descriptor=device(serialNumber=serial)))
    server.ok("DELETE", "/v1/devices/DEMO-WS1/removed", operator := new_key("operator", "wisp"))
    mast = device(serialNumber="7")
    spectra = [
        {"resolutionBwHz": 6e6, "profiles": [[{"hz": hz, "dbm": 36} for hz in (524e6, 530e6)]]}
    ]
    paws.result("notifySpectrumUse", deviceDesc=mast, location=at(), spectra=spectra)
    claim = {"deviceDesc": mast, "location": at(), "antenna": {"height": 9}, "deviceOwner": OWNER}
    Paws(server, new_key("device", "rival")).error("register", **claim)

    for place in (VENUE, OPEN_COUNTRY):
        paws.spectrum(device("MODE_2", serialNumber="tablet"), at(*place))
    paws.spectrum(paws.register(at(*VENUE), 10, device(serialNumber="Peña 2")), at(*VENUE))
    fence = server.ok("POST", "/v1/fences?name=Route", operator, json=square(*OPEN_COUNTRY, 0.05))
    bus = device("MOBILE", serialNumber="bus")
    paws.spectrum(bus, wsdbFenceId=fence["id"], antenna={"height": 3})
    paws.spectrum(sensor := device("MODE_2", serialNumber="sensor", wsdbNarrowband=True))
    server.ok(
        "POST", "/v1/airtime", paws.key, json=[airtime(sensor, now - timedelta(minutes=2), 40)]
    )
    eventually(lambda: server.ok("GET", "/v1/fleet?state=over-airtime", operator))


def _add_protections(server, admin, post, new_key, now):
    def point(lat, lon):
        return {"lat": lat, "lon": lon}

    theatre, who = new_key("licensee", "theatre"), {"callsign": "WQAB123", "contact": CONTACT}
    times = {"start": now.isoformat(), "end": (now + timedelta(days=25)).isoformat()}
    post("approved-callsigns", account="theatre", callsign="WQAB123")
    booking = who | times | {"channels": [20], "points": [point(*VENUE)]}
    made = post("microphones", theatre, **booking)
    server.ok(
        "PUT", f"/v1/microphones/{made['id']}", theatre, json=booking | {"channels": [20, 29]}
    )
    eventually(lambda: server.ok("GET", f"/v1/registrations/{made['id']}/cut-offs", admin))
    weekly = {"end": (now + timedelta(hours=20)).isoformat(), "rrule": "FREQ=WEEKLY;COUNT=10"}
    post(
        "microphones",
        theatre,
        **booking | weekly | {"channels": [16], "timezone": "America/Denver"},
    )
    post("microphones", new_key("licensee", "squatter"), **booking | {"channels": [18]})
    post("suspensions", account="squatter", reason="No licence")
    ends = {"transmitter": point(40.3, -102.2), "receiver": point(40.2, -102.2)}
    post("temporary-links", theatre, **who, **times, **ends, channel=25)
    hospital = {"name": "County", "address": "1 Main St", "perimeter": square(*HOSPITAL, 0.002)}
    post("telemetry-facilities", theatre, **hospital, contact=CONTACT)
    circle = shapely.Point(-101.5, 38.5).buffer(0.1, quad_segs=2).__geo_interface__
    area = {"area": circle, "blocks": ["A"], "commencement": f"{now:%F}"}
    post("600mhz-areas", theatre, **who, **area, licensee="Plains Mobile")
    headend = {"type": "headend", "name": "Plains Cable", "site": point(39.95, -100.95)}
    post(
        "receive-sites",
        theatre,
        **headend,
        contact=CONTACT,
        received_callsign="DEMO-33",
        channel=33,
    )
    server.ok("PUT", "/v1/open-bands/channel-37", admin)

    limits = server.plan(39.7, -100.95).json()["channels"][23 - 2]["limited_by"]
    report = post("error-reports", theatre, entity_id=limits[0]["entity_id"], description="Power")
    post(f"error-reports/{report['id']}/resolution", outcome="Confirmed", changes={"erp_kw": 1.2})
    for name, text in {
        "addresses.csv": "callsign,email\nDEMO-T8,t8@example.com\n",
        "devices.csv": "fcc_id,serial,latitude,longitude\nDEMO-WS1,theirs,39.1,-101.2\n",
    }.items():
        assert Upload.of(server, admin, name, text.encode()).apply()["state"] == "applied"
    Upload.of(server, admin, "unapplied.csv", b"fcc_id\nDEMO-WS1\nDEMO-WS2\n").when_idle()


def main(version):
    with tempfile.TemporaryDirectory() as scratch, closing(Mailbox()) as mailbox:
        folder, now = Path(scratch), datetime.now(UTC).replace(microsecond=0)
        write_region(folder / "files", folder / "terrain")
        mail = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}
        (wsdb := Product(folder / "data", folder / "terrain", **mail)).run(
            "import", folder / "files"
        )
        admin = wsdb.key("admin")
        with wsdb.serving() as server:
            fill(server, admin, now)
        with wsdb.serving() as server:  # by now, every event has had its effect
            recorded = {"at": datetime.now(UTC).isoformat(), **replies(server, admin)}
        wsdb.run("backup", HERE / f"{version}.zip")
    (HERE / "replies").mkdir(exist_ok=True)
    (HERE / f"replies/{version}.json").write_text(json.dumps(recorded, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
