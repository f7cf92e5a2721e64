"""A record of each kind, in the demo region."""

from datetime import UTC, datetime, timedelta

import shapely

from tests.support.installer import CONTACT, Installer
from tests.support.paws import OPEN_COUNTRY, Paws, airtime, square
from tests.support.product import eventually

LAT, LON = OPEN_COUNTRY
LOOK_UP = {"radius_km": 50, "channel": 21}
HERE, NEARBY = {"lat": LAT, "lon": LON}, {"lat": LAT + 0.02, "lon": LON}


def add_sample_records(server, admin):
    """Gives the body that was accepted at each path."""

    def new_key(role, account=None):
        return server.ok("POST", "/v1/keys", admin, json={"role": role, "account": account})["key"]

    server.ok("POST", "/v1/subscriptions", new_key("broadcaster"), json={"callsign": "DEMO-T20"})
    radio = (paws := Paws(server, new_key("device"))).register()
    paws.spectrum(radio)
    eventually(lambda: server.ok("GET", "/v1/grants", admin, params=HERE | LOOK_UP))
    installer = Installer(server, new_key)
    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}  # so that a station is told
    installer.file()
    plan = installer.plan_when(lambda plan: plan["notices"][0]["state"] != "due")
    limit, *_ = server.plan(LAT, LON).json()["channels"][21 - 2]["limited_by"]
    bodies = registration_forms(now := datetime.now(UTC)) | {
        "/v1/airtime": [airtime(radio, now, 40)],
        "/v1/error-reports": {"entity_id": limit["entity_id"], "description": "It has moved"},
        "/v1/fences": square(LAT, LON, 0.05),
        "/v1/imports": {"files": [{"name": "stations.csv", "size_bytes": 100}]},
        "/v1/inquiries": {"notice_id": plan["notices"][0]["id"]},
        "/v1/interference-reports": HERE
        | LOOK_UP
        | {"description": "Dropouts", "callsign": "DEMO-21"}
        | {"contact": {name: CONTACT[name] for name in ("name", "phone", "email")}},
    }
    for path, body in bodies.items():
        server.ok("POST", path, paws.key if path == "/v1/airtime" else admin, json=body)
    return bodies


def registration_forms(now):
    booked = {"callsign": "WQAB123", "start": now.isoformat()}
    booked |= {"end": (now + timedelta(hours=2)).isoformat()}
    area = shapely.segmentize(shapely.box(-102, 39.4, -101.8, 39.5), 0.05).__geo_interface__
    forms = {
        "microphones": booked | {"channels": [20], "points": [HERE]},
        "temporary-links": booked | {"channel": 18, "transmitter": HERE, "receiver": NEARBY},
        "receive-sites": {"type": "headend", "name": "Prairie Cable", "site": HERE}
        | {"received_callsign": "DEMO-21", "channel": 21},
        "telemetry-facilities": {"name": "County Hospital", "address": "1 Main St"}
        | {"perimeter": square(LAT, LON, 0.001)},
        "600mhz-areas": {"callsign": "WQZZ123", "licensee": "Prairie Mobile", "blocks": ["C"]}
        | {"area": area, "commencement": "2020-01-01"},
    }
    return {f"/v1/{subject}": form | {"contact": CONTACT} for subject, form in forms.items()}
