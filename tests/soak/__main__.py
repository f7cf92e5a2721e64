"""`make soak`"""

import argparse
import logging
import math
import os
import random
import re
import shutil
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

from tests.soak import checker
from tests.soak.deployment import STALE_AFTER_S
from tests.soak.faults import schedule
from tests.soak.run import soak

ALIKE_SHOWN, LOG_LINES_SHOWN = 3, 80

say = partial(print, flush=True)


def report(outcome):
    history = outcome.history
    acknowledged = [each for each in history.writes if each.acknowledged_at is not None]
    lost = Counter(
        w.kind for w in acknowledged if history.stored.get(w.kind, {}).get(w.subject) == 0
    )
    polls = checker.polls_with_age(history)
    due = Counter(poll.outcome for poll, _, age_s in polls if age_s > STALE_AFTER_S)
    found = sum(bool(each.times_found) for each in history.grants)
    say(f"Faults: {dict(Counter(each.action for each in history.faults))}")
    say(f"Writes sent: {len(history.writes)}")
    say(f"Acknowledged: {dict(Counter(each.kind for each in acknowledged))}")
    say(f"Of those, lost, as a restore may lose some: {dict(lost) or 0}")
    say(f"Polls for what had been forbidden over {STALE_AFTER_S} s before: {dict(due)}")
    say(f"Grants: {len(history.grants)}. In the history: {found}. Gaps: {len(history.gaps_s)}")
    say(f"Compared with a replica: {dict(Counter(each.list_name for each in history.comparisons))}")
    last_faults = {each.recovered_at: each for each in history.faults}
    if times_s := [at - each.ended_at for at, each in last_faults.items() if at < math.inf]:
        say(f"Recovery: median {statistics.median(times_s):.0f} s, longest {max(times_s):.0f} s")
    say(f"Watchdog firings: {dict(outcome.watchdog_firings) or 0}")
    if outcome.findings:
        report_failure(outcome)


def report_failure(outcome):
    """Shows the first few findings of each sort, so that a flood of one cannot hide another."""
    say("Logged since the last audit that passed:")
    for line in outcome.last_logged[:LOG_LINES_SHOWN]:
        say(f"  {line}")
    alike = defaultdict(list)
    for finding in outcome.findings:
        alike[re.sub(r"\(fault.*?\)|\S*\d\S*", "", finding)].append(finding)
    for findings in alike.values():
        for finding in findings[:ALIKE_SHOWN]:
            say(f"FAILED: {finding}")
        if len(findings) > ALIKE_SHOWN:
            say(f"        and {len(findings) - ALIKE_SHOWN} more like those")


def main():
    parser = argparse.ArgumentParser(description="Faults, under load, in the production shape.")
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--pace", type=float, default=1, help="multiplies the rate of writes")
    parser.add_argument(
        "--without-repairs",
        action="store_true",
        help="switch off the owners' checks of what they publish, to see the soak fail",
    )
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    options, began_at = parser.parse_args(), time.monotonic()
    if options.without_repairs:
        os.environ["SOAK_WITHOUT_REPAIRS"] = "1"  # read by startup/sitecustomize.py
    folder = Path(tempfile.mkdtemp(prefix="wsdb-soak-"))
    say(f"Seed {options.seed}. The logs and the history are in {folder}, and stay if it fails.")
    faults = schedule(options.seed, options.faults)
    outcome = soak(folder, options.seed, faults, say, options.pace)
    report(outcome)
    verdict = f"Failed, with {len(outcome.findings)} findings" if outcome.findings else "Passed"
    say(f"{verdict}: seed {options.seed}, {(time.monotonic() - began_at) / 60:.1f} minutes.")
    if outcome.findings:
        sys.exit(1)
    shutil.rmtree(folder)


main()
