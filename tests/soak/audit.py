"""Asks a deployment, through its API and its mail, what has become of each write."""

import json
import re
import time
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from itertools import count

from tests.soak.checker import PROTECTIONS
from tests.soak.workload import CHANNEL, TRACED_SITE, sensor_burst

PAGE = 1000
PATIENCE_S = 30  # a long list, or a look-up that has to start its worker


class UnansweredError(Exception):
    pass


class Auditor:
    def __init__(self, deployment, workload, history):
        self._deployment, self._workload, self._history = deployment, workload, history
        self._letters_read, self._letters = 0, defaultdict(set)
        self._since = f"{datetime.now(UTC) - timedelta(minutes=1):%Y-%m-%dT%H:%M:%SZ}"

    def count(self, writes, with_polls=True):
        """Each write, how many times it has taken effect, and what is lacking if it has not.

        It may raise UnansweredError.
        """
        by_kind = defaultdict(list)
        for write in writes:
            by_kind[write.kind].append(write)
        for kind, own in by_kind.items():
            counts = getattr(self, f"{kind}s")(own)
            is_polled = with_polls and kind in (*PROTECTIONS, "station")
            for write in own:
                if not counts[write.subject]:
                    yield (
                        write,
                        0,
                        {"notice": "not given", "airtime": "not counted"}.get(kind, "not listed"),
                    )
                elif is_polled and write.acknowledged_at and (lax := self._granting(write)):
                    yield write, 0, f"listed, but granted against by {' and '.join(lax)}"
                else:
                    yield write, counts[write.subject], ""

    def look_for_grants(self):
        """Notes which of the clients' grants the history holds, and the gaps that it lists."""
        (lat, lon), span = TRACED_SITE, f"from={self._since}"
        path = f"/v1/grants?lat={lat}&lon={lon}&radius_km=1&channel={CHANNEL}&{span}"
        found = Counter(each["serial"] for each in self.get("history", path))
        for grant in self._history.grants:
            grant.times_found = found[grant.serial]
            if grant.times_found:
                grant.first_found_at = min(grant.first_found_at, time.monotonic())
        self._history.gaps_s = [
            tuple(datetime.fromisoformat(gap[end]).timestamp() for end in ("from", "to"))
            for gap in self.get("history", f"/v1/grants/gaps?{span}")
        ]

    def _granting(self, write):
        """The replicas that grant what a write forbids."""
        replicas = self._deployment.replicas("availability")
        polls = [self._workload.poll(each, write.kind, write.subject) for each in replicas]
        for poll in polls:
            if poll.outcome == "refused":
                raise UnansweredError(f"{poll.replica} refuses polls: {poll.detail or 'no reply'}")
        return [each.replica for each in polls if each.outcome != "denied"]

    def bookings(self, _writes=()):
        return Counter(
            each["details"]["callsign"] for each in self.pages("ingestion", "/v1/microphones")
        )

    def orders(self, _writes=()):
        return Counter(each["serial"] for each in self.get("registry", "/v1/orders"))

    def revocations(self, _writes):
        return Counter(
            each["id"] for each in self.get("registry", "/v1/keys") if each["revoked_at"]
        )

    def stations(self, _writes):
        return Counter(each["callsign"] for each in self.station_records())

    def station_records(self):
        return self.pages("ingestion", "/v1/stations")

    def registrations(self, _writes=()):
        devices = self.pages("registry", "/v1/devices")
        return Counter({each["serial"]: each["revision"] for each in devices})

    def notices(self, writes):
        """The licensee has a letter, and the registry knows it. A retry is the same letter."""
        letters = self._deployment.mailbox.letters[self._letters_read :]
        self._letters_read += len(letters)
        for _, letter in letters:
            for word in set(re.findall(r"\w+", letter.get_content())):
                self._letters[word].add(letter["Message-ID"])
        return Counter(
            {
                write.subject: len(self._letters[write.record_id])
                for write in writes
                if self._letters[write.record_id] and self._is_given(write)
            }
        )

    def _is_given(self, write):
        path = f"/v1/plans/{write.record_id}"
        plan = self.get("registry", path, may_be_absent=True)
        return bool(plan and plan["operate_from"] and not plan["still_to_tell"])

    def airtimes(self, writes):
        counted_ms, counts = {}, Counter()
        for write in writes:
            serial, duration_ms = sensor_burst(write.subject)
            if serial not in counted_ms:
                path = f"/v1/airtime/DEMO-WS1/{serial}"
                first, second = (self.get("dutycycle", path, n)["used_s"] for n in (0, 1))
                counted_ms[serial] = round(1000 * first) & round(1000 * second)
            counts[write.subject] = int(bool(counted_ms[serial] & duration_ms))
        return counts

    def pages(self, service, path):
        for offset in count(0, PAGE):
            yield from (page := self.get(service, f"{path}?offset={offset}&limit={PAGE}"))
            if len(page) < PAGE:
                return

    def get(self, service, path, replica=0, may_be_absent=False):
        return self.get_from(self._deployment.replicas(service)[replica], path, may_be_absent)

    def get_from(self, part, path, may_be_absent=False):
        status, text = self._deployment.probe(part, path, self._workload.admin, PATIENCE_S)
        if status == 404 and may_be_absent:
            return None
        if status != 200:
            raise UnansweredError(f"{part.name} does not answer {path}: {status} {text}")
        return json.loads(text)
