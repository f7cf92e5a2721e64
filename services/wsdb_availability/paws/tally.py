"""Counts the PAWS calls of the last few minutes: those answered, and those refused by cause."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wsdb_runtime.telemetry.metrics import PAWS_REFUSALS

WINDOW_S, PERIOD_S = 300, 10
MOST_DEVICES_KEPT = 20  # for each cause and period: enough to tell one radio from a fleet
MOST_NAME_CHARACTERS = 64


class DeviceName(NamedTuple):
    fcc_id: str
    serial: str


@dataclass
class Calls:
    answered: int = 0
    refused: Counter[str] = field(default_factory=Counter)
    """By cause."""
    devices: defaultdict[str, set[DeviceName]] = field(default_factory=lambda: defaultdict(set))
    """By cause, some of the devices that were refused."""


class CallTally:
    def __init__(self, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self.answered = 0
        """Since the process began. A poll adds to it, and does nothing else here."""
        self._monotonic_s = monotonic_s
        # Each period has its start, and the count of answers until then.
        self._periods = deque([(monotonic_s(), 0, Calls())])

    def note_refused(self, cause: str, call: Any) -> None:
        """`cause` must be one of our own names. `call` is the message as it came, or None."""
        PAWS_REFUSALS.labels(cause).inc()
        (calls := self._current()).refused[cause] += 1
        match call:
            case {"params": {"deviceDesc": {"fccId": str(fcc_id), "serialNumber": str(serial)}}}:
                if len(devices := calls.devices[cause]) < MOST_DEVICES_KEPT:
                    fcc_id, serial = fcc_id[:MOST_NAME_CHARACTERS], serial[:MOST_NAME_CHARACTERS]
                    devices.add(DeviceName(fcc_id.strip().upper(), serial.strip()))

    def recent(self) -> Calls:
        """Sums the calls of about the last `WINDOW_S`."""
        self._current()
        whole = Calls(self.answered - self._periods[0][1])
        for _, _, calls in self._periods:
            whole.refused += calls.refused
            for cause, devices in calls.devices.items():
                whole.devices[cause] |= devices
        return whole

    def _current(self) -> Calls:
        if (now_s := self._monotonic_s()) - self._periods[-1][0] >= PERIOD_S:
            self._periods.append((now_s, self.answered, Calls()))
            while self._periods[0][0] < now_s - WINDOW_S:
                self._periods.popleft()
        return self._periods[-1][2]
