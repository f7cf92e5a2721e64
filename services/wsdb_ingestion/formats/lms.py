"""The FCC's LMS dump: tables that are joined into one row for each licensed transmitter."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from wsdb_ingestion.formats.wavedb import LAYOUTS
from wsdb_ingestion.records import Kind, Listing, Record, Records
from wsdb_runtime.files.sheets import BadRowError, Columns, Row
from wsdb_runtime.files.text import BadFileError, UserFile

NAME = "lms"
ROW_END = "|^|"
TV_SERVICES = frozenset(("DTV", "DTS", "DCA", "DRT", "DTX", "LPD", "LPT", "LPA", "ACA", "TV", "TX"))
LICENSED = frozenset(("LICEN", "LICRP", "LICSL"))  # the last is silent, but may return at any time
GRANTED_OR_APPLIED_FOR = frozenset(("GRA", "PEN"))
MOST_ROW_CHARACTERS = 1 << 20

# Each table that is used, known by columns that only it has.
_MARKS = {
    "facility": {"latest_filing_version_id", "facility_status"},
    "license_filing_version": {"filing_version_id", "auth_type_code", "current_status_code"},
    "application_facility": {"afac_application_id"},
    "app_location": {"aloc_aapp_application_id"},
    "app_antenna": {"aant_aloc_loc_record_id"},
    "app_antenna_frequency": {"aafq_aant_antenna_record_id"},
    "app_antenna_field_value": {"aafv_azimuth"},
    "lkp_antenna": {"rant_antenna_id"},
    "lkp_antenna_field_value": {"rafv_azimuth"},
}
_NEEDED = list(_MARKS)[:6]

Groups = Mapping[str, list[Row]]


def is_lms_table(head: str) -> bool:
    return bool(_header_line(head.splitlines()))


class Dump:
    def __init__(self) -> None:
        self._files: dict[str, UserFile] = {}
        self._misfits: list[Row] = []
        self.is_empty = True

    def add(self, file: UserFile) -> None:
        """The dump has some hundred tables. The others are never opened again."""
        self.is_empty = False
        columns = set(_header_line(file.head().splitlines()).lower().split("|"))
        for table, marks in _MARKS.items():
            if marks <= columns:
                self._files[table] = file

    def read_into(self, records: Records) -> None:
        if absent := [f"{table}.dat" for table in _NEEDED if table not in self._files]:
            raise BadFileError(f"the LMS dump has no {', '.join(absent)}; import its folder or zip")
        facilities = [
            row
            for row in self._rows("facility", TV_SERVICES)
            if row.text("service_code") in TV_SERVICES and row.text("facility_status") in LICENSED
        ]
        licences = self._licences(facilities)
        join = _Join(self, {each for ids in licences for each in ids})
        listing = records.listing(NAME, Kind.TV_STATION)
        damaged = {cell for row in self._misfits for cell in row.cells} - {""}
        for facility, ids in zip(facilities, licences, strict=True):
            if any(join.keys_of(each) & damaged for each in ids):
                listing.set_aside(
                    facility, facility.fault("callsign", "one of its rows is damaged")
                )
            transmitters = next(
                filter(None, (join.transmitters(facility, each) for each in ids)), []
            )
            _add(listing, facility, transmitters)
        for row in self._misfits:
            listing.set_aside(
                row, row.fault("|", f"{len(row.cells)} values for {row.sheet.width} columns")
            )

    def grouped(self, table: str, column: str, wanted: Collection[str]) -> Groups:
        groups = defaultdict(list)
        for row in self._rows(table, wanted):
            if (key := row.text(column)) in wanted:
                groups[key].append(row)
        return groups

    def _licences(self, facilities: list[Row]) -> list[list[str]]:
        """Each facility's licences and licence applications, newest first (15.713).

        Its latest filing can be a construction permit, which must not displace its licence.
        """
        created, by_filing = {}, defaultdict(set)
        for row in filter(_is_tv_licence, self._rows("license_filing_version", TV_SERVICES)):
            created[version := row.text("filing_version_id")] = row.text("create_ts")
            by_filing[row.text("license_filing_id") or None].add(version)

        def newest_first(facility: Row) -> list[str]:
            own = by_filing[facility.text("license_filing_id")]
            latest = {facility.text("latest_filing_version_id")} & created.keys()
            return sorted(own | latest, key=lambda each: (created[each], each), reverse=True)

        return list(map(newest_first, facilities))

    def _rows(self, table: str, of_interest: Collection[str]) -> Iterator[Row]:
        """Active ones only. A value may hold line breaks, so a row ends only at its mark.

        A row with a stray delimiter is set aside, if any of its values is `of_interest`.
        """
        if (file := self._files.get(table)) is None:
            return
        lines = enumerate(file.lines(), 1)
        header = _header_line(line for _, line in lines).lower().removesuffix(ROW_END).split("|")
        columns, pending = Columns(file.name, header), ""
        flags = [name for name in header if name.endswith("active_ind")][:1]
        for number, line in lines:
            if not (pending := pending + line).rstrip().endswith(ROW_END):
                if len(pending) > MOST_ROW_CHARACTERS:
                    raise BadFileError(
                        f"{file.name} line {number}: a row does not end in {ROW_END}"
                    )
                continue
            row = Row(columns, number, pending.strip().removesuffix(ROW_END).split("|"))
            pending = ""
            if len(row.cells) != len(header):
                self._misfits += [row] * any(cell in of_interest for cell in row.cells)
            elif all(row.text(flag) == "Y" for flag in flags):
                yield row
        if pending.strip("\x1a \t"):
            raise BadFileError(f"{file.name} ends in the middle of a row. Was it cut short?")


class _Join:
    def __init__(self, dump: Dump, application_ids: Collection[str]) -> None:
        self._applications = dump.grouped(
            "application_facility", "afac_application_id", application_ids
        )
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

    def keys_of(self, application_id: str) -> set[str]:
        sites = {each.text("aloc_loc_record_id") for each in self._sites[application_id]}
        antennas = (each for site in sites for each in self._antennas[site])
        return {application_id, *sites, *(each.text("aant_antenna_record_id") for each in antennas)}

    def transmitters(self, facility: Row, application_id: str) -> list[dict[str, str]]:
        application = next(iter(self._applications[application_id]), facility)
        return [
            {
                "application_id": application_id,
                "callsign": facility.text("callsign"),
                "facility_id": facility.text("facility_id"),
                "service_type": facility.text("service_code"),
                "city": facility.text("community_served_city"),
                "state": facility.text("community_served_state"),
                "country_code": application.text("country_code") or "US",
                "channel": power.text("aafq_channel") or application.text("afac_channel"),
                "latitude": _angle(site, "lat", "N"),
                "longitude": _angle(site, "long", "W"),
                "erp_kw": power.text("aafq_power_erp_kw"),
                "height_amsl": antenna.text("aant_rc_amsl"),
                "height_aat": antenna.text("aant_rc_haat"),
                "height_agl": antenna.text("aant_rc_hag"),
                "antenna_rotation": antenna.text("aant_rotation_deg"),
                "antenna_pattern": self._pattern(antenna),
                "antenna_type": antenna.text("aant_antenna_type_code"),
            }
            for site in self._sites[application_id]
            if site.text("aloc_dts_reference_location_ind") != "Y"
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
        pairs = (
            (each.text(f"{prefix}_azimuth"), each.text(f"{prefix}_field_value")) for each in points
        )
        return ",".join(f"{azimuth}:{field}" for azimuth, field in pairs if azimuth and field)


def _is_tv_licence(filing: Row) -> bool:
    return (
        filing.text("auth_type_code") == "L"
        and filing.text("service_code") in {"", *TV_SERVICES}
        and filing.text("current_status_code") in GRANTED_OR_APPLIED_FOR
    )


def _add(listing: Listing, facility: Row, transmitters: list[dict[str, str]]) -> None:
    if not transmitters:
        listing.set_aside(
            facility, facility.fault("latest_filing_version_id", "no licence with a site was found")
        )
    for fields in transmitters:
        try:
            station = LAYOUTS[Kind.TV_STATION].read(
                Row.of(facility.sheet.name, facility.line, fields)
            )
        except BadRowError as error:
            listing.set_aside(facility, error)
            continue
        is_directional = fields["antenna_type"].startswith("DI")
        listing.records.append(
            Record(
                station
                | {"is_directional": is_directional, "application_id": fields["application_id"]}
            )
        )


def _angle(site: Row, axis: str, usual_hemisphere: str) -> str:
    if not (degrees := site.text(f"aloc_{axis}_deg")):
        return ""
    minutes, seconds = (site.text(f"aloc_{axis}_{part}") or "0" for part in ("mm", "ss"))
    return f"{degrees} {minutes} {seconds} {site.text(f'aloc_{axis}_dir') or usual_hemisphere}"


def _values(groups: Groups, column: str) -> set[str]:
    return {row.text(column) for rows in groups.values() for row in rows} - {""}


def _header_line(lines: Iterable[str]) -> str:
    return next((line.strip() for line in lines if line.rstrip().endswith(ROW_END)), "")
