"""Puts on record the rules and terrain that polls are answered with, for later replays."""

import asyncio

from wsdb_geo.terrain.tile_set import Terrain
from wsdb_protection.setups import setup_of
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.concurrency.periodic import once
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import SETUPS
from wsdb_runtime.service import Surroundings, Task


def announcing_setup(surroundings: Surroundings, rules: RuleSet, terrain: Terrain) -> Task:
    started_at = surroundings.clock()

    async def announce() -> None:
        setup = await asyncio.to_thread(setup_of, rules, terrain)
        await surroundings.bus.send([seal(SETUPS, "setup", setup, started_at)])

    return once("announce the rules and terrain", announce)
