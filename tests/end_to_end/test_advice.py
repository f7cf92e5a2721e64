"""Predictions through a real server, in the demo region."""

import json

import psutil
import pytest

from tests.support.paws import OPEN_COUNTRY, whole_channels
from tests.support.product import eventually
from tests.support.worlds import away, write_csv

TOWER = {"name": "Tower", "lat": OPEN_COUNTRY[0], "lon": OPEN_COUNTRY[1], "height": 30}
AT_TOWER = {name: TOWER[name] for name in ("lat", "lon", "height")}
LINK = AT_TOWER | {"to_lat": 39.45, "to_lon": -101.1, "to_height": 10, "channel": 25}


def sites(count, km=9):
    places = (away(*OPEN_COUNTRY, 360 * n / count, km) for n in range(count))
    return [TOWER, *({"lat": lat, "lon": lon, "height": 6} for lat, lon in places)]


def events_in(text):
    blocks = (block.split("\n") for block in text.strip().split("\n\n"))
    return [(e.removeprefix("event: "), json.loads(d.removeprefix("data: "))) for e, d in blocks]


def test_no_grant_differs_with_advice_switched_on(server, paws, admin):
    radio, at = paws.register(), "2030-01-01T00:00:00Z"

    def grants():
        planned = [server.plan(**site, at=at).json() for site in places]
        return whole_channels(paws.spectrum(radio)), planned

    places = [{name: each[name] for name in AT_TOWER} for each in sites(6)]
    before = grants()
    for site, plain in zip(places, before[1], strict=True):
        advised = server.plan(**site, at=at, noise=True).json()
        noise = advised.pop("noise")
        assert advised == plain
        assert "prediction" in noise["prediction"]
        (on_24,) = (each for each in noise["channels"] if each["channel"] == 24)
        assert on_24["strongest"]["callsign"] == "DEMO-24"
    network = server.ok("POST", "/v1/networks", admin, json={"sites": sites(6), "at": at})
    server.ok("GET", "/v1/link", params=LINK)
    server.ok("GET", "/v1/coverage", admin, params=AT_TOWER | {"channel": 25, "radius_km": 5})
    assert grants() == before
    lawful = [{e["channel"]: e["max_eirp_dbm"] for e in plan["channels"]} for plan in before[1]]
    for each in network["channels"]:
        powers = [own[each["channel"]] for own in lawful]
        assert each["is_common"] == all(powers)
        if each["links"]:
            assert [each["tower_eirp_dbm"], *(e["max_eirp_dbm"] for e in each["links"])] == powers


def test_a_link_has_its_distance_its_loss_and_a_post_every_100_m(server):
    link = server.ok("GET", "/v1/link", params=LINK)
    assert link["distance_km"] == pytest.approx(7.93, abs=0.01)
    assert link["loss_db"] >= link["free_space_db"] == pytest.approx(105.07, abs=0.02)
    assert len(link["profile"]["ground_m"]) == 81
    assert link["forward"]["margin_db"] > 0


@pytest.mark.parametrize(
    ("change", "cause", "words"),
    [
        ({"to_lat": 41.5}, "no-terrain", "missing on the path, at 41.00"),
        ({"to_lat": -101.1, "to_lon": 39.45}, "bad-position", "the end: -101.1 is not a latitude"),
        ({"to_lon": 101.1}, "too-far", "the limit is 300 km"),
        ({"to_lat": TOWER["lat"], "to_lon": TOWER["lon"]}, "bad-position", "under 10 m apart"),
        ({"sensitivity": "nan"}, "invalid-input", "sensitivity"),
        ({"channel": 1}, "invalid-input", "channel"),
    ],
)
def test_a_link_that_cannot_be_predicted_is_refused_with_the_cause(server, change, cause, words):
    response = server.request("GET", "/v1/link", params=LINK | change)
    assert (response.status_code, response.json()["type"]) == (422, f"urn:wsdb:problem:{cause}")
    assert words in response.json()["detail"]


def test_progress_is_followed_by_the_answer_or_by_the_problem(server, admin):
    body = {"sites": sites(60, km=7)}
    *steps, last = events_in(
        server.request("POST", "/v1/networks?progress=true", admin, json=body).text
    )
    done = [step["done"] for name, step in steps if name == "progress" and step["total"] == 61]
    assert len(done) > 1
    assert done == sorted(done)
    assert last == ("answer", server.ok("POST", "/v1/networks", admin, json=body))
    body["sites"][5] |= {"name": "Stray", "lat": 41.0}
    ((name, problem),) = events_in(
        server.request("POST", "/v1/networks?progress=true", admin, json=body).text
    )
    assert (name, problem["status"], problem["detail"][:7]) == ("problem", 422, "Stray: ")


def test_hanging_up_ends_the_work(server, admin):
    def workers():
        family = psutil.Process(server.process.pid).children(recursive=True)
        return {each.pid for each in family if each.is_running() and each.status() != "zombie"}

    server.ok("GET", "/v1/link", admin, params=LINK)
    before, headers = workers(), {"Authorization": f"Bearer {admin}"}
    asked = AT_TOWER | {"channel": 25, "radius_km": 100, "progress": True}
    with server.http.stream("GET", "/v1/coverage", params=asked, headers=headers) as response:
        assert next(response.iter_lines()) == "event: progress"
    eventually(lambda: before - workers(), 10)
    assert server.ok("GET", "/v1/link", admin, params=LINK)["loss_db"]


def test_the_command_gives_the_routes_plan(server, product, tmp_path):
    network = [{"name": f"Farm {n}"} | each for n, each in enumerate(sites(3))]
    said = product.run("network", write_csv(tmp_path / "sites.csv", network), "--json")
    assert json.loads(said) == server.ok("POST", "/v1/networks", json={"sites": network})


def test_the_command_gives_the_routes_noise(server, product):
    said = product.channels(*OPEN_COUNTRY, "--height", 30, "--noise")
    assert said["noise"] == server.plan(*OPEN_COUNTRY, noise=True).json()["noise"]
