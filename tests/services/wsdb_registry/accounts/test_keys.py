"""Who may make which key, and what the registry tells others of it."""

import hashlib
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from wsdb.installation import Installation
from wsdb_events.v1.registry_pb2 import KeyUses
from wsdb_registry import tables
from wsdb_registry.accounts.key_events import key_messages
from wsdb_registry.accounts.key_upkeep import mark_expired, record_uses
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.suspensions import Accounts
from wsdb_registry.publications import KeyPublication
from wsdb_runtime.access.keys import authorize, hash_key
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.messaging.checksums import Checksums
from wsdb_runtime.messaging.comparison import Comparison
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.strays import Strays, settle
from wsdb_runtime.messaging.topics import KEY_USES
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox

NOW, DAY = datetime(2027, 3, 1, tzinfo=UTC), timedelta(days=1)
OPERATOR, RADIO = Principal("1", Role.OPERATOR, "acme"), Radio("DEMO-WS1", "7")
PUBLICATIONS = KeyPublication(), KeyPublication(are_bound=True)


@pytest.fixture
def keys(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield Keys(installation.store("registry"), lambda: NOW, most_bound_keys=3, most_keys=2)


def messages(keys):
    with keys.store.read() as connection:
        return key_messages(connection)


def suspects(keys):
    found = (Comparison(keys.store, each).suspects(Checksums()) for each in PUBLICATIONS)
    return [key for batches in found for batch in batches for key in batch]


@pytest.mark.parametrize(
    ("maker", "roles"),
    [
        ("operator", {"device", "operator"}),
        ("licensee", {"licensee"}),
        ("broadcaster", {"broadcaster"}),
        ("device", set()),
        ("peer", set()),
    ],
)
def test_a_role_makes_lists_and_ends_only_the_keys_that_are_its_own(keys, maker, roles):
    keys, by = replace(keys, most_keys=100), Principal("1", Role(maker), "acme")
    others = {role: keys.create(role, "acme") for role in Role}
    keys.create(Role(maker), "rival")
    assert sorted((e.role, e.account) for e in keys.all(by=by)) == [
        (r, "acme") for r in sorted(roles)
    ]
    for role, other in others.items():
        for act, subject in (
            (keys.create, [role]),
            (keys.replace, [other.id, DAY]),
            (keys.revoke, [other.id]),
        ):
            if role in roles:
                act(*subject, by=by)
            else:
                with pytest.raises(RefusalError, match=r"cannot make|no key with"):
                    act(*subject, by=by)


def test_no_key_outlives_the_one_that_makes_or_replaces_it(keys):
    keys, by = replace(keys, most_keys=100), replace(OPERATOR, expires_at=NOW + DAY)
    lasting, long = (keys.create(Role.DEVICE, "acme", "", end) for end in (None, NOW + 9 * DAY))
    with keys.store.write() as connection:
        made = keys.add_bound(connection, "acme", [RADIO], by=by)
    made += (
        keys.create(Role.DEVICE, by=by),
        *(keys.replace(e.id, DAY, by=by) for e in (lasting, long)),
    )
    assert {(each.expires_at, len(each.warnings)) for each in made} == {(NOW + DAY, 1)}
    with pytest.raises(RefusalError, match="your key expires at 2027-03-02"):
        keys.create(Role.DEVICE, expires_at=NOW + 2 * DAY, by=by)


def test_an_overlap_never_lengthens_a_key_s_life(keys):
    old = keys.create(Role.DEVICE, "acme", expires_at=NOW + 3 * DAY)
    new = replace(keys, clock=lambda: NOW + DAY).replace(old.id, 30 * DAY)
    assert {e.id: e.expires_at for e in keys.all()} == {
        old.id: NOW + 3 * DAY,
        new.id: NOW + 4 * DAY,
    }


def test_an_account_has_a_quota_of_each_kind_which_revoking_does_not_refill(keys):
    for radio, most in ((None, 2), (RADIO, 3)):
        for _ in range(most):
            keys.revoke(keys.create(Role.DEVICE, radio=radio, by=OPERATOR).id)
        with pytest.raises(RefusalError, match=f"may make {most} "):
            keys.create(Role.DEVICE, radio=radio, by=OPERATOR)
        keys.create(Role.DEVICE, radio=radio, by=replace(OPERATOR, account="rival"))


def test_a_new_account_that_differs_only_by_case_is_warned_of(keys):
    warnings = [keys.create(Role.DEVICE, name).warnings for name in ("acme", "Acme", "Acme")]
    assert [len(each) for each in warnings] == [0, 1, 0]
    assert "shares nothing with acme" in warnings[1][0]


async def test_release_0_2_0_finds_no_bound_key_and_sees_an_expired_one_as_revoked(keys):
    """It looks a key up by its SHA-256, and reads only `revoked_at` or `is_revoked`."""
    bound, brief = (
        keys.create(Role.DEVICE, radio=RADIO),
        keys.create(Role.DEVICE, "a", "", NOW + DAY),
    )

    def work_there():
        hashes = (hashlib.sha256(each.key.encode()).hexdigest() for each in (bound, brief))
        return [each in (known := messages(keys)) and not known[each].is_revoked for each in hashes]

    mark_expired(keys.store, lambda: NOW)
    assert work_there() == [False, True]
    mark_expired(keys.store, lambda: NOW + DAY)
    assert (work_there(), suspects(keys)) == ([False, False], [])

    assert await authorize(keys, brief.key, Role.DEVICE), "a clock that leapt has done no harm"
    Accounts(keys.store).suspend("a", "unpaid")
    assert (messages(keys)[hash_key(brief.key)].suspension_reason, suspects(keys)) == ("unpaid", [])
    keys.revoke(brief.id)
    assert await keys.find(hash_key(brief.key)) is None


def test_a_restored_store_takes_back_bindings_labels_expiries_and_overlaps(keys):
    earlier = keys.create(Role.OPERATOR, "acme")
    with keys.store.read() as connection:
        backup = connection.execute(tables.keys.select()).mappings().one()
    keys.replace(earlier.id, DAY)
    keys.create(Role.DEVICE, "acme", "Mast", NOW + 9 * DAY, RADIO)
    keys.revoke(keys.create(Role.DEVICE, "acme", "Stolen", NOW + 9 * DAY, RADIO).id)
    mark_expired(keys.store, lambda: NOW + DAY)
    before = keys.all(), messages(keys)
    with keys.store.write() as connection:
        sent = [record for _, record in outbox.read_after(connection, 0, None, None)]
        connection.execute(outbox.outbox.delete())
        connection.execute(tables.keys.delete())
        connection.execute(tables.keys.insert().values(backup))
        for each in PUBLICATIONS:
            lost = {record.key: record for record in sent if record.topic == each.topic.name}
            strays = Strays(each.topic.name, 0, lost, unaccounted=set(lost))
            settle(connection, Comparison(keys.store, each), strays, {}, NOW)
    assert messages(keys) == before[1]
    assert {e.id: (e.state, e.serial) for e in keys.all()} == {
        e.id: (e.state, e.serial) for e in before[0]
    }
    assert suspects(keys) == []


def test_a_late_report_of_a_use_does_not_replace_a_newer_one(keys):
    uses = KeyUses(key_ids=[keys.create(Role.DEVICE).id, "unknown"])
    record_uses(
        keys.store, [unseal(KEY_USES, seal(KEY_USES, "", uses, t)) for t in (NOW, NOW - DAY)]
    )
    assert keys.all()[0].last_used_at == NOW
