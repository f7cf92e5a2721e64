"""The availability service."""

import math
from functools import partial

from prometheus_client import Gauge

from wsdb_availability.enforcement_delay import SAMPLE_INTERVAL_S, EnforcementDelay
from wsdb_availability.health import availability_checks
from wsdb_availability.paws import refusal_log
from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.database_notes import DatabaseNotes
from wsdb_availability.paws.encoded_spectrum import SpectrumEncoder
from wsdb_availability.paws.endpoint import Endpoint
from wsdb_availability.paws.grant_events import GrantEvents
from wsdb_availability.paws.grant_log import GrantLogPublisher
from wsdb_availability.paws.methods import Methods
from wsdb_availability.paws.offers import Offers
from wsdb_availability.paws.polls import Polls
from wsdb_availability.paws.rechecks import Rechecks
from wsdb_availability.paws.registrar import Registrar
from wsdb_availability.paws.routes import paws_routes
from wsdb_availability.paws.tally import CallTally
from wsdb_availability.paws.trial import Trial
from wsdb_availability.replicas.budgets import SpentAirtimeReplica
from wsdb_availability.replicas.devices import DeviceReplica
from wsdb_availability.replicas.orders import OrderReplica
from wsdb_availability.replicas.plans import PlanReplica
from wsdb_availability.setup_announcement import announcing_setup
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_protection.answers import Answers
from wsdb_protection.fences import FenceReplica
from wsdb_protection.terrain_repairs import keep_repaired
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.bound_keys import BoundKeyReplica, Clients
from wsdb_runtime.access.certified import CertifiedReplica
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.periodic import every
from wsdb_runtime.http.in_force import in_force_routes
from wsdb_runtime.http.registry_calls import DeviceRegistry
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import GRANT_LOG, PROTECTION
from wsdb_runtime.service import Service, Surroundings

NAME = "availability"

# Here, so that no other service reports an age of zero.
DATA_VERSION = Gauge("wsdb_data_version", "The data version that this process answers from")
DATA_AGE = Gauge("wsdb_data_age_seconds", "Time since the stations were last imported")
DATA_STALE = Gauge("wsdb_data_stale", "1 while the stations are over a week old")


def create_service(
    surroundings: Surroundings, terrain: Terrain, registry: DeviceRegistry
) -> Service:
    settings, bus, clock = surroundings.settings, surroundings.bus, surroundings.clock
    rules = rule_set(settings.rules)
    follower, publisher = Follower(bus, NAME, settings.stale_after_s), Publisher(bus)
    redis_url = settings.redis_url.get_secret_value() if settings.redis_url else None
    keys = surroundings.follow_keys(follower, bound_keys := BoundKeyReplica(follower))
    fences = FenceReplica(follower)
    answers = Answers(rules, terrain, follower, redis_url)

    certified, devices = CertifiedReplica(follower), DeviceReplica(follower, registry)
    registrar, clients = Registrar(answers, devices, clock), Clients(bound_keys, devices.get)
    admission = Admission(certified, registrar, fences, answers.fence_worker, clients)
    offers = Offers(
        rules,
        OrderReplica(follower),
        PlanReplica(follower),
        SpentAirtimeReplica(follower),
        SpectrumEncoder(rules),
    )
    notes = DatabaseNotes(settings, answers.protection)
    grant_log = GrantLogPublisher(bus, clock, GRANT_LOG.partitions if settings.kafka_brokers else 1)
    events = GrantEvents(grant_log, publisher if settings.kafka_brokers else None)
    polls = Polls(answers, admission, offers, Rechecks(), events, clock)
    methods = Methods(answers, admission, offers.orders, publisher, clock, polls)
    refusals = refusal_log.RefusalLog(publisher, clients, devices.get, clock)
    paws = Endpoint(methods, keys, notes, CallTally(), refusals)
    _measure_data(answers, clock)
    delay = EnforcementDelay(partial(follower.age_s_of, PROTECTION), clock)
    answers.protection.when_shown.append(delay.note_shown)
    router = paws_routes(paws)
    router.include_router(in_force_routes(follower, settings.stale_after_s))
    return Service(
        NAME,
        router,
        tasks=[
            follower.run,
            publisher.run,
            grant_log.run,
            every(refusal_log.SEND_INTERVAL_S, "send refusals", refusals.send),
            answers.fence_worker.run,
            answers.keep_prepared,
            announcing_setup(surroundings, rules, terrain),
            partial(keep_repaired, terrain),
            every(SAMPLE_INTERVAL_S, "sample the replica's age", delay.sample_age),
        ],
        checks=[follower.check_current, answers.protection.check_trusted],
        closers=[answers.aclose, registry.aclose],
        shortcuts=dict.fromkeys(("/paws", "/"), paws.answer),
        keys=keys,
        follower=follower,
        health=availability_checks(terrain, Trial(methods), notes, paws.tally, certified, devices),
    )


def _measure_data(answers: Answers, clock: Clock) -> None:
    def age_s() -> float:
        checked_at = (latest := answers.protection.latest) and latest.stations_checked_at
        return (clock() - checked_at).total_seconds() if checked_at else math.nan

    def is_stale() -> bool:
        return (latest := answers.protection.latest) is None or latest.is_stale(
            answers.rules, clock()
        )

    DATA_VERSION.set_function(
        lambda: latest.version if (latest := answers.protection.latest) else 0
    )
    DATA_AGE.set_function(age_s)
    DATA_STALE.set_function(is_stale)
