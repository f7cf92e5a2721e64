"""The engine on other data or other rules: studies, past grants, and stations that are supposed."""

from benchmarks.costly.scene import CENTRE, VARIANTS, Costly, Scene, in_turn


def requests(scene: Scene) -> Costly:
    asked = [{"height": 30 + n, "min_eirp": 36, "against": "2019"} for n in range(VARIANTS)]
    yield (
        "studies of the country under two rule sets",
        in_turn(
            [scene.call("GET /v1/studies", "", query=each) for each in asked],
            [scene.call("POST /v1/studies", "operator", each | {"band": "uhf"}) for each in asked],
        ),
    )
    fleet = scene.fleet
    radios = [{"fcc_id": fleet.fcc_id, "serial": each.serial} for each in fleet.members[:VARIANTS]]
    yield "replays of grants", [scene.call("GET /v1/replay", "owner", query=e) for e in radios]
    strongest = CENTRE._asdict() | {"channel": 2, "erp_kw": 5000}
    stations = [strongest | {"height_m": 650 - n} for n in range(VARIANTS)]
    yield "supposed stations", [scene.call("POST /v1/what-if", "admin", e) for e in stations]
