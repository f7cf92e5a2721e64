"""Ingestion's routes for reading its data."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Path, Query, Response

from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.sharing import feed
from wsdb_ingestion.sharing.export import FILE_NAMES, public_file
from wsdb_ingestion.status import Status
from wsdb_ingestion.tables import versions
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Role
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.declarations import GEO_JSON, sends_file
from wsdb_runtime.http.exports import Exports
from wsdb_runtime.http.rate_limit import export_limit
from wsdb_runtime.storage.store import Store

CSV, PROTOBUF = "text/csv", "application/x-protobuf"
VERSIONS_LISTED = 100

ExportName = Annotated[
    str, Path(max_length=128, description=", ".join(FILE_NAMES), examples=[FILE_NAMES[0]])
]

# A version's note is all that says what made it.
_IS_IMPORTED = sa.or_(
    *(versions.c.note.startswith(f"{each} of ") for each in ("import", "restore", "correction"))
)


@dataclass(frozen=True)
class VersionSummary:
    number: int
    made_at: datetime
    note: str


def data_routes(store: Store, keys: KeyFinder, status: Callable[[], Status]) -> APIRouter:
    router, exports = APIRouter(), Exports(__name__)

    @router.get("/v1/status")
    def show_status() -> Status:
        return status().for_anyone()

    @router.get("/v1/data-versions")
    def list_data_versions(
        imported: Annotated[
            bool, Query(description="Only those made by an import, a rollback or a correction")
        ] = False,
    ) -> list[VersionSummary]:
        """Newest first."""
        with store.read() as connection:
            is_wanted = _IS_IMPORTED if imported else sa.true()
            found = Catalogue(connection).versions(VERSIONS_LISTED, is_wanted)
        return [VersionSummary(each.number, each.made_at, each.note) for each in found]

    @router.get(
        "/v1/export/{file_name}",
        dependencies=[Depends(export_limit())],
        **sends_file(CSV, GEO_JSON),
    )
    async def export_file(file_name: ExportName) -> Response:
        """One file of the public export, by its name in WaveDB's."""
        media_type = CSV if file_name.endswith(".csv") else GEO_JSON
        return await exports.response(media_type, public_file, store, file_name)

    @router.get(
        feed.PATH, dependencies=[Depends(caller_with_role(keys, Role.PEER))], **sends_file(PROTOBUF)
    )
    async def list_changes(
        after: Annotated[int, Query(ge=0, lt=2**31)] = 0, checksum: str = ""
    ) -> Response:
        """A protobuf ChangeFeed. `after` and `checksum` are from the last one's version."""
        return await exports.response(PROTOBUF, _feed, store, after, checksum)

    return router


def _feed(store: Store, after: int, checksum: str) -> bytes:
    return feed.changes_after(store, after, checksum).SerializeToString()
