"""What may be asked of a new key, and by whom."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from pydantic import BaseModel, Field, StringConstraints, model_validator

from wsdb_runtime.access.contacts import ONE_LINE, Line
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.errors import ForbiddenError, InvalidInputError

LATEST_EXPIRY = datetime(9000, 12, 31, tzinfo=UTC)  # so that no sum of times overflows


class KeyRequest(BaseModel, extra="forbid"):
    role: Role
    account: str | None = Field(
        None, description="The default is the caller's or, for an administrator, a new one"
    )
    label: Annotated[
        str, StringConstraints(strip_whitespace=True, max_length=200, pattern=ONE_LINE)
    ] = ""
    expires_at: datetime | None = Field(
        None,
        description="UTC unless it says otherwise. At most, and by default, the caller's.",
    )
    fcc_id: Line | None = Field(None, max_length=32)
    serial: Line | None = Field(None, max_length=64, description="Binds it to that one radio")

    @model_validator(mode="after")
    def _check_radio(self) -> Self:
        if (self.fcc_id is None) != (self.serial is None):
            raise ValueError("to bind a key, give both the radio's FCC ID and its serial number")
        return self

    @property
    def radio(self) -> Radio | None:
        return Radio(self.fcc_id.upper(), self.serial) if self.fcc_id and self.serial else None


class KeyReplacement(BaseModel, extra="forbid"):
    overlap_hours: float = Field(24, ge=0, le=8760, description="How long the old key still works")
    expires_at: datetime | None = Field(
        None, description="The default keeps the old key's lifetime"
    )

    @property
    def overlap(self) -> timedelta:
        return timedelta(hours=self.overlap_hours)


def check_may_make(by: Principal, role: Role, account: str) -> None:
    if role not in by.managed_roles:
        message = f"a key with the role {by.role} cannot make one with the role {role}"
        raise ForbiddenError("wrong-role", message)
    if account != by.account:
        raise ForbiddenError("wrong-account", f"you can make keys only for {by.account}")


def checked_expiry(asked: datetime | None, by: Principal | None, now: datetime) -> datetime | None:
    """Gives a new key's expiry, in whole seconds. It cannot outlive the key that makes it."""
    latest = by.expires_at if by else None
    if asked is None:
        return latest
    asked = asked.replace(microsecond=0, tzinfo=asked.tzinfo or UTC)
    if not now < asked <= LATEST_EXPIRY:
        when = f"after the year {LATEST_EXPIRY.year}" if asked > now else "in the past"
        raise InvalidInputError("bad-expiry", f"the expiry is {when}")
    if latest and asked > latest:
        message = f"your key expires at {latest:%Y-%m-%dT%H:%M:%SZ}, and none it makes can be later"
        raise ForbiddenError("outlives-maker", message)
    return asked.astimezone(UTC)
