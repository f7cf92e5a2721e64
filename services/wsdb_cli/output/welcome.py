"""What `wsdb start` prints: the address, a key, and requests that work on the data just loaded."""

import json
import shlex
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from wsdb import demo
from wsdb.installation import Installation
from wsdb.offline.planner import Planner
from wsdb_geo.earth import Position
from wsdb_planning.answers.question import Question
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.certified.fcc_list import EQUIPMENT_CLASSES
from wsdb_registry.certified.models import CertifiedModel, certified_models
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import InvalidInputError, UnavailableError

HEIGHT_M = 30
MOST_PLACES_TRIED = 50
EXAMPLE_OWNER = {
    "fn": "Example Networks",
    "adr": "1 Example Street",
    "tel": "+1-202-555-0100",
    "email": "operations@example.com",
}


def welcome_text(installation: Installation, url: str, places: Sequence[Position] = ()) -> str:
    """Makes a key, and the text around it. The requests are for one of `places`, if given."""
    key = Keys(installation.store("registry")).create(Role.DEVICE, account="start").key
    lines = ["", f"wsdb is ready at {url}"]
    if installation.settings.demo:
        lines.append("This is a DEMO region: its stations and terrain are invented.")
    lines += ["", f"Open {url} in a browser for the console.", "", f"Device key: {key}"]
    if installation.settings.demo:
        admin = Keys(installation.store("registry")).create(Role.ADMIN, account="start")
        lines.append(f"Admin key, for the console's other pages: {admin.key}")
    try:
        lines += _requests(installation, url, key, _best_place(Planner(installation), places))
    except (InvalidInputError, UnavailableError) as refusal:
        if not places:
            raise
        lines += ["", f"Nothing in the region can be answered yet: {refusal}", ""]
    if hours := installation.settings.refresh_hours:
        lines.append(f"The stations and FCC IDs are fetched again every {hours:g} hours.")
    return "\n".join([*lines, f"The API is described at {url}/docs. Stop with Ctrl-C."])


def _requests(installation: Installation, url: str, key: str, place: Position) -> list[str]:
    query = f"lat={place.lat}&lon={place.lon}&device=fixed&height={HEIGHT_M}"
    lines = ["", "Plan a fixed site:", "", f"  curl '{url}/v1/channels?{query}'", ""]
    if not (fcc_id := _fixed_model(installation)):
        return [*lines, "To serve devices, import a list of certified FCC IDs.", ""]
    body = shlex.quote(json.dumps(_paws_call(fcc_id, place), separators=(",", ":")))
    lines += ["Register a fixed device there, and ask for its channels as it would:", ""]
    return [*lines, f"  curl {url}/paws -H 'Authorization: Bearer {key}' -d {body}", ""]


def _best_place(planner: Planner, places: Sequence[Position]) -> Position:
    """Finds a place where a fixed device gets a channel at once, or else any with an answer."""
    centres = (zone.circle.centre for zone in planner.snapshot.index.zones)
    answered: list[Position] = []
    for lat, lon in places or chain([demo.OPEN_COUNTRY], centres):
        place = Position(round(lat, 4), round(lon, 4))
        with suppress(InvalidInputError):
            answer = planner.answer(Question(*place, height=HEIGHT_M))
            if not answer.needs_notice and any(each.max_eirp_dbm for each in answer.channels):
                return place
            answered.append(place)
        if len(answered) == MOST_PLACES_TRIED:
            break
    if not answered:
        lacking = "the region" if places else "the US stations imported"
        raise InvalidInputError("no-terrain", f"the terrain covers none of {lacking}")
    return answered[0]


def _fixed_model(installation: Installation) -> str | None:
    """An FCC ID that is certified as a fixed device, or failing that, one of no stated class."""

    def rank(model: CertifiedModel) -> tuple[bool, bool]:
        classes = {EQUIPMENT_CLASSES.get(code) for code in model.equipment_classes}
        return DeviceClass.FIXED in classes, not classes

    with installation.store("registry").read() as connection:
        models = certified_models(connection)
    return max(models, key=rank).fcc_id if models else None


def _paws_call(fcc_id: str, place: Position) -> dict[str, object]:
    params = {
        "type": "AVAIL_SPECTRUM_REQ",
        "version": "1.0",
        "deviceDesc": {"serialNumber": "example", "fccId": fcc_id, "fccTvbdDeviceType": "FIXED"},
        "location": {"point": {"center": {"latitude": place.lat, "longitude": place.lon}}},
        "antenna": {"height": HEIGHT_M, "heightType": "AGL"},
        "owner": {"owner": ["vcard", [[name, {}, "text", v] for name, v in EXAMPLE_OWNER.items()]]},
    }
    return {"jsonrpc": "2.0", "id": "1", "method": "spectrum.paws.getSpectrum", "params": params}
