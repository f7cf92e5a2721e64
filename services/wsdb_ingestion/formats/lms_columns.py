"""The columns of the LMS tables: which are read, and what each looks like, by its name."""

import re
from collections.abc import Sequence

from wsdb_ingestion.formats.realignment import Realigner

_NUMBER = r"[+-]?\d*\.?\d*"
# The first that matches a column's name holds. Any other column is free text.
_SHAPES = [
    (re.compile(name), re.compile(shape))
    for name, shape in (
        (r"_ind$", r"[YNyn]"),
        (r"_ts$|_date$", r"\d{4}-\d\d-\d\d[^|]*"),
        (r"_dir(_nad27)?$(?<!lobe_dir)", r"[NSEWnsew]"),
        (r"state(_code)?$|country_code", r"[A-Za-z]{2,3}"),
        (r"_code$|status$|_type$|operation$|polarization$", r"\w{1,12}"),
        (r"_(uu)?id$|geo_coord|asrn$", r"[\w-]+"),
        (r"^callsign$", r"[\w-]{3,}"),
        (r"_(deg|mm|ss|amsl|haat|hag|hgt|elev|kw|gain|cnt|mhz|erp|tilt)(_nad27)?$", _NUMBER),
        (r"(channel|frequency|azimuth|field_value|lineloss|power_(in|out)put|dtv|ntsc)$", _NUMBER),
        (r"_watt$|^primary_station$", _NUMBER),
    )
]
_READ = re.compile(
    r".*active_ind|callsign|channel|facility_(id|status)|(latest_)?filing_version_id"
    r"|license_filing_id|(service|auth_type|current_status|country)_code|create_ts"
    r"|afac_(application_id|facility_id|channel)|foreign_station_beam_tilt"
    r"|aloc_(aapp_application_id|loc_record_id|dts_reference_location_ind|geo_coord)"
    r"|aloc_(lat|long)_(deg|mm|ss|dir)|aafq_(aant_antenna_record_id|channel|power_erp_kw)"
    r"|aant_(aloc_loc_record_id|antenna_(id|record_id|type_code)|rc_\w+)"
    r"|aant_(rotation|electrical|mechanical|true)_deg"
    r"|(aafv|rafv|rant)_(\w*antenna(_record)?_id|azimuth|field_value)"
)


def realigner_for(header: Sequence[str]) -> Realigner:
    shapes = [next((s for name, s in _SHAPES if name.search(each)), None) for each in header]

    def fits(at: int, text: str) -> bool:
        return (shape := shapes[at]) is None or shape.fullmatch(text.strip()) is not None

    used = [at for at, column in enumerate(header) if _READ.fullmatch(column)]
    return Realigner(len(header), "|", fits, used)
