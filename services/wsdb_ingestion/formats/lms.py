"""The FCC's LMS dump: tables that are joined into one row for each licensed transmitter."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import pairwise

import shapely

from wsdb_ingestion.formats.lms_licences import (
    LICENSED,
    PENDING,
    Licence,
    code,
    in_force,
    why_no_licence,
    why_no_station,
)
from wsdb_ingestion.formats.lms_tables import Dump, Groups
from wsdb_ingestion.formats.station_rows import add_station
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.records import TV_STATION, Listing, Records
from wsdb_ingestion.tv_services import SECONDARY_SERVICES, TV_SERVICES
from wsdb_runtime.errors import listed, shown
from wsdb_runtime.files.sheets import BadRowError, Columns, Row

NAME = "lms"
LEAST_SHARE_OF_STEPS = 0.8  # with fewer, a pattern was never meant to be evenly spaced


def read_lms(records: Records, dump: Dump) -> None:
    dump.check_whole()
    filings = _Filings(dump)
    join = _Join(dump, filings.applications, filings.application_ids)
    listing = records.listing(NAME, TV_STATION)
    callsigns: dict[str, set[str]] = {key: set() for each in dump.damaged for key in each.keys}
    outdated = []
    for facility in filings.facilities:
        licences = filings.of(facility)
        keys = {facility.text("facility_id")}.union(*(join.keys_of(e) for e in licences))
        for key in (damaged := keys & callsigns.keys()):
            callsigns[key].add(facility.text("callsign"))
        chosen = list(in_force(facility, licences, join.has_site))
        if not _add(listing, join, facility, chosen, is_set_aside=bool(damaged)) and chosen:
            # No place or channel can be read in the licence, so the one before it serves.
            older = [each for each in licences if each not in chosen]
            if older := list(in_force(facility, older, join.has_site)):
                _add(listing, join, facility, older, is_set_aside=True)
        newest = {each.service: each for each in sorted(licences, key=lambda each: each.created)}
        if chosen and not all(map(join.has_site, newest.values())):
            outdated.append(facility.text("callsign"))
    for facility in filings.unlisted:
        chosen = list(in_force(facility, filings.of(facility), join.has_site))
        is_added = _add(listing, join, facility, chosen, is_set_aside=True)
        if is_added and not filings.is_a_facility_damaged:  # or that row's fault says it
            fault = facility.fault("afac_facility_id", "facility.dat does not have it")
            listing.set_aside(facility, fault)
    for row, keys_in_row in dump.damaged:
        names = sorted({name for key in keys_in_row for name in callsigns[key]})
        named = Row(Columns("", ["callsign"]), row.line, [listed(names), *names, *row.cells])
        fault = row.fault("|", f"{len(row.cells)} values for {row.sheet.width} columns")
        listing.set_aside(named, fault)

    records.tables |= dump.tallies
    for names, words in (
        (outdated, "a newest licence names no site, so only the others are used"),
        (dump.realigned, "a value holds a |, and is read as one value"),
        (dump.unjoined, "a key is missing, so the row cannot be joined to a station"),
    ):
        records.notes += [f"{listed(names, 5)}: {words}"] * bool(names)
    if dump.unused_files:
        records.passed_over.append(f"{len(dump.unused_files)} other LMS tables")


def _add(
    listing: Listing, join: "_Join", facility: Row, licences: list[Licence], is_set_aside: bool
) -> bool:
    """Adds a facility's transmitters, and says whether there were any that could be placed."""
    before = len(listing.records)
    status, service = code(facility, "facility_status"), code(facility, "service_code")
    has_main = any(e.service not in SECONDARY_SERVICES - {service} for e in licences)
    if not has_main and (licences or (status in LICENSED and service in TV_SERVICES)):
        reason = "no licence with a site was found for its main transmitter"
        if not is_set_aside:
            listing.set_aside(facility, facility.fault("latest_filing_version_id", reason))
    elif not licences:
        listing.left_out["facilities with no licence"] += 1
    for licence in licences:
        doubts = [licence.doubt] if licence.doubt else []
        if status not in LICENSED and licence.status != PENDING:
            doubts.append(
                f"it has a licence, but the status {shown(status)}; protected as licensed"
            )
        for fields in join.transmitters(facility, licence):
            extra = {
                "is_directional": fields["antenna_type"].startswith("DI"),
                "application_id": licence.application_id,
            }
            row = Row.of(facility.sheet.name, facility.line, fields)
            add_station(listing, row, extra, doubts, is_set_aside)
    return len(listing.records) > before


class _Filings:
    """A filing is a facility's if it is its latest, is of its licence, or names it."""

    def __init__(self, dump: Dump) -> None:
        self._count_joins, self._facility_ids = dump.count_joins, set[str]()
        self.facilities = list(dump.rows("facility", "facility_id", self._why_no_station))
        self.is_a_facility_damaged = bool(dump.damaged)
        self._unseen = {
            each.text("latest_filing_version_id"): each
            for each in self.facilities
            if code(each, "facility_status") in LICENSED and each.text("latest_filing_version_id")
        }
        rows = dump.rows("license_filing_version", "filing_version_id", self._why_no_licence)
        self._by_id: dict[str, Licence] = {}
        for each in map(Licence.of, rows):
            self._by_id.setdefault(each.application_id, each)
        self._by_id |= {key: Licence.presumed(facility) for key, facility in self._unseen.items()}
        self._by_filing: dict[str, set[str]] = defaultdict(set)
        for each in self._by_id.values():
            self._by_filing[each.filing_id].add(each.application_id)
        self._by_filing.pop("", None)

        self.applications = dump.grouped("application_facility", "afac_application_id", self._by_id)
        self._by_facility: dict[str, set[str]] = defaultdict(set)
        for application_id, (row, *_) in self.applications.items():
            self._by_facility[row.text("afac_facility_id")].add(application_id)
        self._by_facility.pop("", None)
        self.application_ids = self._ids_of(self.facilities)
        self.unlisted = list(self._unlisted_facilities())
        self.application_ids |= self._ids_of(self.unlisted)

    def of(self, facility: Row) -> list[Licence]:
        ids = {facility.text("latest_filing_version_id")} & self._by_id.keys()
        ids |= self._by_filing.get(facility.text("license_filing_id"), set())
        ids |= self._by_facility.get(facility.text("facility_id"), set())
        self._count_joins(len(ids))
        return [self._by_id[each] for each in sorted(ids)]

    def _ids_of(self, facilities: list[Row]) -> set[str]:
        return {licence.application_id for each in facilities for licence in self.of(each)}

    def _why_no_station(self, facility: Row) -> str | None:
        self._facility_ids.add(facility.text("facility_id"))
        return why_no_station(facility)

    def _why_no_licence(self, filing: Row) -> str | None:
        self._unseen.pop(filing.text("filing_version_id"), None)
        return why_no_licence(filing)

    def _unlisted_facilities(self) -> Iterator[Row]:
        """Stands in for each facility whose licences are in force, but whose own row is lost."""
        for facility_id in sorted(self._by_facility.keys() - self._facility_ids):
            ids = self._by_facility[facility_id]
            is_tv = any(self._by_id[each].service in TV_SERVICES for each in ids)
            if is_tv and ids.isdisjoint(self.application_ids):
                application, *_ = self.applications[min(ids)]
                fields = {"callsign": f"FACILITY {facility_id}", "facility_id": facility_id}
                fields |= {"facility_status": "LICEN"}
                yield Row.of(application.sheet.name, application.line, fields)


class _Join:
    def __init__(self, dump: Dump, applications: Groups, application_ids: Collection[str]) -> None:
        self._applications = applications
        self._sites = dump.grouped("app_location", "aloc_aapp_application_id", application_ids)
        self._antennas = dump.grouped(
            "app_antenna", "aant_aloc_loc_record_id", _values(self._sites, "aloc_loc_record_id")
        )
        antenna_ids = _values(self._antennas, "aant_antenna_record_id")
        self._powers = dump.grouped(
            "app_antenna_frequency", "aafq_aant_antenna_record_id", antenna_ids
        )
        self._fields = dump.grouped(
            "app_antenna_field_value", "aafv_aant_antenna_record_id", antenna_ids
        )
        self._stock = dump.grouped(
            "lkp_antenna", "rant_antenna_id", _values(self._antennas, "aant_antenna_id")
        )
        stock_ids = _values(self._stock, "rant_antenna_record_id")
        self._stock_fields = dump.grouped(
            "lkp_antenna_field_value", "rafv_antenna_record_id", stock_ids
        )

    def keys_of(self, licence: Licence) -> set[str]:
        application_id = licence.application_id
        sites = {each.text("aloc_loc_record_id") for each in self._sites[application_id]}
        antennas = [each for site in sites for each in self._antennas[site]]
        models = {each.text("aant_antenna_id") for each in antennas}
        stock = {row.text("rant_antenna_record_id") for each in models for row in self._stock[each]}
        own = {each.text("aant_antenna_record_id") for each in antennas}
        return {application_id, *sites, *own, *models, *stock}

    def has_site(self, licence: Licence) -> bool:
        return any(map(_transmits, self._sites[licence.application_id]))

    def transmitters(self, facility: Row, licence: Licence) -> list[dict[str, str]]:
        application = next(iter(self._applications.get(licence.application_id, ())), facility)
        is_main = licence.service in {"", *TV_SERVICES} - SECONDARY_SERVICES
        service = (is_main and facility.text("service_code")) or licence.service
        return [
            {
                "callsign": facility.text("callsign"),
                "facility_id": facility.text("facility_id"),
                "service_type": service,
                "city": facility.text("community_served_city"),
                "state": facility.text("community_served_state"),
                "country_code": application.text("country_code") or "US",
                "channel": _channel(
                    (power, "aafq_channel"), (application, "afac_channel"), (facility, "channel")
                ),
                **_angles(site),
                "erp_kw": power.text("aafq_power_erp_kw"),
                "height_amsl": antenna.text("aant_rc_amsl"),
                "height_aat": antenna.text("aant_rc_haat"),
                "height_agl": antenna.text("aant_rc_hag"),
                "antenna_rotation": antenna.text("aant_rotation_deg"),
                "antenna_pattern": self._pattern(antenna),
                "antenna_type": code(antenna, "aant_antenna_type_code"),
                "electrical_tilt_deg": antenna.text("aant_electrical_deg")
                or antenna.text("foreign_station_beam_tilt"),
                "mechanical_tilt_deg": antenna.text("aant_mechanical_deg"),
                "mechanical_tilt_azimuth_deg": antenna.text("aant_true_deg"),
            }
            for site in filter(_transmits, self._sites[licence.application_id])
            # A site whose antenna or power is missing is still a transmitter, with fallbacks.
            for antenna in self._antennas[site.text("aloc_loc_record_id")] or [site]
            for power in self._powers[antenna.text("aant_antenna_record_id")] or [site]
        ]

    def _pattern(self, antenna: Row) -> str:
        if antenna.text("aant_antenna_type_code").startswith("ND"):
            return ""
        prefix, points = "aafv", self._fields[antenna.text("aant_antenna_record_id")]
        if not points and (stock := self._stock[antenna.text("aant_antenna_id")]):
            prefix, points = "rafv", self._stock_fields[stock[0].text("rant_antenna_record_id")]
        pairs = {
            (each.text(f"{prefix}_azimuth"), each.text(f"{prefix}_field_value")) for each in points
        }
        # The form has spare rows, which are empty. Half of a pair makes the pattern unusable.
        pairs |= {(str(each), "") for each in _lost_azimuths([azimuth for azimuth, _ in pairs])}
        return ",".join(f"{azimuth}:{field}" for azimuth, field in sorted(pairs - {("", "")}))


def _lost_azimuths(given: list[str]) -> set[float]:
    """The azimuths missing from an evenly spaced pattern, as when a row of the table is lost."""
    azimuths = {float(each) % 360 for each in given if re.fullmatch(r"\d{1,3}(\.\d*)?", each)}
    steps = Counter(after - before for before, after in pairwise(sorted(azimuths)))
    if not steps or (step := steps.most_common(1)[0][0]) < 1 or 360 % step:
        return set()
    even = {step * number for number in range(int(360 / step))}
    return even - azimuths if len(even & azimuths) >= LEAST_SHARE_OF_STEPS * len(even) else set()


def _transmits(site: Row) -> bool:
    return site.text("aloc_dts_reference_location_ind") != "Y"


def _channel(*places: tuple[Row, str]) -> str:
    """Three tables give the channel. The first that can be read is taken."""
    for row, column in places:
        with suppress(BadRowError):
            return str(cells.channel(row, column))
    return next(filter(None, (row.text(column) for row, column in places)), "")


def _angles(site: Row) -> dict[str, str]:
    """The dump gives each site twice, and the second serves where the first cannot be read."""
    angles = {}
    for name, axis, usual in (("latitude", "lat", "N"), ("longitude", "long", "W")):
        parts = [site.text(f"aloc_{axis}_{part}") or "?" for part in ("deg", "mm", "ss")]
        angles[name] = " ".join([*parts, site.text(f"aloc_{axis}_dir") or usual])
    if site.text("aloc_lat_dir") and site.text("aloc_long_dir"):
        with suppress(BadRowError):
            cells.latitude(row := Row.of("", 0, angles), "latitude")
            cells.longitude(row, "longitude")
            return angles
    point = shapely.from_wkb(site.text("aloc_geo_coord") or None, on_invalid="ignore")
    if isinstance(point, shapely.Point) and not point.is_empty:
        return {"latitude": f"{point.y:.7f}", "longitude": f"{point.x:.7f}"}
    return angles


def _values(groups: Groups, column: str) -> set[str]:
    return {row.text(column) for rows in groups.values() for row in rows} - {""}
