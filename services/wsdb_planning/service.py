"""The planning service."""

from functools import partial

from fastapi import APIRouter

from wsdb_directory.archive import Archive
from wsdb_directory.directory import Directory
from wsdb_directory.grant_records import GrantRecords
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.adviser import Adviser
from wsdb_planning.enrolment.enroller import Enroller
from wsdb_planning.handlers.changed_grants import GrantReview
from wsdb_planning.handlers.plans import PlanHandler
from wsdb_planning.replay.past import Past
from wsdb_planning.routes.advice import advice_routes
from wsdb_planning.routes.channels import channel_routes
from wsdb_planning.routes.enrolments import enrolment_routes
from wsdb_planning.routes.layers import layer_routes
from wsdb_planning.routes.lookups import Lookups
from wsdb_planning.routes.maps import map_routes
from wsdb_planning.routes.places import place_routes
from wsdb_planning.routes.plan_previews import plan_preview_routes
from wsdb_planning.routes.replays import replay_routes
from wsdb_planning.routes.studies import study_routes
from wsdb_planning.routes.venues import venue_routes
from wsdb_planning.studies.runner import StudyRunner
from wsdb_protection.answers import Answers
from wsdb_protection.fences import FenceReplica
from wsdb_protection.terrain_repairs import keep_repaired
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.http.in_force import in_force_routes
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.http.registry_calls import DeviceRegistry
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import GRANT_REVIEWS, PLANS
from wsdb_runtime.service import Service, Surroundings

NAME = "planning"


def create_service(
    surroundings: Surroundings,
    terrain: Terrain,
    registry: tuple[DeviceRegistry, Directory] | None = None,
    archive: Archive | None = None,
    grant_records: GrantRecords | None = None,
) -> Service:
    """Builds the service. Without one of the other services, it refuses only what needs that."""
    settings, clock = surroundings.settings, surroundings.clock
    follower = Follower(surroundings.bus, NAME, settings.stale_after_s)
    redis_url = settings.redis_url.get_secret_value() if settings.redis_url else None
    keys, fences = surroundings.follow_keys(follower), FenceReplica(follower)
    answers = Answers(rule_set(settings.rules), terrain, follower, redis_url)
    adviser, past = Adviser(answers, clock), Past(answers, archive, clock)
    new_limiter = partial(RateLimiter, settings.lookups_per_s, settings.lookup_burst)
    lookups = Lookups(
        answers, fences, keys, new_limiter(), clock, adviser, past, not settings.kafka_brokers
    )

    router = APIRouter()
    for routes in (channel_routes, map_routes, place_routes, venue_routes, advice_routes):
        router.include_router(routes(lookups))
    router.include_router(plan_preview_routes(lookups))
    router.include_router(replay_routes(lookups, grant_records))
    router.include_router(layer_routes(lookups, new_limiter()))
    studies = StudyRunner(answers, follower, clock, redis_url)
    router.include_router(study_routes(lookups, studies))
    enroller = Enroller(answers, *registry, clock) if registry else None
    router.include_router(enrolment_routes(enroller, keys))
    # For a gateway to ask. Availability describes the route.
    in_force = in_force_routes(follower, settings.stale_after_s)
    router.include_router(in_force, include_in_schema=False)
    return Service(
        NAME,
        router,
        consumers=[
            Consumer(PLANS, PlanHandler(answers, surroundings).handle),
            Consumer(GRANT_REVIEWS, GrantReview(answers, surroundings).handle),
        ],
        tasks=[
            follower.run,
            answers.fence_worker.run,
            answers.keep_prepared,
            partial(keep_repaired, terrain),
            adviser.workers.keep_running,
        ],
        checks=[follower.check_current, answers.protection.check_trusted],
        closers=[answers.aclose, studies.aclose, *([enroller.registry.aclose] if enroller else [])],
        keys=keys,
        follower=follower,
        api_tag="availability",  # as released: generated clients name a module for it
    )
