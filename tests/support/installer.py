"""An installer with a radio for the demo region's peak."""

import uuid

from tests.support.paws import Paws, at, device, whole_channels
from tests.support.product import eventually

PEAK = (39.6, -102.3)
# A short mast on the peak's shoulder. Its plan owes notice to both DEMO-T8 and DEMO-T20.
SHOULDER = (39.57, -102.32)
TELLING_TWO = {"lat": SHOULDER[0], "lon": SHOULDER[1], "height_m": 3}
TELLING_TWO |= {"channels": [8, 20, 29], "max_eirp_dbm": 42}
CONTACT = {
    "name": "Tower Desk",
    "address": "1 Summit Rd, Goodland, KS",
    "phone": "785-555-0100",
    "email": "towers@example.com",
}


class Installer:
    def __init__(self, server, new_key):
        account = uuid.uuid4().hex
        self.server, self.key, self.radio = server, new_key("operator", account), device()
        self.paws = Paws(server, new_key("device", account))
        self.terms = {"lat": PEAK[0], "lon": PEAK[1], "height_m": 30, "max_eirp_dbm": 24}
        self.terms |= {"channels": [19, 29], "contact": CONTACT}

    def file(self):
        who = {"fcc_id": "DEMO-WS1", "serial": self.radio["serialNumber"]}
        self.path = (
            "/v1/plans/"
            + self.server.ok("POST", "/v1/plans", self.key, json=self.terms | who)["id"]
        )
        return self.plan_when(lambda plan: plan["status"] != "assessing")

    def change(self, **terms):
        self.terms |= terms
        self.server.ok("PUT", self.path, self.key, json=self.terms)
        return self.plan_when(lambda plan: plan["status"] != "assessing")

    def plan_when(self, holds):
        return eventually(
            lambda: holds(plan := self.server.ok("GET", self.path, self.key)) and plan
        )

    def tell(self, callsigns, when):
        for callsign in callsigns:
            notice = {
                "callsign": callsign,
                "given_to": "Chief Engineer",
                "given_at": when.isoformat(),
            }
            self.server.ok("POST", self.path + "/notices", self.key, json=notice)

    def granted(self, place=PEAK, period=0):
        channels = whole_channels(self.paws.spectrum(self.radio, at(*place)), period)
        return {channel: dbm for channel, dbm in channels.items() if dbm}
