"""Clients that write and poll without pause, send each write once, and record what happens."""

import hashlib
import random
import threading
import time
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count

import httpx

from tests.soak.checker import PROTECTIONS
from tests.soak.deployment import REPLICAS, STALE_AFTER_S
from tests.soak.history import Grant, Poll, Rejection, Write
from tests.support.installer import PEAK
from tests.support.paws import (
    OWNER,
    airtime,
    at,
    call,
    device,
    lower_edge_mhz,
    square,
    whole_channels,
)
from tests.support.worlds import CONTACT
from wsdb.demo import FCC_ID

CHANNEL = 29  # open all over the demo's plains
SENSORS = 12
MOST_SENSOR_BURSTS = 15  # which keeps a sensor within its 36 s
PAWS_UNAUTHORIZED = -301
REST_S = {
    "booking": 3,
    "order": 1,
    "revocation": 1,
    "registration": 1,
    "notice": 1,
    "airtime": 0.3,
}
POLL_REST_S, TRACED_POLL_REST_S, CHURN_REST_S = 0.2, 1, 4
BOOKING = timedelta(hours=6)  # so that either leap passes its end
STATION_PREFIX = "SOAK-"
TRACED_SITE = (40.3, -102.0)
LIST_OF = {"booking": "bookings", "order": "orders", "registration": "devices", "notice": "plans"}


def site_of(callsign):
    """Where a booking or a new station is. Each is far enough from the rest to be told apart."""
    if callsign.startswith(STATION_PREFIX):
        row, column = divmod(int(callsign.removeprefix(STATION_PREFIX)), 8)
        return 40.65 - row * 0.15, -99.4 - column * 0.2
    row, column = divmod(int(callsign.removeprefix("W")), 50)
    return 38.3 + row * 0.02, -102.2 + column * 0.025


def sensor_burst(subject):
    """A sensor's nth burst lasts 2**n ms, so that its total tells which of them were counted."""
    serial, _, number = subject.partition("#")
    return serial, 2 ** int(number)


class Workload:
    def __init__(self, deployment, history, admin, seed, pace=1):
        self._deployment, self._history, self.admin = deployment, history, admin
        self._random, self._is_stopping = random.Random(seed), threading.Event()
        self._http = deployment.http
        self.keys = {}
        self.named = defaultdict(set)
        """For each list, all that any request has tried to put on it."""
        self._sensors_began, self._protections, self._to_remove = {}, [], []
        self._threads = [
            *(
                self._thread(getattr(self, f"_write_{kind}"), s / pace)
                for kind, s in REST_S.items()
            ),
            self._thread(self._churn, CHURN_REST_S),
            *(
                self._thread(partial(step, replica), rest_s)
                for replica in deployment.replicas("availability")
                for step, rest_s in (
                    (self._poll_some, POLL_REST_S),
                    (self._poll_once, TRACED_POLL_REST_S),
                )
            ),
        ]

    def repeat(self, step, rest_s):
        """Adds a client, before the start."""
        self._threads.append(self._thread(step, rest_s))

    def start(self):
        for thread in self._threads:
            thread.start()

    def stop(self):
        self._is_stopping.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()

    def request(self, part, method, path, key=None, **options):
        """The JSON of a successful reply, or None."""
        headers = {"Authorization": f"Bearer {key or self.admin}"}
        with suppress(httpx.TransportError):
            reply = self._http.request(method, part.url + path, headers=headers, **options)
            if reply.status_code not in (200, 201, 202, 204, 503):
                detail = f"{method} {path}: {reply.text}"
                rejection = Rejection(part.name, time.monotonic(), reply.status_code, detail)
                self._history.rejections.append(rejection)
            if reply.is_success:
                return reply.json() if reply.content else {}
        return None

    def poll(self, replica, kind, subject):
        descriptor = device("MODE_2", serialNumber=subject if kind == "order" else "prober")
        place = at(*site_of(subject if kind in ("booking", "station") else "W0"))
        message = call("getSpectrum", deviceDesc=descriptor, location=place)
        key, sent_at = self.keys[subject] if kind == "revocation" else None, time.monotonic()
        reply = self.request(replica, "POST", "/paws", key, json=message) or {}
        error = reply.get("error", {})
        if "result" not in reply:
            is_barred = error.get("code") == PAWS_UNAUTHORIZED
            outcome = "denied" if is_barred and kind == "revocation" else "refused"
        elif kind == "booking" and _is_misdated(reply["result"]):
            outcome = "misdated"
        else:
            outcome = "granted" if _is_open(reply["result"]) else "denied"
        poll = Poll(kind, subject, replica.name, sent_at, outcome, error.get("message", ""))
        self._history.polls.append(poll)
        return poll

    def import_more(self):
        """Imports one more station and one more FCC ID, as an administrator would."""
        number = len(self.named["stations"]) + 1
        self.named["stations"].add(callsign := f"{STATION_PREFIX}{number}")
        self.named["certified"].add(fcc_id := f"SOAK-WS{number}")
        (lat, lon), files = site_of(callsign), self._deployment.folder / "files"
        rows = {
            files / "fcc_tv_station.csv": f"{callsign},{CHANNEL},{lat},{lon},LPT,USA,0.001,20,",
            files / "certified_devices.csv": fcc_id,
        }
        for path, row in rows.items():
            path.write_text(f"{path.read_text()}{row}\n")
        self._history.writes.append(write := Write("station", callsign, time.monotonic()))
        if (done := self._deployment.wsdb.attempt("import", *rows)).returncode:
            self._history.failures.append(f"the import of {callsign} failed: {done.stderr}")
        else:
            self._acknowledge(write)

    def event_key(self, write):
        """The key of the event that announces an order, a revocation or a registration."""
        if write.kind == "revocation":
            return hashlib.sha256(self.keys[write.subject].encode()).hexdigest()
        return f"{FCC_ID}/{write.subject}"

    def _thread(self, step, rest_s):
        def repeat():
            for number in count(1):
                if self._is_stopping.wait(rest_s):
                    return
                try:
                    step(number)
                except Exception as error:
                    self._history.failures.append(f"a client met {error!r}")

        return threading.Thread(target=repeat, daemon=True)

    def _any(self, service):
        return self._random.choice(self._deployment.replicas(service)[:REPLICAS])

    def _write(self, kind, subject, service, method, path, **options):
        if kind in PROTECTIONS:  # to see the grant that it is to end
            self.poll(self._any("availability"), kind, subject)
        if kind in LIST_OF:
            self.named[LIST_OF[kind]].add(subject)
        self._history.writes.append(
            write := Write(kind, subject, time.monotonic(), is_in_flight=True)
        )
        reply = self.request(self._any(service), method, path, **options)
        if reply is not None and "error" not in reply:
            write.record_id = reply.get("id")
            self._acknowledge(write)
        write.is_in_flight = False

    def _acknowledge(self, write):
        write.acknowledged_at = time.monotonic()
        if write.kind in (*PROTECTIONS, "station"):
            self._protections.append(write)

    def _write_booking(self, number):
        form = _booking(callsign := f"W{2 * number:04}")
        self._write("booking", callsign, "ingestion", "POST", "/v1/microphones", json=form)

    def _write_order(self, number):
        order = _order(serial := f"barred-{number}")
        self._write("order", serial, "registry", "POST", "/v1/orders", json=order)

    def _write_revocation(self, _number):
        """Of the key made a round ago, which the replicas have had time to learn."""
        unrevoked = next(reversed(self.keys), None)
        if made := self.request(self._any("registry"), "POST", "/v1/keys", json={"role": "device"}):
            self.keys[made["id"]] = made["key"]
            if unrevoked:
                self._write("revocation", unrevoked, "registry", "DELETE", f"/v1/keys/{unrevoked}")

    def _write_registration(self, number):
        message = _registration(serial := f"fixed-{number}")
        self._write("registration", serial, "availability", "POST", "/paws", json=message)

    def _write_notice(self, number):
        plan = _plan(serial := f"high-{number}")
        self._write("notice", serial, "registry", "POST", "/v1/plans", json=plan)

    def _churn(self, number):
        """Adds one more to each list, and removes most of them a round later.

        These are not audited one by one. They give the last comparison removals to get wrong.
        """
        for service, path in self._to_remove:
            self.request(self._any(service), "DELETE", path)
        self._to_remove.clear()
        name, callsign = f"passing-{number}", f"W{2 * number + 1:04}"
        fence = square(*TRACED_SITE, 0.03)
        for list_name, subject, service, path, body, removal in (
            ("orders", name, "registry", "/v1/orders", _order(name), f"{FCC_ID}?serial={name}"),
            ("devices", name, "availability", "/paws", _registration(name), None),
            ("bookings", callsign, "ingestion", "/v1/microphones", _booking(callsign), None),
            ("plans", f"{name}-high", "registry", "/v1/plans", _plan(f"{name}-high"), None),
            ("fences", None, "registry", "/v1/fences", fence, None),
        ):
            reply = self.request(self._any(service), "POST", path, json=body) or {"error": None}
            if named := subject or reply.get("id"):
                self.named[list_name].add(named)
            if "error" in reply or number % 4 == 1:
                continue
            if list_name == "devices":
                self._to_remove.append(("registry", f"/v1/devices/{FCC_ID}/{name}"))
            else:
                self._to_remove.append((service, f"{path}/{removal or reply['id']}"))

    def _write_airtime(self, number):
        turn, sensor = divmod(number, SENSORS)
        generation, burst = divmod(turn, MOST_SENSOR_BURSTS)
        serial, duration_ms = sensor_burst(subject := f"sensor-{generation}-{sensor}#{burst}")
        began = self._sensors_began.setdefault(serial, datetime.now(UTC) - timedelta(minutes=1))
        start = began + timedelta(milliseconds=2 * duration_ms)  # so that no two overlap
        report = airtime(device(serialNumber=serial), start, 0)
        report["duration_ms"] = duration_ms
        self._write("airtime", subject, "dutycycle", "POST", "/v1/airtime", json=[report])

    def _poll_some(self, replica, _number):
        """Mostly for what has only just fallen due, since that is what a stale replica lacks."""
        due_at = time.monotonic() - STALE_AFTER_S
        if due := [each for each in self._protections if each.acknowledged_at < due_at]:
            write = self._random.choice(due[-4:] if self._random.random() < 0.8 else due)
            self.poll(replica, write.kind, write.subject)

    def _poll_once(self, replica, number):
        """Asks for one channel as a new device, whose grant is then one row of the history."""
        serial, low_hz = f"traced-{replica.name}-{number}", 1e6 * lower_edge_mhz(CHANNEL)
        message = call(
            "getSpectrum",
            deviceDesc=device("MODE_2", serialNumber=serial),
            location=at(*TRACED_SITE),
            capabilities={"frequencyRanges": [{"startHz": low_hz, "stopHz": low_hz + 6e6}]},
        )
        sent_at = time.monotonic()
        result = (self.request(replica, "POST", "/paws", json=message) or {}).get("result")
        if result and _is_open(result) and not _is_misdated(result):
            self._history.grants.append(Grant(serial, replica.name, sent_at, _time_s(result)))


def _is_open(result):
    return bool(whole_channels(result["spectrumSpecs"][0])[CHANNEL])


def _time_s(result):
    return datetime.fromisoformat(result["timestamp"]).timestamp()


def _is_misdated(result):
    return _time_s(result) > time.time() + 3600


def _booking(callsign):
    (lat, lon), now = site_of(callsign), datetime.now(UTC)
    return {
        "callsign": callsign,
        "contact": CONTACT,
        "channels": [CHANNEL],
        "points": [{"lat": lat, "lon": lon}],
        "start": (now - timedelta(minutes=1)).isoformat(),
        "end": (now + BOOKING).isoformat(),
    }


def _order(serial):
    return {"fcc_id": FCC_ID, "serial": serial, "reason": "soak"}


def _registration(serial):
    where = {"location": at(), "antenna": {"height": 20}}
    return call("register", deviceDesc=device(serialNumber=serial), deviceOwner=OWNER, **where)


def _plan(serial):
    site = {"lat": PEAK[0], "lon": PEAK[1], "height_m": 30}
    terms = {"channels": [8, 29], "max_eirp_dbm": 42}
    return {"fcc_id": FCC_ID, "serial": serial, "contact": CONTACT, **site, **terms}
