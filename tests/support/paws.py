"""PAWS requests, written from the RFC and not with the product's own code."""

import uuid
from itertools import pairwise

OPEN_COUNTRY = (39.39, -101.05)
TYPES = {
    "init": "INIT_REQ",
    "register": "REGISTRATION_REQ",
    "getSpectrum": "AVAIL_SPECTRUM_REQ",
    "getSpectrumBatch": "AVAIL_SPECTRUM_BATCH_REQ",
    "notifySpectrumUse": "SPECTRUM_USE_NOTIFY",
    "verifyDevice": "DEV_VALID_REQ",
}
CONTACT = [
    ["version", {}, "text", "4.0"],
    ["fn", {}, "text", "Network Operations"],
    ["adr", {}, "text", ["", "", ["12 Elm St", "Unit 2"], "Colby", "KS", "67701", "USA"]],
    ["tel", {}, "uri", "tel:+1-785-555-0100"],
    ["email", {}, "text", "operations@example.com"],
]
OWNER = {
    "owner": ["vcard", [["version", {}, "text", "4.0"], ["fn", {}, "text", "Example Networks"]]],
    "operator": ["vcard", CONTACT],
}


def device(kind="FIXED", **members):
    return {
        "serialNumber": uuid.uuid4().hex,
        "fccId": "DEMO-WS1",
        "fccTvbdDeviceType": kind,
    } | members


def at(lat=OPEN_COUNTRY[0], lon=OPEN_COUNTRY[1], **ellipse):
    return {"point": {"center": {"latitude": lat, "longitude": lon}, **ellipse}}


def call(method, **params):
    params = {"type": TYPES[method], "version": "1.0"} | params
    return {"jsonrpc": "2.0", "id": "1", "method": f"spectrum.paws.{method}", "params": params}


class Paws:
    def __init__(self, server, key):
        self.server, self.key = server, key

    def send(self, message):
        response = self.server.request("POST", "/paws", self.key, json=message)
        assert response.status_code == 200, response.text
        return response.json()

    def result(self, method, **params):
        reply = self.send(call(method, **params))
        assert "error" not in reply, reply
        return reply["result"]

    def error(self, method, **params):
        reply = self.send(call(method, **params))
        assert "result" not in reply, reply
        assert len(reply["error"]["message"].encode()) <= 128
        return reply["error"]

    def register(self, location=None, height=30, descriptor=None):
        descriptor = descriptor or device()
        where = {"location": location or at(), "antenna": {"height": height}}
        self.result("register", deviceDesc=descriptor, deviceOwner=OWNER, **where)
        return descriptor

    def spectrum(self, descriptor, location=None, **params):
        result = self.result(
            "getSpectrum", deviceDesc=descriptor, location=location or at(), **params
        )
        return result["spectrumSpecs"][0]


def dbm_at(spec, mhz, period=0):
    for spectrum in spec["spectrumSchedules"][period]["spectra"]:
        for profile in spectrum["profiles"]:
            for start, stop in pairwise(profile):
                if start["hz"] <= mhz * 1e6 < stop["hz"]:
                    assert start["dbm"] == stop["dbm"], "a ramp"
                    return start["dbm"]
    return None


def lower_edge_mhz(channel):
    """73.603."""
    for first, mhz in ((14, 470), (7, 174), (5, 76), (2, 54)):
        if channel >= first:
            return mhz + 6 * (channel - first)
    raise ValueError(channel)


def whole_channels(spec, period=0):
    halves = {
        c: [dbm_at(spec, lower_edge_mhz(c) + x, period) for x in (1, 5)] for c in range(2, 37)
    }
    return {channel: None if None in dbm else min(dbm) for channel, dbm in halves.items()}


def airtime(descriptor, start, seconds, channel=20):
    who = {"fcc_id": descriptor["fccId"], "serial": descriptor["serialNumber"]}
    return who | {
        "id": uuid.uuid4().hex,
        "channel": channel,
        "start": start.isoformat(),
        "duration_ms": seconds * 1000,
    }


def square(lat, lon, half_deg):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return {
        "type": "Polygon",
        "coordinates": [[[lon + x * half_deg, lat + y * half_deg] for x, y in corners]],
    }
