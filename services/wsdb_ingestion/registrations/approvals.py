"""The call signs that an administrator has approved. Call signs are public, so each approval
names the account that may use it.
"""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from pydantic import BaseModel

from wsdb_ingestion.forms.fields import Callsign
from wsdb_ingestion.registrations.flags import add_flag
from wsdb_ingestion.tables import approved_callsigns, registrations
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import NotFoundError, shown
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.storage.store import Store, upsert


class ApprovalRequest(BaseModel, extra="forbid"):
    account: Line
    callsign: Callsign


@dataclass(frozen=True)
class Approval:
    account: str
    callsign: str
    approved_at: datetime


def is_approved(connection: sa.Connection, account: str, callsign: str) -> bool:
    query = sa.select(approved_callsigns).filter_by(account=account, callsign=callsign)
    return connection.execute(query).first() is not None


@dataclass(frozen=True)
class Approvals:
    store: Store
    clock: Clock = system_clock

    def approve(self, request: ApprovalRequest) -> Approval:
        approval = Approval(request.account, request.callsign, self.clock())
        with self.store.write() as connection:
            upsert(connection, approved_callsigns, [vars(approval)])
            audit.record(connection, "approve call sign", request.callsign, account=request.account)
        return approval

    def withdraw(self, account: str, callsign: str) -> int:
        """Registrations made under it stay in force, and are flagged. Returns how many."""
        account, callsign, each = account.strip(), callsign.strip().upper(), registrations.c
        made_under_it = sa.select(each.id).where(
            each.account == account,
            each.details["callsign"].as_string() == callsign,
            each.expires_at.is_(None) | (each.expires_at > self.clock()),
        )
        with self.store.write() as connection:
            removal = approved_callsigns.delete().filter_by(account=account, callsign=callsign)
            if not connection.execute(removal).rowcount:
                message = f"{shown(callsign)} is not approved for the account {shown(account)}"
                raise NotFoundError("no-such-approval", message)
            for registration_id in (ids := connection.scalars(made_under_it).all()):
                add_flag(connection, registration_id, "the approval of its call sign was withdrawn")
            audit.record(connection, "withdraw call sign", callsign, account=account)
        return len(ids)

    def listed(self, page: Paging) -> list[Approval]:
        query = page.of(sa.select(approved_callsigns).order_by(*approved_callsigns.primary_key))
        with self.store.read() as connection:
            return [Approval(**row) for row in connection.execute(query).mappings()]
