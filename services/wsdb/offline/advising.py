"""Gives advice with no server. A command imports this only when it is asked for some."""

import asyncio
from collections.abc import Callable
from datetime import datetime

from wsdb.offline.planner import Planner
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.network_answer import NetworkAnswer
from wsdb_planning.advice.network_question import Network
from wsdb_planning.advice.networks import network_answer
from wsdb_planning.advice.runners import InThisProcess
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.answers.answer import PlanningAnswer
from wsdb_planning.progress import Progress
from wsdb_runtime.clock import system_clock

LOOKUPS_FOR_EACH_SITE = 2


def advice_context(
    planner: Planner,
    at: datetime | None = None,
    report: Callable[[Progress], object] = lambda _: None,
) -> AdviceContext:
    evaluator, now = planner.evaluator, system_clock()
    runner = InThisProcess(evaluator.terrain)
    return AdviceContext(planner.snapshot, evaluator, runner, now, at or now, report)


def with_noise(planner: Planner, answer: PlanningAnswer) -> PlanningAnswer:
    return asyncio.run(advice_context(planner).with_noise(answer))


def plan_network(
    planner: Planner,
    network: Network,
    at: datetime | None = None,
    report: Callable[[Progress], object] = lambda _: None,
) -> NetworkAnswer:
    planner.expect_places(LOOKUPS_FOR_EACH_SITE * len(network.sites))
    context = advice_context(planner, at, report)
    return asyncio.run(network_answer(context, SitePredictor(), network))
