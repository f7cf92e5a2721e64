"""Clients that write and poll without pause, send each write once, and record what happens."""

import random
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import count

import httpx

from tests.soak.checker import PROTECTIONS
from tests.soak.deployment import STALE_AFTER_S
from tests.soak.history import Poll, Write
from tests.support.installer import PEAK
from tests.support.paws import OWNER, airtime, at, call, device, whole_channels
from tests.support.worlds import CONTACT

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
POLL_REST_S = 0.2


def venue(callsign):
    """Venues are 2 km apart, so that a booking closes the channel at its own alone."""
    row, column = divmod(int(callsign.removeprefix("W")), 50)
    return 38.3 + row * 0.02, -102.2 + column * 0.025


def sensor_burst(subject):
    """A sensor's nth burst lasts 2**n ms, so that its total tells which of them were counted."""
    serial, _, number = subject.partition("#")
    return serial, 2 ** int(number)


class Workload:
    def __init__(self, deployment, history, admin, seed):
        self._deployment, self._history, self._admin = deployment, history, admin
        self._random, self._is_stopping = random.Random(seed), threading.Event()
        self._http = deployment.http
        self._keys, self._sensors_began = {}, {}
        self._protections = []
        self._threads = [
            *(self._thread(getattr(self, f"_write_{kind}"), s) for kind, s in REST_S.items()),
            *(
                self._thread(lambda _, replica=replica: self._poll_some(replica), POLL_REST_S)
                for replica in deployment.replicas("availability")
            ),
        ]

    def start(self):
        for thread in self._threads:
            thread.start()

    def stop(self):
        self._is_stopping.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()

    def request(self, part, method, path, key=None, **options):
        """The JSON of a successful reply, or None."""
        headers = {"Authorization": f"Bearer {key or self._admin}"}
        with suppress(httpx.TransportError):
            reply = self._http.request(method, part.url + path, headers=headers, **options)
            if reply.status_code not in (200, 201, 202, 204, 503):
                raise AssertionError(f"{part.name}: {method} {path}: {reply.text}")
            if reply.is_success:
                return reply.json() if reply.content else {}
        return None

    def poll(self, replica, kind, subject):
        descriptor = device("MODE_2", serialNumber=subject if kind == "order" else "prober")
        place = at(*venue(subject if kind == "booking" else "W0"))
        message = call("getSpectrum", deviceDesc=descriptor, location=place)
        key, sent_at = self._keys[subject] if kind == "revocation" else None, time.monotonic()
        reply = self.request(replica, "POST", "/paws", key, json=message) or {}
        if "result" in reply:
            is_open = whole_channels(reply["result"]["spectrumSpecs"][0])[CHANNEL]
            outcome = "granted" if is_open else "denied"
        else:
            is_barred = reply.get("error", {}).get("code") == PAWS_UNAUTHORIZED
            outcome = "denied" if is_barred and kind == "revocation" else "refused"
        self._history.polls.append(Poll(kind, subject, replica.name, sent_at, outcome))
        return outcome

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
        return self._random.choice(self._deployment.replicas(service))

    def _write(self, kind, subject, service, method, path, **options):
        if kind in PROTECTIONS:  # to see the grant that it is to end
            self.poll(self._any("availability"), kind, subject)
        self._history.writes.append(write := Write(kind, subject, time.monotonic()))
        reply = self.request(self._any(service), method, path, **options)
        if reply is not None and "error" not in reply:
            write.record_id, write.acknowledged_at = reply.get("id"), time.monotonic()
            if kind in PROTECTIONS:
                self._protections.append(write)

    def _write_booking(self, number):
        (lat, lon), now = venue(callsign := f"W{number:04}"), datetime.now(UTC)
        form = {
            "callsign": callsign,
            "contact": CONTACT,
            "channels": [CHANNEL],
            "points": [{"lat": lat, "lon": lon}],
            "start": (now - timedelta(minutes=1)).isoformat(),
            "end": (now + timedelta(hours=60)).isoformat(),
        }
        self._write("booking", callsign, "ingestion", "POST", "/v1/microphones", json=form)

    def _write_order(self, number):
        order = {"fcc_id": "DEMO-WS1", "serial": f"barred-{number}", "reason": "soak"}
        self._write("order", order["serial"], "registry", "POST", "/v1/orders", json=order)

    def _write_revocation(self, _number):
        """Of the key made a round ago, which the replicas have had time to learn."""
        unrevoked = next(reversed(self._keys), None)
        if made := self.request(self._any("registry"), "POST", "/v1/keys", json={"role": "device"}):
            self._keys[made["id"]] = made["key"]
            if unrevoked:
                self._write("revocation", unrevoked, "registry", "DELETE", f"/v1/keys/{unrevoked}")

    def _write_registration(self, number):
        descriptor = device(serialNumber=f"fixed-{number}")
        where = {"location": at(), "antenna": {"height": 20}}
        message = call("register", deviceDesc=descriptor, deviceOwner=OWNER, **where)
        self._write(
            "registration", f"fixed-{number}", "availability", "POST", "/paws", json=message
        )

    def _write_notice(self, number):
        plan = {"fcc_id": "DEMO-WS1", "serial": f"high-{number}", "contact": CONTACT}
        plan |= {"lat": PEAK[0], "lon": PEAK[1], "height_m": 30}
        plan |= {"channels": [20, 29], "max_eirp_dbm": 42}
        self._write("notice", plan["serial"], "registry", "POST", "/v1/plans", json=plan)

    def _write_airtime(self, number):
        turn, sensor = divmod(number, SENSORS)
        generation, burst = divmod(turn, MOST_SENSOR_BURSTS)
        serial, duration_ms = sensor_burst(subject := f"sensor-{generation}-{sensor}#{burst}")
        began = self._sensors_began.setdefault(serial, datetime.now(UTC) - timedelta(minutes=1))
        start = began + timedelta(milliseconds=2 * duration_ms)  # so that no two overlap
        report = airtime(device(serialNumber=serial), start, 0)
        report["duration_ms"] = duration_ms
        self._write("airtime", subject, "dutycycle", "POST", "/v1/airtime", json=[report])

    def _poll_some(self, replica):
        """Mostly for what has only just fallen due, since that is what a stale replica lacks."""
        due_at = time.monotonic() - STALE_AFTER_S
        if due := [each for each in self._protections if each.acknowledged_at < due_at]:
            write = self._random.choice(due[-4:] if self._random.random() < 0.8 else due)
            self.poll(replica, write.kind, write.subject)
