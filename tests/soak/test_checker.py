"""The soak's checker passes a sound history, and fails each kind of unsound one."""

import pytest

from tests.soak.allowances import REPAIR_S
from tests.soak.checker import KINDS, LISTS, PROTECTIONS, findings
from tests.soak.faults import DAYS_S, HOURS_S, OPENING, Fault, schedule
from tests.soak.history import (
    Comparison,
    DeadLetter,
    Grant,
    History,
    Injection,
    Poll,
    Rejection,
    Write,
)

STALE_AFTER_S = 8
RESTORE = Injection("restore", "dump", began_at=100, relayed_at=110, ended_at=120, recovered_at=130)


@pytest.fixture
def history():
    outcomes = ((0, "granted"), (9.9, "granted"), (11, "refused"), (12, "denied"))
    return History(
        writes=[Write(kind, "a", 1, acknowledged_at=2) for kind in KINDS],
        polls=[Poll(kind, "a", "replica", *each) for kind in PROTECTIONS for each in outcomes],
        grants=[Grant("a", "replica", 1, 1001, first_found_at=5, times_found=1)],
        stored={kind: {"a": 1} for kind in (*KINDS, "station")},
        comparisons=[
            Comparison(name, state, "replica", state, state)
            for name in LISTS
            for state in ("served", "barred")
        ],
        is_complete=True,
    )


def found(history):
    return findings(history, STALE_AFTER_S)


def add_write(history, kind, sent_at, count):
    history.writes.append(Write(kind, "b", sent_at, acknowledged_at=sent_at + 1))
    history.stored[kind]["b"] = count


def test_a_grant_within_the_promise_and_an_unacknowledged_loss_are_no_faults(history):
    history.writes.append(Write("order", "b", 1))
    history.stored["order"]["b"] = 0
    history.polls.append(Poll("order", "b", "replica", 99, "granted"))
    assert found(history) == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("count", "finding"), [(0, "is lost"), (2, "took effect 2 times")])
def test_a_write_that_is_lost_or_doubled_is_found(history, kind, count, finding):
    history.stored[kind]["a"] = count
    (only,) = found(history)
    assert only.startswith(f"the {kind} a") and only.endswith(finding)


def test_a_write_that_nobody_looked_for_does_not_pass(history):
    history.writes.append(Write("order", "b", 1, acknowledged_at=2))
    assert found(history) == ["1 writes were never audited"]


def test_a_grant_after_the_promise_is_found_with_the_fault_before_it(history):
    history.faults += Injection("kill", "redis", 3), Injection("kill", "postgres", 11)
    history.polls.append(Poll("booking", "a", "replica", 10.1, "granted"))
    assert found(history) == [
        "replica granted 8.1 s after the booking a, at 10.1 s (fault 1, kill redis)"
    ]


def test_a_database_that_refuses_everything_does_not_pass(history):
    for poll in history.polls:
        poll.outcome = "refused"
    assert len(found(history)) == len(PROTECTIONS)


@pytest.mark.parametrize("kind", [*KINDS, "station"])
@pytest.mark.parametrize(
    ("sent_at", "may_be_lost"),
    [(90, ()), (105, ("notice",)), (115, (*KINDS, "station")), (121, ())],
    ids=["in the backup", "in Kafka", "perhaps only in the outbox", "after the restore"],
)
def test_a_restore_may_lose_only_what_had_no_other_whole_copy(history, kind, sent_at, may_be_lost):
    history.faults.append(RESTORE)
    add_write(history, kind, sent_at, count=0)
    assert len(found(history)) == (kind not in may_be_lost)


@pytest.mark.parametrize("is_listed", [False, True])
def test_an_order_that_a_restore_could_have_lost_is_enforced_if_it_is_listed(history, is_listed):
    history.faults.append(RESTORE)
    add_write(history, "order", 115, count=int(is_listed))
    history.polls.append(Poll("order", "b", "replica", 200, "granted"))
    assert len(found(history)) == is_listed


@pytest.mark.parametrize(
    ("kind", "sent_at", "count", "is_fault"),
    [
        ("notice", 95, 2, False),
        ("notice", 95, 3, True),
        ("notice", 40, 2, True),
        ("notice", 125, 2, True),
        ("order", 95, 2, True),
    ],
)
def test_a_restore_may_repeat_only_a_recent_notice(history, kind, sent_at, count, is_fault):
    history.faults += Injection("kill", "redis", 50, 51, recovered_at=60), RESTORE
    add_write(history, kind, sent_at, count)
    assert len(found(history)) == is_fault


@pytest.mark.parametrize(
    ("damaged", "polled_at", "is_fault"),
    [("a", 50 + REPAIR_S, False), ("a", 52 + REPAIR_S, True), ("a", 49, True), ("z", 52, True)],
)
def test_damage_excuses_grants_against_its_own_row_for_a_while(
    history, damaged, polled_at, is_fault
):
    history.faults.append(Injection("erase", "orders", 50, 51, damaged={damaged: "erased"}))
    history.polls.append(Poll("order", "a", "replica", polled_at, "granted"))
    assert len(found(history)) == is_fault


@pytest.mark.parametrize(
    ("action", "target", "noticed_at", "is_fault"),
    [
        ("flip", "orders", 60, False),
        ("flip", "orders", 40, True),
        ("flip", "keys", 60, True),
        ("erase", "orders", 60, True),
    ],
)
def test_only_a_flipped_bit_excuses_a_dead_letter(history, action, target, noticed_at, is_fault):
    history.faults.append(Injection(action, target, 50, 51))
    history.dead_letters.append(DeadLetter("replica", "wsdb.orders", noticed_at, "dead letter"))
    assert len(found(history)) == is_fault


@pytest.mark.parametrize(
    ("part", "at", "status", "is_fault"),
    [
        ("ingestion-1", 55, 422, False),
        ("ingestion-2", 55, 422, True),
        ("ingestion-1", 65, 422, True),
        ("registry-1", 125, 404, False),
        ("registry-1", 125, 500, True),
        ("registry-1", 200, 404, True),
    ],
)
def test_only_a_leap_or_a_restore_excuses_a_rejection(history, part, at, status, is_fault):
    history.faults += Injection("leap", "ingestion-1", 50, 60), RESTORE
    history.rejections.append(Rejection(part, at, status, "no"))
    assert len(found(history)) == is_fault


@pytest.mark.parametrize(
    ("fault", "gap_s", "finding"),
    [
        (Injection("kill", "replica", 51, 52), (1049, 1053), None),
        (Injection("empty", "wsdb.grant-log", 51, 52), (1049, 1053), None),
        (Injection("restore", "dump", 45, 55), (1045, 1055), "no fault excuses that"),
        (Injection("kill", "replica", 51, 52), (1051, 1053), "lists no gap then"),
        (Injection("kill", "another", 51, 52), (1049, 1053), "no fault excuses that"),
        (Injection("kill", "replica", 41, 42), (1041, 1053), "no fault excuses that"),
        (Injection("kill", "replica", 61, 62), (1049, 1063), "no fault excuses that"),
        (Injection("leap", "registry-1", 51, 59), (0, 2000), "no fault excuses that"),
    ],
)
def test_a_grant_may_be_missing_only_for_a_cause_and_in_a_listed_gap(
    history, fault, gap_s, finding
):
    history.grants.append(Grant("b", "replica", 50, 1050, first_found_at=60, times_found=0))
    history.faults, history.gaps_s = [fault], [gap_s]
    assert [each.endswith(finding) for each in found(history)] == [True] * bool(finding)


def test_a_grant_that_is_recorded_twice_is_found(history):
    history.grants[0].times_found = 2
    (only,) = found(history)
    assert only.endswith("is in the history 2 times")


def test_a_history_that_is_all_gap_does_not_pass(history):
    history.grants[0].times_found = 0
    history.faults, history.gaps_s = [Injection("wipe", "", 2, 3)], [(0, 2000)]
    assert found(history) == ["no grant was found in the history"]


def test_a_replica_that_differs_from_a_list_is_found(history):
    history.comparisons.append(Comparison("orders", "b", "replica", "served", "barred"))
    assert found(history) == ["by the list of orders, b is served, but on replica it is barred"]


@pytest.mark.parametrize("name", LISTS)
def test_a_list_that_was_compared_in_one_direction_does_not_pass(history, name):
    history.comparisons.remove(Comparison(name, "barred", "replica", "barred", "barred"))
    (only,) = found(history)
    assert only.startswith(f"the list of {name} was not compared")


def test_a_seed_fixes_the_schedule():
    assert schedule(1, 200) == schedule(1, 200) != schedule(2, 200)


@pytest.mark.parametrize("seed", range(5))
def test_a_short_soak_meets_each_fault_of_contents_and_clocks_whatever_its_seed(seed):
    faults = schedule(seed, len(OPENING))
    assert {each.action for each in faults} >= {"restore", "flip", "erase"}
    assert {each.seconds for each in faults if each.action == "leap"} == {HOURS_S, DAYS_S}
    assert Fault("reset", "kafka", 3) in faults
