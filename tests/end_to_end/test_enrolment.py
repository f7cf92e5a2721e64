"""An operator enrols a list, by REST and by the command."""

import csv

import pytest

from tests.support.enrolments import FOR_ALL, Operator
from tests.support.installer import PEAK
from tests.support.paws import Paws, at, device, whole_channels
from tests.support.product import eventually

HEADER = "serial,lat,lon,height,fcc id\n"


@pytest.fixture
def operator(server, new_key):
    return Operator(server, new_key)


def test_a_preview_changes_nothing_and_an_enrolment_does_what_it_said(server, operator, paws):
    own, theirs = operator.account, paws.register()["serialNumber"]
    listed = HEADER + (
        f"00{own},39.39,-101.05,30\n=1+{own},,,\n{own}-peak,{PEAK[0]},{PEAK[1]},30\n"
        f"{theirs},,,\n{own}-odd,,,,NOT-LISTED\n{own}-abroad,39.39,101.05,30\n"
    )
    preview = operator.preview(listed)
    assert [preview[n] for n in ("registrations", "keys", "left_out")] == [2, 3, 3]
    *_, peak, taken, uncertified, abroad = preview["rows"]
    assert "notice" in peak["notes"][0]
    assert "another account has registered it" in taken["problem"]
    assert "not a certified" in uncertified["problem"]
    assert "West longitude is negative" in abroad["problem"]
    assert preview["key_file"] is None
    assert not operator.working_key_ids()
    assert not server.ok("GET", "/v1/devices", operator.key)

    answer = operator.enrol(listed)
    assert answer | {"key_file": None} == preview
    keys = operator.keys_in(answer)
    assert list(keys) == [f"00{own}", f"'=1+{own}", f"{own}-peak"]  # no formula, and every zero
    tower = Paws(server, keys[f"00{own}"])
    assert any(whole_channels(tower.spectrum(device(serialNumber=f"00{own}"))).values())
    Paws(server, keys[f"'=1+{own}"]).spectrum(device("MODE_2", serialNumber=f"=1+{own}"))
    tower.error("getSpectrum", deviceDesc=device(serialNumber=f"{own}-peak"), location=at(*PEAK))
    assert [p["serial"] for p in server.ok("GET", "/v1/plans", operator.key)] == [f"{own}-peak"]


@pytest.mark.long_on_cluster
def test_a_second_enrolment_says_what_moves_and_replaces_no_key_that_is_in_use(server, operator):
    used, spare = f"{operator.account}-used", f"{operator.account}-spare"
    first = operator.keys_in(operator.enrol(f"{HEADER}{used},39.39,-101.05,30\n{spare}\n"))
    moved, radio = f"{HEADER}{used},39.40,-101.05,30\n{spare}\n", device(serialNumber=used)
    Paws(server, first[used]).spectrum(radio)
    eventually(lambda: "in use" in operator.preview(moved)["rows"][0]["notes"][-1], rest_s=0.5)

    again = operator.enrol(moved)
    assert "moves its registration 1,110 m" in again["rows"][0]["notes"][0]
    assert (again["keys"], len(operator.working_key_ids())) == (0, 2)
    second = operator.keys_in(operator.enrol(moved, replace_unused_keys=True))
    assert list(second) == [spare]
    assert operator.working_key_ids() == {k.split("_")[1] for k in (first[used], second[spare])}
    Paws(server, first[used]).spectrum(radio, at(39.40, -101.05))


@pytest.mark.long_on_cluster
def test_an_administrators_list_cannot_move_another_accounts_radio(operator, admin, paws):
    operator.key = admin
    answer = operator.enrol(f"{HEADER}{paws.register()['serialNumber']},39.5,-101.05,30\n")
    assert (answer["registrations"], answer["keys"], answer["left_out"]) == (0, 0, 1)


def test_a_list_may_be_larger_than_other_bodies_but_not_over_8_mib(operator):
    padded = "serial,remarks\n" + "".join(f"S{n},{'x' * 100_000}\n" for n in range(20))
    assert operator.preview(padded)["keys"] == 20
    refusal = operator.send(padded * 5)
    assert refusal.status_code == 413
    assert "8388608 bytes" in refusal.text


@pytest.mark.long_on_cluster
def test_the_command_previews_and_then_writes_keys_to_a_new_private_file(
    product, server, operator, tmp_path
):
    (listed := tmp_path / "radios.csv").write_text(f"{HEADER}{operator.account}\n,39,-101,9\n")
    options = [f"--{name.replace('_', '-')}={value}" for name, value in FOR_ALL.items()]
    command, keys = ["enrol", listed, "--url", server.url, *options], tmp_path / "keys.csv"
    assert "unknown" in product.refusal(*command, "--key", "wrong", "--keys-to", keys)
    assert not keys.exists()

    command += ["--key", operator.key]
    preview = product.attempt(*command)
    assert preview.returncode == 1
    assert preview.stdout == "radios.csv line 3: LEFT OUT: serial: a value is needed\n"
    assert not operator.working_key_ids()

    product.attempt(*command, "--keys-to", keys)
    assert "exists" in product.refusal(*command, "--keys-to", keys, "--replace-unused-keys")
    (row,) = csv.DictReader(keys.read_text().splitlines())
    assert operator.working_key_ids() == {row["key_id"]}
    assert keys.stat().st_mode & 0o777 == 0o600
