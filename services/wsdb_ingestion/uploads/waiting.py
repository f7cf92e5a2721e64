"""Tells operators of a previewed change that waits to be applied, and would cost them channels."""

from datetime import datetime
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends

from wsdb_directory.forecasts import AccountForecast
from wsdb_events.v1.protection_pb2 import WaitingChange as WaitingChangeEvent
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.tables import import_jobs
from wsdb_ingestion.uploads.jobs import ImportState
from wsdb_ingestion.uploads.previews import MOST_LINES, ImportPreview
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.checksum import digest
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import WAITING_CHANGES, device_key
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store


class WaitingChange(AccountForecast):
    """What one account would lose, as it was worked out when the change was previewed."""

    import_id: str
    since: datetime


def announce_waiting(
    connection: sa.Connection, job_id: str, outcome: Outcome, now: datetime
) -> None:
    """Adds an event for each account that would lose. A repeated preview repeats its id."""
    events = (
        WaitingChangeEvent(
            id=digest(outcome.effect_digest + f"{job_id}/{each.account}".encode()).hex()[:24],
            import_id=job_id,
            account=each.account,
            devices_losing=each.devices_losing,
            devices_left_with_nothing=each.devices_left_with_nothing,
            channels=[total.channel for total in each.channels],
            devices=[device_key(e.fcc_id, e.serial) for e in each.devices[:MOST_LINES]],
        )
        for each in (outcome.forecast.accounts if outcome.forecast else ())
    )
    outbox.append(connection, [seal(WAITING_CHANGES, each.account, each, now) for each in events])


def waiting_change_routes(store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/waiting-changes")
    def list_waiting_changes(
        caller: Annotated[Principal, Depends(caller_with_role(keys, Role.OPERATOR))],
    ) -> list[WaitingChange]:
        """The imports and rollbacks, previewed and not yet applied, that would cost it channels."""
        job = import_jobs.c
        query = sa.select(job.id, job.created_at, job.preview).order_by(job.created_at)
        query = query.filter_by(state=ImportState.PREVIEWED.value, command=None)
        with store.read() as connection:
            rows = connection.execute(query).all()
        previews = ((row, ImportPreview.model_validate(row.preview)) for row in rows)
        return [
            WaitingChange(import_id=row.id, since=row.created_at, **dict(each))
            for row, preview in previews
            for each in (preview.device_losses.accounts if preview.device_losses else ())
            if caller.may_act_for(each.account)
        ]

    return router
