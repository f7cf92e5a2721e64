"""One soak: faults under continuous writes, with an audit after every few."""

import json
import re
import time
from collections import Counter, defaultdict
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import psycopg

from tests.soak import allowances, checker, logs
from tests.soak.audit import Auditor, UnansweredError
from tests.soak.comparison import Comparer
from tests.soak.deployment import STALE_AFTER_S, Deployment
from tests.soak.faults import Injector
from tests.soak.history import DeadLetter, History, Injection
from tests.soak.store_faults import BACKUPS
from tests.soak.workload import Workload

FAULTS_BETWEEN_AUDITS = 6
# The next fault could hide what these have done, or rightly lose what is still to be mended.
AUDITED_AT_ONCE = ("interrupt", "restore", *allowances.DAMAGE)
START_S, RECOVERY_S, RETRY_S = 300, 180, 0.3
LOOK_UP_REST_S = 10
AIRTIME_LISTED_S = 3000  # airtime is listed only for the hour that ends now


class StoppedError(Exception):
    """The soak has failed, and more faults would only hide why."""


@dataclass
class Outcome:
    history: History
    findings: list[str]
    watchdog_firings: Counter
    last_logged: list[str]
    """What the services logged after the last audit that found nothing wrong."""


class Soak:
    def __init__(self, deployment, seed, say, pace):
        self._deployment, self._say, self._history = deployment, say, History()
        self._workload = Workload(deployment, self._history, deployment.start(), seed, pace)
        self._auditor = Auditor(deployment, self._workload, self._history)
        self._injector = Injector(deployment, self._workload, self._history, seed)
        self._new_lines, self._audited = logs.NewLines(deployment), 0
        self._history.began_at = time.monotonic()

    def run(self, faults):
        try:
            self._wait_for(self._why_not_ready, START_S)
            self._new_lines.skip()
            self._workload.repeat(self._look_for_grants, LOOK_UP_REST_S)
            self._workload.start()
            self._inject(faults)
            self._finish()
        except StoppedError as error:
            self._history.failures += error.args
        finally:
            self._workload.stop()
        self._note_dead_letters()
        firings = logs.matches(self._deployment, r"the (\w+) watchdog has fired")
        return Outcome(
            self._history,
            checker.findings(self._history, STALE_AFTER_S),
            Counter(each for _, each in firings),
            self._new_lines.summary(),
        )

    def _inject(self, faults):
        unaudited = 0
        for number, fault in enumerate(faults, 1):
            # A restore begins with an audit of its own.
            if unaudited >= FAULTS_BETWEEN_AUDITS and fault.action != "restore":
                self._recover()
                unaudited = 0
            self._tell(f"fault {number}: {fault}")
            if fault.action == "restore":
                self._restore(fault)
            else:
                injection = self._begin(fault)
                self._injector.inject(fault)
                injection.ended_at = time.monotonic()
                for subject, damage in injection.damaged.items():
                    self._tell(f"  {subject}: {damage}")
            time.sleep(0.5)
            self._check_parts()
            unaudited += 1
            if fault.action in AUDITED_AT_ONCE or number == len(faults):
                self._recover()
                unaudited = 0

    def _begin(self, fault):
        self._history.faults.append(Injection(fault.action, fault.target, time.monotonic()))
        return self._history.faults[-1]

    def _restore(self, fault):
        """Takes a backup, lets Kafka get ahead of it, and goes back to it."""
        self._wait_for(self._why_not_ready)
        restore, backup = self._begin(fault), BACKUPS[fault.target](self._deployment)
        self._workload.import_more()
        relayed_at, writes = time.monotonic(), self._history.writes[self._audited :]
        # None is excused yet, since nothing has been lost. They are audited again afterwards.
        self._audit([each for each in writes if each.acknowledged_at], is_any_excused=False)
        restore.relayed_at = relayed_at
        self._tell("  going back to the backup")
        backup.restore()
        restore.ended_at = time.monotonic()

    def _recover(self):
        """A later refill would make up for a loss, so each write is first audited now."""
        self._wait_for(self._why_not_ready)
        self._wait_for(self._why_not_mended)
        self._audit(writes := self._history.writes[self._audited :])
        self._audited += len(writes)
        for each in self._history.faults:
            each.recovered_at = min(each.recovered_at, time.monotonic())
        self._note_dead_letters()
        if checker.findings(self._history, STALE_AFTER_S):
            raise StoppedError
        self._new_lines.skip()

    def _finish(self):
        self._deployment.add_replica("availability")
        time.sleep(STALE_AFTER_S + 2)  # so that the last writes fall due
        self._workload.stop()
        self._tell("the last audit")
        self._wait_for(self._why_not_ready)
        since = time.monotonic() - AIRTIME_LISTED_S  # earlier airtime was audited in its hour
        listed = [w for w in self._history.writes if w.kind != "airtime" or w.sent_at > since]
        self._audit(listed, with_polls=False)  # the comparison polls for them all
        self._tell("comparing every list with every replica")
        comparer = Comparer(self._deployment, self._workload, self._auditor)
        self._wait_for(lambda: self._why_not_agreed(comparer))
        self._history.is_complete = True
        self._wait_for(self._why_not_recorded)

    def _audit(self, writes, with_polls=True, is_any_excused=True):
        """Waits for every write to have taken effect, but for those that may be lost."""
        waiting = {id(write): write for write in writes}

        def why_not_done():
            lacking = defaultdict(list)
            # One that is acknowledged during this look, or after it, must be looked for again.
            in_flight = {key for key, write in waiting.items() if write.is_in_flight}
            for write in waiting.values():  # if this look is cut short, the last must not stand
                self._history.stored.get(write.kind, {}).pop(write.subject, None)
            for write, count, lack in self._auditor.count(list(waiting.values()), with_polls):
                self._history.stored.setdefault(write.kind, {})[write.subject] = count
                may_be_excused = is_any_excused and id(write) not in in_flight
                if count or (may_be_excused and allowances.may_be_lost(self._history, write)):
                    del waiting[id(write)]
                else:
                    lacking[write.kind, lack].append(write.subject)
            return "; ".join(
                f"{kind} {own[0]}{f' and {len(own) - 1} more' * (len(own) > 1)}: {lack}"
                for (kind, lack), own in lacking.items()
            )

        self._wait_for(why_not_done)

    def _wait_for(self, why_not, seconds=RECOVERY_S):
        deadline, told = time.monotonic() + seconds, None
        while True:
            is_last_look = time.monotonic() > deadline  # a look can itself take long
            try:
                if not (why := why_not()):
                    return
            except (UnansweredError, psycopg.OperationalError) as error:
                why = str(error)
            if (gist := re.sub(r"\d+", "", why)) != told:
                self._tell(f"  {why}")
                told = gist
            if is_last_look:
                raise StoppedError(f"after {seconds} s with no fault, {why}")
            time.sleep(RETRY_S)
            self._check_parts()

    def _tell(self, text):
        """The time of day is for finding the moment in the logs."""
        elapsed_s = time.monotonic() - self._history.began_at
        self._say(f"{datetime.now(UTC):%H:%M:%S} {elapsed_s:5.0f} s  {text}")

    def _why_not_ready(self):
        for part in self._deployment.servers:
            if not part.child.is_ready():
                return f"{part.name} is not ready"
        for part in self._deployment.services:
            status, text = self._deployment.probe(part, "/readyz")
            if status != 200:
                return f"{part.name} is not ready: {json.loads(text)['detail'] if status else text}"
        return None

    def _why_not_mended(self):
        rows = self._injector.damaged_rows
        rows[:] = (each for each in rows if not each.is_mended())
        return rows and f"{rows[0]} has not been mended"

    def _why_not_agreed(self, comparer):
        self._history.comparisons = comparer.compare()
        names = {c.list_name for c in self._history.comparisons if c.listed != c.enforced}
        return names and f"replicas differ from the lists of {', '.join(sorted(names))}"

    def _look_for_grants(self, _number):
        """A grant that has once been found is never excused for going missing."""
        with suppress(UnansweredError):
            self._auditor.look_for_grants()

    def _why_not_recorded(self):
        self._auditor.look_for_grants()
        return next(checker.unrecorded_grants(self._history), None)

    def _note_dead_letters(self):
        known = {(each.part, each.detail) for each in self._history.dead_letters}
        found = logs.matches(self._deployment, r'(dead letter \w+ from \w+ (\S+) [^"]*)')
        for part, (detail, topic) in dict.fromkeys(found):
            if (part, detail) not in known:
                self._history.dead_letters.append(DeadLetter(part, topic, time.monotonic(), detail))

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
            status, text = self._deployment.probe(part, "/healthz")
            if status == 503:
                raise StoppedError(f"{part.name} fails /healthz: {text}")


def soak(folder, seed, faults, say=print, pace=1):
    with closing(Deployment(folder)) as deployment:
        outcome = Soak(deployment, seed, say, pace).run(faults)
    outcome.history.save(folder / "history.json")
    return outcome
