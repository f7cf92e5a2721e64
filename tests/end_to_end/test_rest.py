import re
from datetime import timedelta

import pytest
from shapely.geometry import shape

from tests.support.contract import operations_of
from tests.support.paws import OPEN_COUNTRY, Paws, at, device
from tests.support.product import eventually


def test_the_route_and_the_command_give_the_same_answer(server, product):
    options = {"height": 8, "gain": 9, "at": "2027-01-01T00:00:00Z"}
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    answer = server.plan(*OPEN_COUNTRY, **options).json()
    assert answer == product.channels(*OPEN_COUNTRY, *flags)
    assert [each["channel"] for each in answer["channels"]] == list(range(2, 37))
    assert answer["demo"] is False


@pytest.mark.parametrize(
    ("parameters", "cause", "words"),
    [
        ({"lat": "nan"}, "bad-position", "not a finite number"),
        ({"lat": -101.05, "lon": 39.39}, "bad-position", "swapped"),
        ({"lat": 48.85, "lon": 2.35}, "outside-coverage", "outside the United States"),
        ({"height": "inf"}, "invalid-input", "height"),
        ({"height": "3 yards"}, "invalid-input", "not in metres or feet"),
        ({"height": -1}, "invalid-input", "height"),
        ({"device": "toaster"}, "invalid-input", "device"),
        ({"device": "mode1"}, "invalid-input", "controller"),
        ({"at": "soon"}, "invalid-input", "not a time"),
    ],
)
def test_bad_input_gets_a_problem_document(server, parameters, cause, words):
    response = server.plan(**{"lat": 39.39, "lon": -101.05} | parameters)
    assert response.status_code == response.json()["status"] == 422
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["type"] == f"urn:wsdb:problem:{cause}"
    assert words in response.json()["detail"]


def test_a_height_may_be_in_feet(server):
    assert server.plan(*OPEN_COUNTRY, height="100ft").json()["height_m"] == 30.48


def test_an_answer_s_own_names_ask_the_same_question(server):
    time = {"at": "2030-01-01T00:00:00Z"}
    answer = server.plan(*OPEN_COUNTRY, uncertainty=20_000, gain=9, **time).json()
    asked = {name: answer[name] for name in ("lat", "lon", "height_m", "uncertainty_m", "at")}
    assert server.ok("GET", "/v1/channels", params=asked | {"gain_dbi": 9}) == answer
    assert answer["uncertainty_m"] == 20_000
    tower = {"lat": answer["lat"], "lon": answer["lon"], "height_m": 31, "gain_dbi": 7}
    plan = server.ok("POST", "/v1/networks", json={"sites": [tower], "sensitivity_dbm": -90})
    assert (tower.items() <= plan["sites"][0].items(), plan["sensitivity_dbm"]) == (True, -90)


def test_every_route_names_an_unknown_parameter_once(server):
    for route in operations_of(server.ok("GET", "/openapi.json")):
        method, path = re.sub(r"\{\w+\}", "1", route).split()
        reply = server.request(method, path, params={"colour": "red"})
        assert reply.headers.get("wsdb-warning", "").count("'colour'") == 1, route


def test_one_caller_s_warning_is_not_given_to_the_next(server):
    assert "'colour'" in server.plan(*OPEN_COUNTRY, colour="red").json()["warnings"][-1]
    assert "colour" not in server.plan(*OPEN_COUNTRY).text


def test_an_unknown_member_of_an_airtime_report_is_named(server, product, paws):
    report = {"id": "1", "fcc_id": "DEMO-WS1", "serial": "typo", "channel": 21, "start_Hz": 1}
    report |= {"start": product.clock().isoformat(), "duration_ms": 1}
    reply = server.ok("POST", "/v1/airtime", paws.key, json=[report])
    warning = "the member 'start_Hz' is unknown, and was not used (did you mean start_hz?)"
    assert reply == {"accepted": 1, "warnings": [warning]}


@pytest.mark.parametrize("path", ["channels", "link", "coverage", "networks"])
def test_an_answer_for_a_past_time_says_that_its_data_is_today_s(server, product, path):
    site = {"lat": OPEN_COUNTRY[0], "lon": OPEN_COUNTRY[1], "height": 30}
    more = {
        "link": {"channel": 25, "to_lat": 39.4, "to_lon": -101.1, "to_height": 9},
        "coverage": {"channel": 25, "radius_km": 1},
    }

    def is_warned(ago):
        time = {"at": (product.clock() - ago).isoformat()}
        if path == "networks":
            answer = server.ok("POST", "/v1/networks", json={"sites": [site]} | time)
        else:
            answer = server.ok("GET", f"/v1/{path}", params=site | more.get(path, {}) | time)
        return any("today's data" in each for each in answer["warnings"])

    assert (is_warned(timedelta(hours=1)), is_warned(timedelta(seconds=5))) == (True, False)


def test_a_route_is_widened_alike_for_an_answer_and_for_a_stored_fence(server, new_key):
    route = {"type": "LineString", "coordinates": [[-101.05, 39.39], [-101.0, 39.45]]}
    leeway, asked = {"route_leeway": "500ft"}, {"height": 3, "show_fence": True}
    answer = server.ok("POST", "/v1/channels", json=route, params=leeway | asked)
    key = new_key("operator", "school")
    stored = server.ok("POST", "/v1/fences", key, json=route, params=leeway)
    assert answer["fence"] == stored["geometry"]
    assert answer["warnings"][-1:] == stored["warnings"]
    assert "widened by 2.0524 km" in stored["warnings"][0]
    assert shape(answer["inner_area"]).contains(shape(route))


def test_probes_metrics_and_api_pages_are_served(server):
    server.plan(*OPEN_COUNTRY)
    for path in ("/", "/healthz", "/readyz", "/docs"):
        assert server.http.get(path, follow_redirects=True).status_code == 200
    assert 'route="/v1/channels"' in server.http.get("/metrics").text
    assert "https://" not in server.http.get("/docs").text
    assert {"/paws", "/v1/keys"} <= server.http.get("/openapi.json").json()["paths"].keys()


def test_a_revoked_key_stops_working(server, product, admin):
    key = product.key("device")
    Paws(server, key).result("init", deviceDesc=device(), location=at())
    product.run("keys", "revoke", key)
    eventually(
        lambda: (
            server.request("GET", "/v1/channels?lat=39&lon=-101&height=9", key).status_code == 401
        )
    )
    listed = {each["id"]: each for each in server.request("GET", "/v1/keys", admin).json()}
    assert listed[key.split("_")[1]]["revoked_at"]


def test_an_operator_sees_only_its_own_account_s_devices(server, paws, new_key):
    serial = paws.register(descriptor=device(serialNumber="mast/7"))["serialNumber"]
    path = f"/v1/devices/DEMO-WS1/{serial}"
    record = server.request("GET", path, new_key("operator", "fleet")).json()
    assert record["owner_name"] == "Example Networks"
    assert record["contact"]["address"] == "12 Elm St, Unit 2, Colby, KS, 67701, USA"
    stranger = new_key("operator")
    assert server.request("GET", path, stranger).status_code == 404
    assert server.request("GET", "/v1/devices", stranger).json() == []
