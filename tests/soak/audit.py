"""Asks a deployment, through its API and its mail, what has become of each write."""

import re
from collections import Counter, defaultdict
from itertools import count

from tests.soak.checker import PROTECTIONS
from tests.soak.workload import sensor_burst

PAGE = 1000


class UnansweredError(Exception):
    pass


class Auditor:
    def __init__(self, deployment, workload):
        self._deployment, self._workload = deployment, workload
        self._letters_read, self._letters = 0, defaultdict(set)

    def count(self, writes):
        """Each write with how many times it has taken effect. It may raise UnansweredError."""
        by_kind = defaultdict(list)
        for write in writes:
            by_kind[write.kind].append(write)
        for kind, own in by_kind.items():
            counts = getattr(self, f"_{kind}s")(own)
            for write in own:
                is_due = kind in PROTECTIONS and write.acknowledged_at and counts[write.subject]
                is_missing = is_due and not self._is_in_force(write)
                yield write, 0 if is_missing else counts[write.subject]

    def _is_in_force(self, write):
        replicas = self._deployment.replicas("availability")
        outcomes = {self._workload.poll(each, write.kind, write.subject) for each in replicas}
        if "refused" in outcomes:
            raise UnansweredError("availability refuses to answer")
        return outcomes == {"denied"}

    def _bookings(self, _writes):
        return Counter(
            each["details"]["callsign"] for each in self._pages("ingestion", "/v1/microphones")
        )

    def _orders(self, _writes):
        return Counter(each["serial"] for each in self._get("registry", "/v1/orders"))

    def _revocations(self, _writes):
        return Counter(
            each["id"] for each in self._get("registry", "/v1/keys") if each["revoked_at"]
        )

    def _registrations(self, _writes):
        devices = self._pages("registry", "/v1/devices")
        return Counter({each["serial"]: each["revision"] for each in devices})

    def _notices(self, writes):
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
                if self._letters[write.record_id]
                and not self._get("registry", f"/v1/plans/{write.record_id}")["still_to_tell"]
            }
        )

    def _airtimes(self, writes):
        counted_ms, counts = {}, Counter()
        for write in writes:
            serial, duration_ms = sensor_burst(write.subject)
            if serial not in counted_ms:
                path = f"/v1/airtime/DEMO-WS1/{serial}"
                first, second = (self._get("dutycycle", path, n)["used_s"] for n in (0, 1))
                counted_ms[serial] = round(1000 * first) & round(1000 * second)
            counts[write.subject] = int(bool(counted_ms[serial] & duration_ms))
        return counts

    def _pages(self, service, path):
        for offset in count(0, PAGE):
            yield from (page := self._get(service, f"{path}?offset={offset}&limit={PAGE}"))
            if len(page) < PAGE:
                return

    def _get(self, service, path, replica=0):
        part = self._deployment.replicas(service)[replica]
        if (reply := self._workload.request(part, "GET", path)) is None:
            raise UnansweredError(f"{part.name} does not answer {path}")
        return reply
