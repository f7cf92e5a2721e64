"""Which refused polls reach the history, and how fast."""

from types import SimpleNamespace

import pytest

from tests.support.paws import at, call, device
from wsdb_availability.paws import refusal_log
from wsdb_availability.paws.refusal_log import DEVICES_AT_ONCE, DEVICES_PER_S, RefusalLog
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_runtime.access.bound_keys import Clients
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import REFUSALS

FARM, RANCH = (Principal("key", Role.DEVICE, account) for account in ("farm", "ranch"))


class Scene:
    """The farm has registered the device `mast`."""

    def __init__(self):
        def registration_of(_fcc_id, serial):
            return SimpleNamespace(account="farm") if serial == "mast" else None

        self.now_s, self.records = 0, []
        clients = Clients(SimpleNamespace(has_key=lambda *_: False), registration_of)
        publisher = SimpleNamespace(publish=self.records.append)
        self.log = RefusalLog(publisher, clients, registration_of, system_clock, lambda: self.now_s)

    def refuse(self, serial, caller=FARM, method="getSpectrum", words="no", **params):
        poll = call(
            method, **{"deviceDesc": device(serialNumber=serial), "location": at()} | params
        )
        self.log.note(caller, poll, PawsError(ErrorCode.NOT_REGISTERED, words), "not-registered")

    async def sent(self):
        self.records.clear()
        await self.log.send()
        self.now_s += 1
        events = [unseal(REFUSALS, each).message for each in self.records]
        self.polls = [poll for each in events for poll in each.polls]
        return [(each.account, poll.serial) for each in events for poll in each.polls]


@pytest.fixture
def scene():
    return Scene()


async def test_a_key_marks_only_a_device_that_it_may_speak_for(scene):
    scene.refuse("mast", RANCH)
    scene.refuse("mast", Principal("key", Role.DEVICE, "farm", Radio("DEMO-WS1", "other")))
    assert await scene.sent() == [("ranch", "mast")]
    scene.refuse("mast", Principal("key", Role.ADMIN, "admin"))
    assert await scene.sent() == [("farm", "mast")]


async def test_a_flood_is_sent_at_a_limited_rate_and_delays_no_other_account(scene, monkeypatch):
    monkeypatch.setattr(refusal_log, "MOST_WAITING_FOR_AN_ACCOUNT", DEVICES_AT_ONCE + 15)
    for number in range(2 * DEVICES_AT_ONCE):
        scene.refuse(f"junk-{number}", RANCH)
        scene.refuse("mast")
    first = await scene.sent()
    assert (len(scene.records), len(first)) == (2, DEVICES_AT_ONCE + 1)
    assert first[-1] == ("farm", "mast")
    assert [len(await scene.sent()) for _ in range(3)] == [DEVICES_PER_S, 5, 0]


async def test_a_faulty_poll_is_noted_as_far_as_it_can_be_read(scene):
    scene.refuse("placed", location=at(40, -100), words="not \0")
    scene.refuse("nowhere", location={"point": {"center": {"latitude": "x"}}})
    scene.refuse("not a poll", method="init")
    for described in (None, {}, {"fccId": "A/B", "serialNumber": "1"}, device(serialNumber="\0")):
        scene.refuse("", deviceDesc=described)
    await scene.sent()
    assert [(e.serial, e.site.lat, e.device_class, e.message) for e in scene.polls] == [
        ("placed", 40, "fixed", "not ?"),
        ("nowhere", 0, "", "no"),
    ]
