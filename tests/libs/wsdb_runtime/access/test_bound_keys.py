"""The replica of bound keys, and the reports of keys' uses."""

from unittest.mock import AsyncMock, Mock

import pytest

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_runtime.access.bound_keys import BoundKeyReplica
from wsdb_runtime.access.key_uses import BOUND_PERIOD_S, PERIOD_S, KeyUseLog
from wsdb_runtime.access.keys import KeyReplica, authorize, hash_key
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.errors import RefusalError, UnavailableError
from wsdb_runtime.messaging.events import Event, unseal
from wsdb_runtime.messaging.topics import KEY_USES

RADIO, KEY = Radio("DEMO-WS1", "mast 7"), "wsdb_1_radio_secret"


def event(key_hash, **fields):
    own = {"id": "1", "role": "device", "account": "acme", **RADIO._asdict()}
    return Event(key_hash, ApiKey(key_hash=key_hash, **own | fields), None)


def test_a_radio_has_a_key_until_its_last_is_revoked_or_no_longer_published():
    replica = BoundKeyReplica(Mock())
    for name in ("a", "a", "b", "c"):
        replica.apply(event(name))
    replica.apply(event("a", is_revoked=True))
    replica.retain(lambda name: name == "b")
    assert [replica.get(name) is not None for name in "abc"] == [False, True, False]
    assert (replica.has_key("acme", RADIO), replica.has_key("rival", RADIO)) == (True, False)
    replica.distrust("b")
    assert not replica.has_key("acme", RADIO)


async def test_a_bound_key_is_refused_while_suspended_and_never_taken_for_a_full_one():
    follower = Mock(catch_up=AsyncMock())
    keys = KeyReplica(follower, bound=(bound := BoundKeyReplica(follower)))
    for each in (keys, unaware := KeyReplica(follower)):
        each.apply(event(hash_key(KEY)))  # as a registry of 0.2.0 sends it, among the full keys
        with pytest.raises(RefusalError, match="unknown"):
            await authorize(each, KEY, Role.DEVICE, admits_bound=True)
    assert await unaware.find(hash_key(KEY))
    bound.apply(event(hash_key(KEY), is_revoked=True, suspension_reason="unpaid"))
    with pytest.raises(RefusalError, match="suspended: unpaid"):
        await authorize(keys, KEY, Role.DEVICE, admits_bound=True)
    bound.apply(event(hash_key(KEY)))
    assert (await authorize(keys, KEY, Role.DEVICE, admits_bound=True)).radio == RADIO


async def test_a_key_is_reported_once_in_its_period_and_an_outage_loses_no_report():
    log, bus = KeyUseLog(timer := Mock(return_value=0)), Mock(send=AsyncMock())
    callers = Principal("full", Role.DEVICE, "a"), Principal("bound", Role.DEVICE, "a", RADIO)

    async def reported(now_s):
        timer.return_value = now_s
        await log.send(bus)
        for caller in callers * 2:
            log.note(caller)
        bus.send.reset_mock()
        await log.send(bus)
        sent = [each.args[0][0] for each in bus.send.await_args_list]
        return [key_id for each in sent for key_id in unseal(KEY_USES, each).message.key_ids]

    assert await reported(0) == ["full", "bound"]
    assert await reported(PERIOD_S - 1) == []
    assert await reported(PERIOD_S) == ["full"]
    bus.send.side_effect = UnavailableError("down", "down")
    await reported(BOUND_PERIOD_S)
    assert await reported(BOUND_PERIOD_S + 1) == ["full", "bound"]
