"""One soak: faults under continuous writes, with an audit after every few."""

import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from itertools import chain

from tests.soak import checker
from tests.soak.audit import Auditor, UnansweredError
from tests.soak.deployment import STALE_AFTER_S, Deployment
from tests.soak.faults import Injector
from tests.soak.history import History
from tests.soak.workload import Workload

FAULTS_BETWEEN_AUDITS = 5
START_S, RECOVERY_S = 300, 180
LONGEST_S = 3300  # airtime is audited by the hour that ends now


class StoppedError(Exception):
    """The soak has failed, and more faults would only hide why."""


@dataclass
class Outcome:
    history: History
    findings: list[str]
    watchdog_firings: Counter
    recoveries_s: list[float]


class Soak:
    def __init__(self, deployment, seed, say):
        self._deployment, self._say, self._history = deployment, say, History()
        self._workload = Workload(deployment, self._history, deployment.start(), seed)
        self._auditor = Auditor(deployment, self._workload)
        self._began_at, self._recoveries_s = time.monotonic(), []

    def run(self, faults):
        try:
            self._wait_for(self._why_not_ready, START_S)
            self._workload.start()
            self._inject(faults)
            time.sleep(STALE_AFTER_S + 2)  # so that the last writes fall due
            self._workload.stop()
            self._audit(self._history.writes)
        except StoppedError as error:
            self._history.failures.append(str(error))
        finally:
            self._workload.stop()
        letters = self._deployment.log_lines(r"dead letter \w+ from [^\"]*")
        self._history.failures += (f"{name} made a {text}" for name, text in letters)
        return Outcome(
            self._history,
            checker.findings(self._history, STALE_AFTER_S),
            Counter(
                each for _, each in self._deployment.log_lines(r"the (\w+) watchdog has fired")
            ),
            self._recoveries_s,
        )

    def _inject(self, faults):
        injector, audited = Injector(self._deployment), 0
        for number, fault in enumerate(faults, 1):
            if time.monotonic() - self._began_at > LONGEST_S:
                raise StoppedError(f"out of time after {number - 1} faults")
            self._tell(f"fault {number}: {fault}")
            self._history.faults.append((time.monotonic(), str(fault)))
            injector.inject(fault)
            time.sleep(0.5)
            self._check_parts()
            is_due = number % FAULTS_BETWEEN_AUDITS == 0 or number == len(faults)
            if is_due or fault.action == "interrupt":
                mended_at = time.monotonic()
                self._wait_for(self._why_not_ready, RECOVERY_S)
                # A later refill would make up for a loss, so each write is first audited now.
                self._audit(writes := self._history.writes[audited:])
                audited += len(writes)
                self._recoveries_s.append(time.monotonic() - mended_at)

    def _audit(self, writes):
        """Waits for every acknowledged write to have taken effect."""
        waiting = dict(enumerate(writes))

        def why_not_done():
            numbers = {id(write): number for number, write in waiting.items()}
            try:
                for write, count in self._auditor.count(list(waiting.values())):
                    self._history.stored.setdefault(write.kind, {})[write.subject] = count
                    if count or write.acknowledged_at is None:
                        del waiting[numbers[id(write)]]
            except UnansweredError as error:
                return str(error)
            kinds = sorted({write.kind for write in waiting.values()})
            return waiting and f"writes have not taken effect: {', '.join(kinds)}"

        self._wait_for(why_not_done, RECOVERY_S)

    def _wait_for(self, why_not, seconds):
        deadline, told = time.monotonic() + seconds, None
        while why := why_not():
            if why != told:
                self._tell(f"  {(told := why)}")
            if time.monotonic() > deadline:
                raise StoppedError(f"after {seconds} s with no fault, {why}")
            time.sleep(0.5)
            self._check_parts()

    def _tell(self, text):
        self._say(f"{time.monotonic() - self._began_at:5.0f} s  {text}")

    def _why_not_ready(self):
        deployment = self._deployment
        unready = chain(
            (each for each in deployment.servers if not each.child.is_ready()),
            (each for each in deployment.services if deployment.status(each, "/readyz") != 200),
        )
        return next((f"{each.name} is not ready" for each in unready), None)

    def _check_parts(self):
        """A restart would hide the cause, so a service that needs one has not recovered."""
        for part in self._deployment.parts.values():
            if not part.child.is_running:
                last_words = part.child.log.read_text(errors="replace")[-200:]
                # It is right to refuse to start with no database.
                if (
                    part in self._deployment.services
                    and "database is unavailable" not in last_words
                ):
                    raise StoppedError(f"{part.name} has ended: {last_words}")
                part.child.start()
        for part in self._deployment.services:
            if self._deployment.status(part, "/healthz") == 503:
                raise StoppedError(f"{part.name} fails /healthz")


def soak(folder, seed, faults, say=print):
    with closing(Deployment(folder)) as deployment:
        outcome = Soak(deployment, seed, say).run(faults)
    outcome.history.save(folder / "history.json")
    return outcome
