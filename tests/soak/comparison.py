"""Compares each list with what every replica does, both for what is listed and for what is not."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import psycopg

from tests.soak.audit import UnansweredError
from tests.soak.checker import LISTS
from tests.soak.history import Comparison
from tests.soak.workload import CHANNEL, PAWS_UNAUTHORIZED, STATION_PREFIX, site_of
from tests.support.installer import PEAK
from tests.support.paws import at, call, device, square, whole_channels

PAWS_NOT_REGISTERED = -302
CALLS_IN_AN_ARRAY = 100
# One that no write has named, so that each list is also compared for something that it lacks.
NEVER_WRITTEN = {"bookings": "W0", "stations": f"{STATION_PREFIX}0"}


class Comparer:
    """For each list, `_listed_*` gives what it says of its subjects, and what it says of others.

    `_enforced_*` asks a replica about some subjects, and gives its answers in the same words.
    """

    def __init__(self, deployment, workload, auditor):
        self._deployment, self._workload, self._auditor = deployment, workload, auditor
        self._compared, self._stations = {}, {}

    def compare(self):
        """Returns every comparison. A second call asks again only about what has differed."""
        for name in LISTS:
            listed, otherwise = getattr(self, f"_listed_{name}")()
            if name == "keys":  # only a key whose secret came back can be tried
                subjects = set(self._workload.keys)
            else:
                subjects = {*listed, *self._workload.named[name], NEVER_WRITTEN.get(name, "NONE")}
            expected = {each: listed.get(each, otherwise) for each in sorted(subjects)}
            with ThreadPoolExecutor() as threads:
                parts = self._replicas(name)
                for job in [threads.submit(self._ask, name, each, expected) for each in parts]:
                    job.result()
        return list(self._compared.values())

    def _replicas(self, name):
        services = self._deployment.services
        if name == "keys":
            return [each for each in services if each.kind != "registry"]
        planning = self._deployment.replicas("planning") if name == "stations" else []
        return [*self._deployment.replicas("availability"), *planning]

    def _ask(self, name, part, expected):
        def has_agreed(subject):
            earlier = self._compared.get((name, subject, part.name))
            return earlier and earlier.listed == earlier.enforced == expected[subject]

        subjects = [each for each in expected if not has_agreed(each)]
        answers = getattr(self, f"_enforced_{name}")(part, subjects)
        for subject, enforced in zip(subjects, answers, strict=True):
            comparison = Comparison(name, subject, part.name, expected[subject], enforced)
            self._compared[name, subject, part.name] = comparison

    def _listed_orders(self):
        return dict.fromkeys(self._auditor.orders(), "barred"), "served"

    def _enforced_orders(self, part, serials):
        for reply in self._poll(part, [_portable(serialNumber=each) for each in serials]):
            is_barred = _reason(reply).startswith("15.715(k)")
            yield "barred" if is_barred else _served_or_error(reply)

    def _listed_keys(self):
        keys = self._auditor.get("registry", "/v1/keys")
        return {each["id"]: "valid" for each in keys if not each["revoked_at"]}, "invalid"

    def _enforced_keys(self, part, key_ids):
        """The route is for administrators, so a device's key is either forbidden or unknown."""
        for key_id in key_ids:
            key = self._workload.keys[key_id]
            status, text = self._deployment.probe(part, f"/v1/backlog/{part.kind}", key)
            yield {403: "valid", 401: "invalid"}.get(status, f"unanswered: {status} {text}")

    def _listed_devices(self):
        return dict.fromkeys(self._auditor.registrations(), "served"), "unregistered"

    def _enforced_devices(self, part, serials):
        asked = [{"deviceDesc": device(serialNumber=each), "location": at()} for each in serials]
        for reply in self._poll(part, asked):
            is_unknown = _error_code(reply) == PAWS_NOT_REGISTERED
            yield "unregistered" if is_unknown else _served_or_error(reply)

    def _listed_bookings(self):
        return dict.fromkeys(self._auditor.bookings(), "protected"), "unprotected"

    def _enforced_bookings(self, part, callsigns):
        for reply in self._poll(part, [_portable(site_of(each)) for each in callsigns]):
            yield _protection(reply, CHANNEL)

    def _listed_fences(self):
        fences = self._auditor.pages("registry", "/v1/fences")
        return {each["id"]: "served" for each in fences}, "unknown"

    def _enforced_fences(self, part, fence_ids):
        mobile = {"deviceDesc": device("MOBILE"), "location": at(), "antenna": {"height": 3}}
        for reply in self._poll(part, [mobile | {"wsdbFenceId": each} for each in fence_ids]):
            is_unknown = "has no fence" in reply.get("error", {}).get("message", "")
            yield "unknown" if is_unknown else _served_or_error(reply)

    def _listed_plans(self):
        """No replica ever says `stuck`, so a plan whose notices were never given is a finding."""
        return {
            each["serial"]: _noticed(each["operate_from"])
            if each["operate_from"]
            else f"stuck at {each['status']}"
            for each in self._auditor.pages("registry", "/v1/plans")
            if each["status"] != "withdrawn"
        }, "unplanned"

    def _enforced_plans(self, part, serials):
        """It asks as a narrowband device, since a fixed one files a plan when it registers."""
        asked = [
            _portable(PEAK, serialNumber=each, wsdbNarrowband=True) | {"antenna": {"height": 30}}
            for each in serials
        ]
        for reply in self._poll(part, asked):
            if start := re.search(r"it may start at (\S+)", reason := _reason(reply)):
                yield _noticed(start[1])
            else:
                yield "unplanned" if "needs a plan" in reason else reason or _served_or_error(reply)

    def _listed_certified(self):
        with psycopg.connect(self._deployment.database_url) as connection:
            rows = connection.execute("SELECT fcc_id FROM wsdb_registry.certified").fetchall()
        return {fcc_id: "served" for (fcc_id,) in rows}, "uncertified"

    def _enforced_certified(self, part, fcc_ids):
        for reply in self._poll(part, [_portable(fccId=each) for each in fcc_ids]):
            is_barred = _error_code(reply) == PAWS_UNAUTHORIZED
            yield "uncertified" if is_barred else _served_or_error(reply)

    def _listed_stations(self):
        self._stations = {each["callsign"]: each for each in self._auditor.station_records()}
        return dict.fromkeys(self._stations, "protected"), "unprotected"

    def _enforced_stations(self, part, callsigns):
        """At a station's own mast, its channel is closed. A planning answer also names it."""
        for callsign in callsigns:
            if record := self._stations.get(callsign):
                lat, lon, channel = record["latitude"], record["longitude"], record["channel"]
            else:
                (lat, lon), channel = site_of(callsign), CHANNEL
            if part.kind == "availability":
                # A mobile device, since no portable has VHF anyway.
                (ring,) = square(lat, lon, 0.03)["coordinates"]
                exterior = [{"latitude": y, "longitude": x} for x, y in ring]
                asked = {"deviceDesc": device("MOBILE"), "antenna": {"height": 3}}
                asked["location"] = {"region": {"exterior": exterior}}
                yield _protection(*self._poll(part, [asked]), channel)
                continue
            answer = self._auditor.get_from(part, f"/v1/channels?lat={lat}&lon={lon}&height=10")
            (own,) = (each for each in answer["channels"] if each["channel"] == channel)
            is_named = callsign in (each.get("entity") for each in own["limited_by"])
            yield "protected" if is_named and own["max_eirp_dbm"] is None else "unprotected"

    def _poll(self, part, questions):
        for start in range(0, len(questions), CALLS_IN_AN_ARRAY):
            some = questions[start : start + CALLS_IN_AN_ARRAY]
            calls = [call("getSpectrum", **each) | {"id": str(n)} for n, each in enumerate(some)]
            replies = self._workload.request(part, "POST", "/paws", json=calls, timeout=60)
            if not isinstance(replies, list):
                raise UnansweredError(f"{part.name} does not answer polls: {replies}")
            yield from sorted(replies, key=lambda each: int(each["id"]))


def _portable(site=(), **members):
    members = {"serialNumber": "prober"} | members
    return {"deviceDesc": device("MODE_2", **members), "location": at(*site)}


def _noticed(start):
    return f"noticed, to start at {datetime.fromisoformat(start):%Y-%m-%d %H:%M:%S}"


def _error_code(reply):
    return reply.get("error", {}).get("code")


def _reason(reply):
    return reply["result"]["spectrumSpecs"][0].get("wsdbReason", "") if "result" in reply else ""


def _served_or_error(reply):
    return "served" if "result" in reply else f"refused: {reply['error']['message']}"


def _protection(reply, channel):
    if "result" not in reply:
        return _served_or_error(reply)
    is_open = whole_channels(reply["result"]["spectrumSpecs"][0])[channel]
    return "unprotected" if is_open else "protected"
