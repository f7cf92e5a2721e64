"""What `wsdb start` prints: the address, a key, and requests that work on the data just loaded."""

import json
import shlex
from contextlib import suppress

from wsdb import demo
from wsdb.installation import Installation
from wsdb.planner import Planner
from wsdb_availability.planning.question import Question
from wsdb_geo.earth import Position
from wsdb_registry.certified import certified_fcc_ids
from wsdb_registry.keys import Keys
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import InvalidInputError


def welcome_text(installation: Installation, url: str) -> str:
    lat, lon = _answerable_place(Planner(installation))
    key = Keys(installation.store("registry")).create(Role.DEVICE, account="start").key
    with installation.store("registry").read() as connection:
        fcc_ids = certified_fcc_ids(connection)

    lines = ["", f"wsdb is ready at {url}"]
    if installation.settings.demo:
        lines.append("This is a DEMO region: its stations and terrain are invented.")
    lines += ["", f"Open {url} in a browser for the console.", "", f"Device key: {key}"]
    if installation.settings.demo:
        admin = Keys(installation.store("registry")).create(Role.ADMIN, account="start")
        lines.append(f"Admin key, for the console's other pages: {admin.key}")
    lines += ["", "Plan a fixed site:", ""]
    lines += [f"  curl '{url}/v1/channels?lat={lat}&lon={lon}&device=fixed&height=30'", ""]
    if fcc_ids:
        body = shlex.quote(json.dumps(_paws_call(fcc_ids[0], lat, lon), separators=(",", ":")))
        lines += ["Ask as a device does:", ""]
        lines += [f"  curl {url}/paws -H 'Authorization: Bearer {key}' -d {body}", ""]
    else:
        lines += ["To serve devices, import a list of certified FCC IDs.", ""]
    return "\n".join([*lines, f"The API is described at {url}/docs. Stop with Ctrl-C."])


def _answerable_place(planner: Planner) -> Position:
    centres = (zone.circle.centre for zone in planner.snapshot.index.zones)
    for lat, lon in (demo.OPEN_COUNTRY, *centres):
        place = Position(round(lat, 4), round(lon, 4))
        with suppress(InvalidInputError):
            planner.answer(Question(*place, height=30))
            return place
    raise InvalidInputError("no-terrain", "the terrain covers none of the US stations imported")


def _paws_call(fcc_id: str, lat: float, lon: float) -> dict[str, object]:
    params = {
        "type": "AVAIL_SPECTRUM_REQ",
        "version": "1.0",
        "deviceDesc": {"serialNumber": "1", "fccId": fcc_id, "fccTvbdDeviceType": "MODE_2"},
        "location": {"point": {"center": {"latitude": lat, "longitude": lon}}},
    }
    return {"jsonrpc": "2.0", "id": "1", "method": "spectrum.paws.getSpectrum", "params": params}
