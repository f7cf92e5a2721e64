"""Fetches the data of a past moment for a server, without holding up its other requests."""

import asyncio
from datetime import datetime
from functools import cached_property

from wsdb_directory.archive import Archive
from wsdb_events.v1.protection_pb2 import Setup
from wsdb_planning.replay.past_data import PastData, PastVersions, check_is_past, past_data
from wsdb_protection.answers import Answers
from wsdb_protection.setups import setup_of
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import UnavailableError


class Past:
    def __init__(self, answers: Answers, archive: Archive | None, clock: Clock) -> None:
        self._answers, self._archive, self._clock = answers, archive, clock
        self._versions, self._rebuilding = PastVersions(), asyncio.Lock()

    @property
    def archive(self) -> Archive:
        if self._archive is None:
            message = "for other data than today's, planning needs WSDB_INGESTION_URL"
            raise UnavailableError("bad-setting", f"{message} and WSDB_SERVICE_TOKEN")
        return self._archive

    async def at(self, time: datetime, version: int | None = None) -> PastData:
        """Returns the data then in force, or of the version that a device is known to have had."""
        check_is_past(time, self._clock())
        moment = await asyncio.to_thread(self.archive.moment, time, version)
        if (snapshot := self._versions.kept(moment)) is None:
            async with self._rebuilding:  # which bounds the memory that a crowd can take
                snapshot = self._versions.kept(moment) or await asyncio.to_thread(
                    self._versions.rebuild, self.archive, self._answers.protection.fork(), moment
                )
        return past_data(moment, snapshot, self._setup)

    @cached_property
    def _setup(self) -> Setup:
        return setup_of(self._answers.rules, self._answers.terrain)
