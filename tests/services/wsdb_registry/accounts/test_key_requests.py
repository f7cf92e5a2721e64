"""Requests for keys, and the last admin key."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from fastapi import FastAPI

from wsdb.installation import Installation
from wsdb_registry.accounts import key_requests
from wsdb_registry.accounts.key_listing import KeyFilter
from wsdb_registry.accounts.key_requests import KeyApplication, KeyRequests
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.suspensions import Accounts
from wsdb_registry.routes.keys import key_routes
from wsdb_runtime.access.keys import authorize
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import RateLimitedError, RefusalError
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.settings import Settings

FORM = KeyApplication(role="licensee", name="Sound Desk", email="a@example.com", purpose="Shows")


class Clock:
    now = datetime(2027, 3, 1, tzinfo=UTC)

    def __call__(self):
        return self.now


@pytest.fixture
def keys(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield Keys(installation.store("registry"), Clock())


@pytest.fixture
def requests(keys):
    return KeyRequests(keys)


async def cause_of_refusal(keys, key):
    with pytest.raises(RefusalError) as refusal:
        await authorize(keys, key, *Role)
    return refusal.value.cause


async def test_a_key_works_only_between_approval_and_revocation(keys, requests, tmp_path):
    pending = requests.add(FORM, "192.0.2.1")
    assert await cause_of_refusal(keys, pending.key) == "key-pending"
    with pytest.raises(RefusalError, match="not an account name"):
        requests.approve(pending.id, "a b")
    requests.approve(pending.id, "theatre")
    holder = await authorize(keys, pending.key, *Role)
    assert (holder.role, holder.account) == (Role.LICENSEE, "theatre")
    secret = pending.key.rpartition("_")[2].encode()
    assert not any(secret in file.read_bytes() for file in tmp_path.glob("registry.*"))

    keys.revoke(pending.id)
    with pytest.raises(RefusalError, match="no such request"):
        requests.approve(pending.id, None)
    assert await cause_of_refusal(keys, pending.key) == "unknown-key"


async def test_a_rejected_request_is_final_and_an_ignored_one_lapses(keys, requests):
    rejected, ignored = (requests.add(FORM, "192.0.2.1") for _ in range(2))
    requests.reject(rejected.id, "No licence")
    with pytest.raises(RefusalError, match="no such request"):
        requests.approve(rejected.id, None)
    with pytest.raises(RefusalError, match="rejected: No licence"):
        await authorize(keys, rejected.key)
    assert [each.id for each in requests.waiting(Paging())] == [ignored.id]

    keys.clock.now = ignored.expires_at + timedelta(seconds=1)
    requests.drop_old(keys.clock())
    assert requests.waiting(Paging()) == []
    assert await cause_of_refusal(keys, ignored.key) == "unknown-key"


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ("192.0.2.1", "::ffff:192.0.2.1", "::ffff:192.0.2.2"),
        ("2001:db8::1", "2001:db8::ffff:2", "2001:db8:0:1::1"),
    ],
)
def test_one_subscriber_may_ask_five_times_an_hour(keys, requests, first, same, other):
    for _ in range(5):
        requests.add(FORM, first)
    keys.clock.now += timedelta(minutes=20)
    with pytest.raises(RateLimitedError, match="try again in 40 min") as refusal:
        KeyRequests(keys).add(FORM, same)  # as another replica
    assert refusal.value.retry_after_s == 2400
    requests.add(FORM, other)
    keys.clock.now += timedelta(minutes=40)
    requests.add(FORM, same)


def test_many_addresses_cannot_fill_the_store(requests, monkeypatch):
    monkeypatch.setattr(key_requests, "MOST_WAITING", 2)
    first, _ = (requests.add(FORM, f"192.0.2.{n}") for n in range(2))
    with pytest.raises(RateLimitedError, match="already waiting"):
        requests.add(FORM, "192.0.2.9")
    requests.reject(first.id, "No")
    requests.add(FORM, "192.0.2.9")


def test_the_last_admin_key_that_works_is_kept_or_warned_of(keys):
    spare, suspended, last = (keys.create(Role.ADMIN) for _ in range(3))
    Accounts(keys.store).suspend(suspended.account, "Left")
    assert keys.revoke(spare.id, keeps_last_admin=True) is None
    with pytest.raises(RefusalError, match="last admin key"):
        keys.revoke(last.id, keeps_last_admin=True)
    assert keys.all(wanted=KeyFilter(q=last.id))[0].revoked_at is None
    assert "no admin key works now" in keys.revoke(last.id)
    assert keys.all(wanted=KeyFilter(q=last.id))[0].revoked_at


async def test_the_route_warns_of_revoking_the_last_admin_key_in_a_header(keys):
    (app := FastAPI()).include_router(key_routes(keys))
    spare, last = (keys.create(Role.ADMIN) for _ in range(2))
    options = {"base_url": "http://test", "headers": {"Authorization": f"Bearer {last.key}"}}
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), **options) as http:
        assert "wsdb-warning" not in (await http.delete(f"/v1/keys/{spare.id}")).headers
        reply = await http.delete(f"/v1/keys/{last.id}")
    assert reply.status_code == 204
    assert "wsdb keys create --role admin" in reply.headers["wsdb-warning"]
