"""Accounts that have used their whole allowance, where it makes polls dearest.

Each heap stays in force, so the last round has them all.
"""

from datetime import timedelta

from shapely.geometry import mapping

from benchmarks.costly.scene import PLAINS, VARIANTS, Costly, Scene, in_turn
from benchmarks.fleets import CONTACT
from tests.support import fences
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Member, MemberKind
from wsdb_engine.timeline import MOST_STAGES
from wsdb_geo.earth import Position
from wsdb_geo.places.coverage import bundled_outline, is_covered
from wsdb_ingestion.forms.footprints import MOST_SITES, SITE_WIDTH_KM
from wsdb_ingestion.kinds.links import TemporaryLink
from wsdb_runtime.clock import system_clock

ACCOUNTS = "carrier", "newsroom"
BLOCKS = list("ABCDEFG")
LINKS_IN_A_HEAP = MOST_STAGES // 4  # a daily one starts and ends twice in a schedule


def requests(scene: Scene) -> Costly:
    carrier, newsroom = ACCOUNTS
    members = [e for e in scene.fleet.members if is_covered(bundled_outline(), e.place)]
    area = fences.star(*members[0].place, SITE_WIDTH_KM / 2 - 5, 80, hub_km=SITE_WIDTH_KM / 4)
    licence = {"callsign": "WQBK123", "licensee": "Bench", "contact": CONTACT, "blocks": BLOCKS}
    licence |= {"area": mapping(area), "commencement": "2020-01-01"}
    scene.new_ids(scene.call("POST /v1/600mhz-areas", carrier, licence), MOST_SITES // len(BLOCKS))
    yield "questions under an account's 600 MHz areas, all at one place", _under(scene, members[0])

    for number in range(MOST_SITES // TemporaryLink.site_weight):
        link = _link(members[number // LINKS_IN_A_HEAP], number % LINKS_IN_A_HEAP)
        scene.send(scene.call("POST /v1/temporary-links", newsroom, link))
    yield "questions under an account's links, twelve to a device", _under(scene, members[1])


def _link(member: Member, number: int) -> dict[str, object]:
    start, (lat, lon) = system_clock() + timedelta(hours=number + 1), member.place
    return {
        "callsign": "WQBK123",
        "contact": CONTACT,
        "channel": 14 + number,
        "start": start.isoformat(),
        "end": (start + timedelta(minutes=30)).isoformat(),
        "rrule": "FREQ=DAILY;COUNT=3",
        "receiver": {"lat": lat, "lon": lon},
        "transmitter": PLAINS._asdict(),
    }


def _under(scene: Scene, member: Member) -> list[HttpCall]:
    """From other accounts than the fleet's, whose own devices there would queue behind them."""
    lat, lon = member.place
    places = [Position(lat + n / 1e5, lon) for n in range(VARIANTS)]
    polls = (scene.poll(Member(MemberKind.PORTABLE, "BENEATH", each, 1.5)) for each in places)
    queries = (each._asdict() | {"height": 10} for each in places)
    return in_turn(
        [scene.call("POST /paws", "device", poll) for poll in polls],
        [scene.call("GET /v1/channels", "operator", query=query) for query in queries],
    )
