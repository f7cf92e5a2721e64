"""Assessments for a running replica."""

from dataclasses import dataclass

from wsdb_availability.assessor import Assessment, Assessor
from wsdb_availability.protection import ProtectionReplica, Snapshot
from wsdb_availability.queries import Query
from wsdb_runtime.follower import Follower


@dataclass(frozen=True)
class Answers:
    assessor: Assessor
    protection: ProtectionReplica
    follower: Follower

    def snapshot(self) -> Snapshot:
        """Take one for a whole request, so that no answer mixes two data versions."""
        self.follower.check_current()
        return self.protection.snapshot()

    async def assess(self, snapshot: Snapshot, query: Query) -> Assessment:
        return self.assessor.assess(query, self.assessor.neighbourhood(snapshot, query).zones)
