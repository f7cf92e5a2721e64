"""15.713(j)(1): which of a facility's filings in LMS say what it transmits."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from wsdb_ingestion.formats.lms_tables import is_inactive
from wsdb_ingestion.tv_services import SECONDARY_SERVICES, TV_SERVICES
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Row

# Only a code that is listed here leaves a record out. Any other is protected, with a warning.
RADIO_SERVICES = frozenset(("AM", "FM", "FA", "FB", "FL", "FR", "FS", "FX"))
ENDED_FACILITIES = frozenset(("FVOID", "LICAN", "PRCAN"))
PERMITS = frozenset(("C", "S"))  # to construct, and special temporary authority
ENDED_FILINGS = frozenset(("CAN", "DEN", "DIS", "EXP", "RET", "SUP", "WIT"))

LICENSED = frozenset(("LICEN", "LICRP", "LICSL"))  # the last is silent, but may return at any time
GRANTED, PENDING = "GRA", "PEN"


class Licence(NamedTuple):
    """One filing in LMS: a licence, or an application for one."""

    application_id: str
    filing_id: str
    service: str
    created: str
    status: str
    doubt: str | None

    @classmethod
    def of(cls, row: Row) -> "Licence":
        kind, status = code(row, "auth_type_code"), code(row, "current_status_code")
        doubt = None
        if kind != "L" or status not in (GRANTED, PENDING):
            unknown = f"type {shown(kind)}" if kind != "L" else f"status {shown(status)}"
            doubt = f"a filing has the unknown {unknown}; protected as a licence"
        return cls(
            row.text("filing_version_id"),
            row.text("license_filing_id"),
            code(row, "service_code"),
            created if (created := row.text("create_ts"))[:4].isdecimal() else "",
            status,
            doubt,
        )

    @classmethod
    def presumed(cls, facility: Row) -> "Licence":
        """Stands in for a licensed facility's latest filing, when that filing's row is lost."""
        doubt = "its latest filing is not among the filings; protected as a licence"
        application_id = facility.text("latest_filing_version_id")
        return cls(application_id, "", code(facility, "service_code"), "", GRANTED, doubt)


def code(row: Row, column: str) -> str:
    return row.text(column).upper()


def why_no_station(facility: Row) -> str | None:
    if is_inactive(facility):
        return "inactive"
    if code(facility, "service_code") in RADIO_SERVICES:
        return "radio"
    return "cancelled" if code(facility, "facility_status") in ENDED_FACILITIES else None


def why_no_licence(filing: Row) -> str | None:
    if is_inactive(filing):
        return "inactive"
    if code(filing, "service_code") in RADIO_SERVICES:
        return "radio"
    if code(filing, "auth_type_code") in PERMITS:
        return "permits"
    return "no longer in force" if code(filing, "current_status_code") in ENDED_FILINGS else None


def in_force(
    facility: Row, licences: Iterable[Licence], has_site: Callable[[Licence], bool]
) -> Iterator[Licence]:
    """The newest of the main transmitter's, and of each other transmitter's.

    A renewal or a transfer describes no site, and is passed over. A filing that is in doubt is
    protected beside the others, and never in place of one.
    """
    service, transmitters = code(facility, "service_code"), defaultdict(list)
    for each in licences:
        is_main = each.service == service or each.service in TV_SERVICES - SECONDARY_SERVICES
        transmitters["main" if is_main else (each.service, each.filing_id)].append(each)
    for filings in transmitters.values():
        dated = sorted(filings, key=lambda each: (each.created, each.application_id), reverse=True)
        sited = list(filter(has_site, dated))
        sound = [each for each in sited if each.created and not each.doubt]
        newest = sound[0].created if sound else ""
        yield from sound[:1]
        # An application outranks a licence. Here the licence is the newer, so both are kept.
        if sound and sound[0].status == GRANTED:
            yield from [each for each in sound if each.status == PENDING][:1]
        yield from (e for e in sited if not e.created or (e.doubt and e.created >= newest))
