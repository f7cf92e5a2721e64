"""A long list is answered by compiled code in several processes, and a short one is not."""

import os
import random

import pytest

from tests.support.product import Product
from tests.support.worlds import write_csv
from wsdb.environment import reach_installation
from wsdb.offline import batches
from wsdb.offline.planner import PLACES_WORTH_COMPILING, Planner
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.summary import summary_of
from wsdb_rules.devices import DeviceClass

DEVICES = "fixed", "fixed", "mode2", "narrowband"


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    command = Product(tmp_path_factory.mktemp("batches") / "data", demo=True)
    command.run("status")
    return command


@pytest.fixture(scope="module")
def rows():
    rng = random.Random(1)
    return [
        {
            "name": f"site {number}",
            "lat": round(rng.uniform(38.3, 40.7), 5),
            "lon": round(rng.uniform(-102.7, -99.3), 5),
            "height": rng.choice((3, 30, 280)),
            "device": rng.choice(DEVICES),
        }
        for number in range(2 * batches.PLACES_WORTH_A_PROCESS + 1)
    ]


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_a_long_list_has_the_lines_of_a_short_one(command, rows, tmp_path, form):
    rows = [rows[0] | {"lat": "north"}, rows[1] | {"lon": 101}, *rows[2:]]

    def lines(some):
        path = write_csv(tmp_path / "sites.csv", some)
        return command.run("channels", "--batch", path, form, "--at", "2030-01-01T00:00Z")

    long, short = lines(rows), lines(rows[:100])
    assert long.startswith(short)
    assert "West longitude is negative" in short
    assert len(long.splitlines()) == len(rows) + (form == "--csv")


def test_a_summary_is_that_of_the_whole_answer(command, rows):
    questions = [Question(e["lat"], e["lon"], DeviceClass(e["device"]), e["height"]) for e in rows]
    with reach_installation(data_dir=command.data_dir, demo=True) as installation:
        planner = Planner(installation)
    expected = [summary_of(planner.answer(each)) for each in questions[:100]]
    planner.expect_places(PLACES_WORTH_COMPILING)
    assert [planner.summary(each) for each in questions[:100]] == expected


def test_results_keep_their_order_across_rounds(monkeypatch):
    monkeypatch.setattr(batches, "PLACES_AT_ONCE", 300)
    questions = [Question(40, -number % 50) for number in range(901)]
    assert list(batches.in_parallel(str, questions)) == list(map(str, range(901)))


def test_records_shared_among_processes_come_back_in_order_and_a_fault_is_raised(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1})
    results = list(batches.in_chunks(lambda number: (number, os.getpid()), 1000))
    assert [number for number, _ in results] == list(range(1000))
    assert os.getpid() not in {pid for _, pid in results}
    with pytest.raises(ZeroDivisionError):
        list(batches.in_chunks(lambda number: 1 / (number - 700), 1000))
