"""The kinds of protected entity. Each is declared once, in a module here, and listed in `KINDS`.

The file readers, the download, the export, the routes and the command all work from that list.
docs/extending.md shows how to add one.
"""

from wsdb_ingestion.kinds.land_mobile import LAND_MOBILE
from wsdb_ingestion.kinds.licensee_areas import LICENSEE_AREA
from wsdb_ingestion.kinds.links import BAS_LINK, TEMPORARY_LINK
from wsdb_ingestion.kinds.microphones import MICROPHONE
from wsdb_ingestion.kinds.receive_sites import HEADEND, RECEIVE_SITE
from wsdb_ingestion.kinds.reference_data import BOUNDARY, FCC_CONTOUR, OPENED_BAND
from wsdb_ingestion.kinds.telemetry import TELEMETRY
from wsdb_ingestion.kinds.tv_stations import TV_STATION

# A file is of the first kind whose layout's `marks` are all among its columns.
KINDS = {
    kind.name: kind
    for kind in (
        TV_STATION,
        RECEIVE_SITE,
        HEADEND,
        TEMPORARY_LINK,
        BAS_LINK,
        MICROPHONE,
        TELEMETRY,
        LAND_MOBILE,
        LICENSEE_AREA,
        FCC_CONTOUR,
        BOUNDARY,
        OPENED_BAND,
    )
}
LAYOUTS = {name: kind.layout for name, kind in KINDS.items() if kind.layout}
SUBJECTS = {kind.form.subject: kind.form for kind in KINDS.values() if kind.form}
KEYHOLE_KINDS = tuple(name for name, kind in KINDS.items() if kind.has_keyhole)
