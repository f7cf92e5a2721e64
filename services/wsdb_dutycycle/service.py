"""The duty-cycle service."""

from wsdb_dutycycle.accountant import Accountant
from wsdb_dutycycle.budgets import BudgetReplica
from wsdb_dutycycle.direct_reports import DirectReports
from wsdb_dutycycle.registered_devices import RegisteredDevices
from wsdb_dutycycle.reports import Intake
from wsdb_dutycycle.routes import create_router
from wsdb_dutycycle.workload import Workload
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.bound_keys import BoundKeyReplica, Clients
from wsdb_runtime.access.certified import CertifiedReplica
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import AIRTIME, LEDGERS
from wsdb_runtime.service import Service, Surroundings
from wsdb_runtime.storage.retention import Sweeper
from wsdb_runtime.storage.store import Store

NAME = "dutycycle"


def create_service(surroundings: Surroundings, store: Store) -> Service:
    settings, bus = surroundings.settings, surroundings.bus
    rules = rule_set(settings.rules).narrowband
    follower = Follower(bus, NAME, settings.stale_after_s)
    keys = surroundings.follow_keys(follower, bound_keys := BoundKeyReplica(follower))
    clients = Clients(bound_keys, RegisteredDevices(follower).has)
    workload = Workload()
    intake = Intake(store, rules, CertifiedReplica(follower), clients, workload, surroundings.clock)
    budgets = BudgetReplica(rules, follower, workload)
    ledgers = bus.table(LEDGERS)
    return Service(
        NAME,
        create_router(keys, clients, intake, budgets, surroundings.clock),
        store,
        consumers=[
            Consumer(AIRTIME, Accountant(rules, bus, ledgers, workload).handle, ledgers),
        ],
        tasks=[follower.run, *Sweeper(store, settings, surroundings.clock).tasks()],
        checks=[follower.check_current],
        shortcuts={"/v1/airtime": DirectReports(keys, intake).answer},
        keys=keys,
        follower=follower,
    )
