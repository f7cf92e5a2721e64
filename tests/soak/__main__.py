"""`make soak`"""

import argparse
import logging
import random
import shutil
import statistics
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

from tests.soak import checker
from tests.soak.deployment import STALE_AFTER_S
from tests.soak.faults import schedule
from tests.soak.run import soak

FINDINGS_SHOWN = 20

say = partial(print, flush=True)


def report(outcome):
    history = outcome.history
    acknowledged = Counter(w.kind for w in history.writes if w.acknowledged_at is not None)
    polls = list(checker.polls_with_age(history))
    due = Counter(poll.outcome for poll, age_s in polls if age_s > STALE_AFTER_S)
    say(f"Faults: {dict(Counter(fault.split()[0] for _, fault in history.faults))}")
    say(f"Writes sent: {len(history.writes)}. Acknowledged: {dict(acknowledged)}")
    say(f"Polls for what had been forbidden over {STALE_AFTER_S} s before: {dict(due)}")
    if times_s := outcome.recoveries_s:
        say(f"Recovery: median {statistics.median(times_s):.0f} s, longest {max(times_s):.0f} s")
    say(f"Watchdog firings: {dict(outcome.watchdog_firings) or 0}")
    for finding in outcome.findings[:FINDINGS_SHOWN]:
        say(f"FAILED: {finding}")


def main():
    parser = argparse.ArgumentParser(description="Faults, under load, in the production shape.")
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    options, began_at = parser.parse_args(), time.monotonic()
    folder = Path(tempfile.mkdtemp(prefix="wsdb-soak-"))
    say(f"Seed {options.seed}. The logs and the history are in {folder}, and stay if it fails.")
    outcome = soak(folder, options.seed, list(schedule(options.seed, options.faults)), say)
    report(outcome)
    verdict = f"Failed, with {len(outcome.findings)} findings" if outcome.findings else "Passed"
    say(f"{verdict}: seed {options.seed}, {(time.monotonic() - began_at) / 60:.1f} minutes.")
    if outcome.findings:
        sys.exit(1)
    shutil.rmtree(folder)


main()
