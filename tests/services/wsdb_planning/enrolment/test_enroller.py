"""Enrolments that fail part of the way or are run again, with every service in this process."""

from datetime import timedelta

import pytest

from tests.support.enrolments import Operator
from tests.support.in_process import import_region, serving
from wsdb_planning.enrolment import enroller
from wsdb_registry.accounts.keys import Keys, id_in
from wsdb_registry.devices.registrations import Devices
from wsdb_registry.directory import StoredDirectory
from wsdb_runtime.access.roles import Radio, Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError

LIST = "serial,lat,lon,height\nA,39.39,-101.05,30\nB,,,\nC,,,\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory, region):
    with serving(import_region(tmp_path_factory.mktemp("enrolment"), region)) as server:
        yield server


@pytest.fixture
def operator(server, monkeypatch):
    monkeypatch.setattr(enroller, "ROWS_AT_ONCE", 2)
    keys = Keys(server.installation.store("registry"))
    return Operator(server, lambda role, account: keys.create(Role(role), account).key)


def before_the_second_batch(monkeypatch, act):
    make_keys, calls = StoredDirectory.make_keys, []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            act()
        return make_keys(*arguments)

    monkeypatch.setattr(StoredDirectory, "make_keys", interrupted)


def test_one_that_was_cut_off_is_run_again_and_leaves_no_key_that_nobody_holds(
    operator, monkeypatch
):
    def fail():
        raise UnavailableError("registry-unavailable", "it has stopped")

    before_the_second_batch(monkeypatch, fail)
    assert operator.send(LIST).status_code == 503
    assert len(operator.working_key_ids()) == 2

    keys = operator.keys_in(operator.enrol(LIST))
    assert list(keys) == ["A", "B", "C"]
    assert operator.working_key_ids() == {key.split("_")[1] for key in keys.values()}


def test_no_file_is_given_with_a_key_that_was_revoked_while_it_was_made(operator, monkeypatch):
    keys, listed = Keys(operator.server.installation.store("registry")), LIST.replace("A,", "D,")

    def revoke():
        keys.revoke(next(k.id for k in keys.all() if k.serial == "D"))

    before_the_second_batch(monkeypatch, revoke)
    assert operator.send(listed).json()["type"].endswith("keys-revoked")
    assert operator.enrol(listed)["keys"] == len(operator.working_key_ids()) == 3


def test_a_registry_that_is_slow_for_a_moment_does_not_end_an_enrolment(operator, monkeypatch):
    register, faults = Devices.register, [UnavailableError("registry-unavailable", "too slow")]

    async def falter(*arguments):
        device = await register(*arguments)
        if faults:
            raise faults.pop()
        return device

    monkeypatch.setattr(Devices, "register", falter)
    monkeypatch.setattr(enroller, "RETRY_PAUSES_S", [0])
    assert operator.enrol(LIST.replace("A,", "E,"))["registrations"] == 1
    assert not faults


def key_and_notes(enrolment):
    return [(row["key"], row["notes"]) for row in enrolment["rows"]]


def test_a_radio_whose_key_has_expired_gets_another(operator):
    listed, last_week = "serial\nF\n", system_clock() - timedelta(days=7)
    keys = Keys(operator.server.installation.store("registry"), lambda: last_week)
    expiry, radio = last_week + timedelta(days=1), Radio("DEMO-WS1", "F")
    keys.create(Role.DEVICE, operator.account, expires_at=expiry, radio=radio)

    assert key_and_notes(operator.preview(listed)) == [("new", ["its key has expired"])]
    assert list(operator.keys_in(operator.enrol(listed))) == ["F"]
    assert operator.preview(listed)["rows"][0]["key"] == "kept"


def test_a_preview_warns_that_a_radio_which_was_cut_off_would_get_a_key_again(operator):
    listed = "serial\nG\n"
    stolen = operator.keys_in(operator.enrol(listed))["G"]
    operator.server.ok("DELETE", f"/v1/keys/{id_in(stolen)}", operator.key)

    [(key, [note])] = key_and_notes(operator.preview(listed))
    assert key == "new"
    assert "revoked" in note and "take it off the list" in note
    assert operator.keys_in(operator.enrol(listed))["G"] != stolen
    [(key, [note])] = key_and_notes(operator.preview(listed))
    assert key == "kept"
    assert "revoked" not in note
