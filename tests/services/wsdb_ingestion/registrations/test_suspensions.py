"""The edges of suspensions, cut-offs and claims, without a server."""

from datetime import UTC, datetime

import pytest

from tests.services.wsdb_ingestion.registrations.test_plausibility import REAL, REAL_CONTACT
from tests.services.wsdb_ingestion.zones.test_zones import KNOWN_STATION
from tests.support.worlds import ADMIN, World
from wsdb_events.v1.envelope_pb2 import Envelope
from wsdb_events.v1.plans_pb2 import Terms
from wsdb_events.v1.registry_pb2 import AccountState, FixedDevice, RegistrationRequest
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, ChannelLoss
from wsdb_ingestion.handlers import Handlers
from wsdb_registry.devices import conflicts
from wsdb_registry.devices.registrations import Devices
from wsdb_registry.plans import filing, limits
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ConflictError, ForbiddenError
from wsdb_runtime.messaging.events import Event


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    world.load_stations(KNOWN_STATION)
    return world


@pytest.fixture
def handlers(world):
    return Handlers(world.installation.store("ingestion"), world.installation.rules, system_clock)


def events(*messages):
    return [Event("", each, Envelope(time=datetime.now(UTC))) for each in messages]


def test_every_kind_comes_back_as_it_was_and_an_old_event_changes_nothing(world, handlers):
    def protections():
        kinds = ("microphone", "temporary-link", "receive-site", "telemetry", "600mhz-area")
        return [stored for kind in kinds for stored in world.in_force(kind)]

    for subject, form in REAL.items():
        world.register(subject, **form)
    before = protections()
    suspended = AccountState(account=ADMIN.account, revision=1, is_suspended=True)
    handlers.on_account_states(events(suspended, suspended))
    assert (len(before), protections()) == (5, [])
    handlers.on_account_states(events(AccountState(account=ADMIN.account, revision=2), suspended))
    assert protections() == before


def test_cutting_into_fifty_of_others_grants_is_flagged_once(world, handlers):
    made = world.register("microphones", contact=REAL_CONTACT, **REAL["microphones"])
    loss = ChannelLoss(channel=20, remaining_dbm=36, entity_ids=[f"registered/{made.id}"])

    def is_flagged_after(account, serials):
        changes = (ChangedGrant(account=account, serial=str(n), losses=[loss]) for n in serials)
        handlers.on_changed_grants(events(*changes))
        return world.registration_store.find(ADMIN, made.id).is_flagged

    assert not is_flagged_after(made.account, range(60))
    assert not is_flagged_after("rival", [*range(49), 0])
    assert is_flagged_after("rival", [49])
    world.registration_store.mark_reviewed(ADMIN, made.id)
    assert not is_flagged_after("rival", [50])


async def test_an_account_past_its_allowance_of_claims_is_told_so(world, monkeypatch):
    monkeypatch.setattr(conflicts, "MOST_CLAIMS", 1)
    devices = Devices(store := world.installation.store("registry"), world.installation.rules)

    async def register(account, serial):
        device = FixedDevice(fcc_id="WS1", serial=serial, account=account)
        await devices.register(RegistrationRequest(device=device, contact=REAL_CONTACT))

    for serial, reply in (("A7", "your claim is on record"), ("B8", "other claims")):
        await register("holder", serial)
        with pytest.raises(ForbiddenError, match=reply) as refusal:
            await register("claimant", serial)
        assert len(str(refusal.value)) <= 128
    with store.read() as connection:
        assert [each.serial for each in conflicts.list_conflicts(connection)] == ["A7"]


def test_only_filed_plans_count_toward_an_accounts_allowance(world, monkeypatch):
    monkeypatch.setattr(limits, "MOST_PLANS", 1)
    with world.installation.store("registry").write() as connection:

        def file(serial, is_automatic=False):
            device = "isp", "WS1", serial
            filing.file_plan(connection, device, Terms(), {}, system_clock(), is_automatic)
            limits.check_account_allowance(connection, "isp")

        file("1")
        file("2", is_automatic=True)
        with pytest.raises(ConflictError, match="withdraw some"):
            file("3")
