import pytest

from tests.support.paws import call, device
from wsdb_availability.health import polls_outcome
from wsdb_availability.paws.tally import CallTally


def tally_of(answered, cause, devices, each, clock_s=lambda: 0):
    (tally := CallTally(clock_s)).answered = answered
    for message in [call("init", deviceDesc=device()) for _ in range(devices)] * each:
        tally.note_refused(cause, message)
    return tally


@pytest.mark.parametrize(
    ("answered", "cause", "devices", "each", "expected"),
    [
        (0, "internal-error", 1, 1000, "ok"),
        (0, "internal-error", 3, 1, "failing"),
        (1, "internal-error", 100, 1, "degraded"),
        (1000, "internal-error", 10, 1, "ok"),
        (0, "no-terrain", 1, 1000, "ok"),
        (0, "no-terrain", 3, 1, "failing"),
        (1, "no-terrain", 100, 1, "degraded"),
        (100, "not-certified", 99, 1, "ok"),
        (0, "unknown-key", 100, 1, "ok"),
    ],
)
def test_refusals_are_judged_by_whose_fault_they_are(answered, cause, devices, each, expected):
    assert polls_outcome(tally_of(answered, cause, devices, each), ()).status == expected


def test_calls_are_forgotten_after_five_minutes():
    now_s = 0
    tally = tally_of(7, "internal-error", 3, 1, lambda: now_s)
    now_s = 290
    assert "7 answered, and 3 refused (internal-error: 3)" in polls_outcome(tally, ()).detail
    now_s = 301
    assert polls_outcome(tally, ()).detail.endswith("0 answered, and 0 refused.")
