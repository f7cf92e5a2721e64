"""Predictions through a real server, in the demo region."""

import json

import psutil
import pytest

from tests.support.paws import OPEN_COUNTRY, whole_channels
from tests.support.product import eventually
from tests.support.site_files import FORMATS, write_workbook
from tests.support.worlds import away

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


@pytest.mark.long_on_cluster
def test_the_command_gives_the_routes_plan(server, product, tmp_path):
    columns = "name", "lat", "lon", "height", "is_tower", "measured_snr_db", "surroundings"
    rows = [
        ("Farm", 39.42, -101.05, 20, None, 25, "rural"),
        ("North", 39.45, -101.05, 100, True, None, None),
        ("South", 39.37, -101.05, 100, True, None, None),
        ("School", 39.33, -101.0, 30, None, None, None),
    ]
    options = "--max-eirp", 36, "--noise", -88, "--surroundings", "trees", "--exclude", "2-4"
    path = write_workbook(tmp_path / "sites.xlsx", Sites=[columns, *rows])
    said = product.run("network", path, "--json", "--feet", "--survey-channel", 25, *options)
    usual = {"max_eirp_dbm": 36, "noise_dbm": -88, "surroundings": "wooded"}
    network = [usual | {k: v for k, v in zip(columns, row, strict=True) if v} for row in rows]
    body = {"sites": [each | {"height": f"{each['height']}ft"} for each in network]}
    body |= {"survey_channel": 25, "excluded_channels": [2, 3, 4]}
    assert json.loads(said) == (plan := server.ok("POST", "/v1/networks", json=body))
    assert [each["site"] for each in plan["towers"]] == [1, 2]
    assert plan["survey"]["channel"] == 25


def test_the_route_reads_a_list_in_every_format(server, admin, tmp_path):
    for name, write in FORMATS.items():
        write(path := tmp_path / name, [["Lat", "Lon", "Height"], [39.5, -101.25, 100]])
        found = server.ok("POST", "/v1/networks/sites?units=ft", admin, content=path.read_bytes())
        assert [(each["lon"], each["height"]) for each in found["sites"]] == [(-101.25, 30.48)]


def test_the_largest_network_is_read_and_a_wrong_one_stops_at_its_first_fault(server, admin):
    known = {"gain": 9, "max_eirp_dbm": 30, "noise_dbm": -80, "surroundings": "urban"}
    network = [TOWER | known | {"is_tower": n < 20, "measured_snr_db": None} for n in range(2020)]
    network[-1] |= {"name": "Last", "noise_dbm": 80}
    refusal = server.request("POST", "/v1/networks", admin, json={"sites": network})
    assert (refusal.status_code, refusal.json()["detail"][:18]) == (422, "Last: noise_dbm 80")
    wrong = [dict.fromkeys("abcdefghij", 0)] * 2020
    refusal = server.request("POST", "/v1/networks", admin, json={"sites": wrong})
    assert (refusal.status_code, "sites.1" in refusal.text) == (422, False)


def test_a_link_and_coverage_take_what_the_installer_knows(server, admin):
    plain = server.ok("GET", "/v1/link", admin, params=LINK)["forward"]
    known = {"max_eirp_dbm": 20, "to_noise_dbm": -80, "correction_db": -5}
    way = server.ok("GET", "/v1/link", admin, params=LINK | known)["forward"]
    signal_dbm = plain["signal_dbm"] - plain["eirp_dbm"] + 20 - 5
    assert (way["signal_dbm"], way["noise_dbm"]) == pytest.approx((signal_dbm, -80), abs=0.11)

    def reached_km2(**more):
        asked = AT_TOWER | {"channel": 25, "radius_km": 2, "to_height": 3} | known | more
        bands = server.ok("GET", "/v1/coverage", admin, params=asked)["features"]
        return sum(each["properties"]["area_km2"] for each in bands)

    assert reached_km2(to_surroundings="urban") < reached_km2() / 2


def test_the_command_gives_the_routes_noise(server, product):
    said = product.channels(*OPEN_COUNTRY, "--height", 30, "--noise")
    assert said["noise"] == server.plan(*OPEN_COUNTRY, noise=True).json()["noise"]
