"""What a health check finds, and how many findings become one report."""

import re
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from pydantic import BaseModel, Field

HEALTH_PATH = "/v1/health"
CHECK_INTERVAL_S = 15


class HealthStatus(StrEnum):
    """Failing means that devices cannot be served rightly, and degraded that someone should act."""

    OK = "ok"
    DEGRADED = "degraded"
    FAILING = "failing"

    @property
    def severity(self) -> int:
        return list(HealthStatus).index(self)


class Outcome(NamedTuple):
    """What one run of a check found. Both texts are whole sentences."""

    status: HealthStatus
    detail: str
    remedy: str = ""


@dataclass(frozen=True)
class HealthCheck:
    name: str
    """A metric's label, and so never a user's text. Several services may share one."""
    run: Callable[[], Awaitable[Outcome]]
    interval_s: float = CHECK_INTERVAL_S
    needs_server: bool = False
    """Whether it says nothing about an installation that is not running."""


class Finding(BaseModel):
    check: str = Field(description="A stable name, which a report has once", examples=["terrain"])
    status: HealthStatus
    detail: str = Field(description="What was found, and its cause")
    remedy: str = Field(description="What to do. It is empty if the status is ok.")

    @classmethod
    def of(cls, check: str, outcome: Outcome) -> "Finding":
        return cls(check=check, **outcome._asdict())


class HealthReport(BaseModel):
    status: HealthStatus = Field(description="That of the worst finding")
    checked_at: datetime
    findings: list[Finding] = Field(description="The worst come first.")

    @classmethod
    def of(cls, findings: Iterable[Finding], now: datetime) -> "HealthReport":
        """Makes one finding of all those that share a check's name."""
        by_check = defaultdict[str, list[Outcome]](list)
        for each in findings:
            by_check[each.check].append(Outcome(each.status, each.detail, each.remedy))
        merged = [Finding.of(check, combined(own)) for check, own in by_check.items()]
        merged.sort(key=lambda each: (-each.status.severity, each.check))
        return cls(status=merged[0].status, checked_at=now, findings=merged)


def ok(detail: str) -> Outcome:
    return Outcome(HealthStatus.OK, detail)


def degraded(detail: str, remedy: str) -> Outcome:
    return Outcome(HealthStatus.DEGRADED, detail, remedy)


def failing(detail: str, remedy: str) -> Outcome:
    return Outcome(HealthStatus.FAILING, detail, remedy)


def combined(outcomes: Iterable[Outcome]) -> Outcome:
    """Joins the outcomes that are not ok, the worst first, or all of them if none is wrong."""
    ranked = sorted(outcomes, key=lambda each: -each.status.severity)
    told = [each for each in ranked if each.status is not HealthStatus.OK] or ranked
    details, remedies = [each.detail for each in told], [each.remedy for each in told]
    if told[0].status is HealthStatus.OK:  # each process says much the same
        details = [part for each in details for part in re.split(r"(?<=\.) (?=[A-Z])", each)]
    return Outcome(told[0].status, _joined(details), _joined(remedies))


def sentence(message: object) -> str:
    """Makes a sentence of an error's message, without its advice to a device to try again."""
    text = str(message).removesuffix("; try again").rstrip(".")
    return f"{text[:1].upper()}{text[1:]}."


def duration_text(duration: timedelta) -> str:
    """Words a length of time in its largest unit, such as "3 days"."""
    seconds = abs(duration.total_seconds())
    for unit, unit_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _joined(texts: Iterable[str]) -> str:
    return " ".join(filter(None, dict.fromkeys(texts)))
