"""The soak's checker passes a sound history, and fails each kind of unsound one."""

import pytest

from tests.soak.checker import KINDS, PROTECTIONS, findings
from tests.soak.faults import schedule
from tests.soak.history import History, Poll, Write

STALE_AFTER_S = 8


@pytest.fixture
def history():
    outcomes = ((0, "granted"), (9.9, "granted"), (11, "refused"), (12, "denied"))
    return History(
        writes=[Write(kind, "a", 1, acknowledged_at=2) for kind in KINDS],
        polls=[Poll(kind, "a", "replica", *each) for kind in PROTECTIONS for each in outcomes],
        stored={kind: {"a": 1} for kind in KINDS},
    )


def test_a_grant_within_the_promise_and_an_unacknowledged_loss_are_no_faults(history):
    history.writes.append(Write("order", "b", 1))
    history.stored["order"]["b"] = 0
    history.polls.append(Poll("order", "b", "replica", 99, "granted"))
    assert findings(history, STALE_AFTER_S) == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("count", "finding"), [(0, "is lost"), (2, "took effect 2 times")])
def test_a_write_that_is_lost_or_doubled_is_found(history, kind, count, finding):
    history.stored[kind]["a"] = count
    (only,) = findings(history, STALE_AFTER_S)
    assert only.startswith(f"the {kind} a") and only.endswith(finding)


def test_a_write_that_nobody_looked_for_does_not_pass(history):
    history.writes.append(Write("order", "b", 1, acknowledged_at=2))
    assert findings(history, STALE_AFTER_S) == ["1 writes were never audited"]


def test_a_grant_after_the_promise_is_found(history):
    history.polls.append(Poll("booking", "a", "replica", 10.1, "granted"))
    assert findings(history, STALE_AFTER_S) == ["replica granted 8.1 s after the booking a"]


def test_a_database_that_refuses_everything_does_not_pass(history):
    for poll in history.polls:
        poll.outcome = "refused"
    assert len(findings(history, STALE_AFTER_S)) == len(PROTECTIONS)


def test_a_seed_fixes_the_schedule():
    assert list(schedule(1, 200)) == list(schedule(1, 200)) != list(schedule(2, 200))
