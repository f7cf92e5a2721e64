"""Invented stations, in each format that `wsdb import` reads."""

import shapely

from tests.support.worlds import GROUND_M, STATION, away

SITE = STATION["latitude"], STATION["longitude"]
PATTERN = {azimuth: 1 if azimuth < 90 else 0.4 for azimuth in range(0, 360, 30)}
_SECONDS = {"lat": ("39", "30", "20.0", "N"), "long": ("100", "30", "40.0", "W")}
_POINT = shapely.Point(-(100 + 30 / 60 + 40 / 3600), 39 + 30 / 60 + 20 / 3600)


def tv_query_line(callsign="KAAA", service="DTV", channel=30, status="LIC", kw=1, **more):
    pieces = ["-"] * 40 + [more.get("application", "A1"), ""]
    pieces[0] = ""
    given = {1: callsign, 3: service, 4: channel, 5: "ND", 9: status, 11: "KS", 12: "US"}
    given |= {13: more.get("file_number", "-"), 14: f"{kw} kW", 31: f"{GROUND_M + 100}. m", 36: 100}
    given |= dict(enumerate(("N", 39, 30, "0.0", "W", 100, 30, "0.0"), 19)) | {39: pieces[40]}
    return "|".join(str(given.get(at, piece)) for at, piece in enumerate(pieces)) + "\n"


def fcc_contours(*rows):
    """Each row is a service, an application, and the contour's radius in km by bearing."""
    header = "application_id|service|lms_application_id|dts_site_number|transmitter_site"
    lines = [f"{header}|{'|'.join(map(str, range(360)))}|^|"]
    for service, application, km_at in rows:
        points = ("{:.5f} ,{:.5f}".format(*away(*SITE, each, km_at(each))) for each in range(360))
        lines.append(f"0|{service}|{application}|01|{SITE[0]} ,{SITE[1]}|{'|'.join(points)}|^|")
    return "\n".join(lines) + "\n"


class LmsDump:
    def __init__(self):
        self.tables = {}

    def facility(self, callsign="KAAA", service="DTV", status="LICEN", latest="A1"):
        self._add(
            "facility",
            active_ind="Y",
            callsign=callsign,
            facility_id=f"id-{callsign}",
            facility_status=status,
            service_code=service,
            latest_filing_version_id=latest,
            license_filing_id=f"licence-{callsign}",
        )
        return self

    def licence(self, application="A1", callsign="KAAA", service="DTV", year=2020, **more):
        more = {"status": "GRA", "channel": 30, "kw": 1, "pattern": {}, "has_site": True} | more
        self._add(
            "license_filing_version",
            active_ind="Y",
            filing_version_id=application,
            license_filing_id=more.get("filing", f"licence-{callsign}"),
            auth_type_code=more.get("type", "L"),
            current_status_code=more["status"],
            service_code=service,
            create_ts=f"{year}-01-01 00:00:00.0",
        )
        self._add(
            "application_facility",
            active_ind="Y",
            afac_application_id=application,
            afac_facility_id=f"id-{callsign}",
            afac_channel=more["channel"],
            country_code="US",
        )
        if more["has_site"]:
            self._transmitter(application, more["kw"], more["pattern"])
        return self

    def texts(self):
        return {
            f"{table}.dat": "".join(
                "|".join(map(str, cells)) + "|^|\n"
                for cells in (rows[0], *(row.values() for row in rows))
            )
            for table, rows in self.tables.items()
        }

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        for name, text in self.texts().items():
            (folder / name).write_text(text)
        return folder

    def _transmitter(self, application, kw, pattern):
        site, antenna = f"site-{application}", f"antenna-{application}"
        self._add(
            "app_location",
            aloc_active_ind="Y",
            aloc_aapp_application_id=application,
            aloc_loc_record_id=site,
            aloc_dts_reference_location_ind="N",
            aloc_geo_coord=_POINT.wkb_hex,
            **{
                f"aloc_{axis}_{part}": value
                for axis, values in _SECONDS.items()
                for part, value in zip(("deg", "mm", "ss", "dir"), values, strict=True)
            },
        )
        self._add(
            "app_antenna",
            aant_active_ind="Y",
            aant_aloc_loc_record_id=site,
            aant_antenna_record_id=antenna,
            aant_antenna_type_code="DIR" if pattern else "NDIR",
            aant_rc_amsl=GROUND_M + 100,
            aant_rc_hag=100,
            aant_rotation_deg=0,
            aant_electrical_deg=0.75,
            aant_mechanical_deg=1.5,
            aant_true_deg=0,
        )
        self._add(
            "app_antenna_frequency",
            aafq_active_ind="Y",
            aafq_aant_antenna_record_id=antenna,
            aafq_power_erp_kw=kw,
        )
        for azimuth, field in pattern.items():
            self._add(
                "app_antenna_field_value",
                aafv_aant_antenna_record_id=antenna,
                aafv_azimuth=azimuth,
                aafv_field_value=field,
            )

    def _add(self, table, **row):
        self.tables.setdefault(table, []).append(row)
