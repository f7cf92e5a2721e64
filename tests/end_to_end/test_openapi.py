"""The OpenAPI document, and a client that is generated from it."""

import doctest
import importlib
import io
import json
import re
import sys
from collections import Counter
from contextlib import closing

import httpx
import pytest

from tests.support import tools
from tests.support.contract import Contract, operations_of
from tests.support.installer import CONTACT, PEAK
from tests.support.paws import OPEN_COUNTRY, at, call, device, square
from wsdb.installation import Installation
from wsdb.wiring import app_of
from wsdb_runtime.settings import Settings

MANUAL = (tools.PROJECT / "docs/openapi.md").read_text()


@pytest.fixture(scope="session")
def document(tmp_path_factory):
    with closing(Installation(Settings(data_dir=tmp_path_factory.mktemp("api")))) as installation:
        return app_of(installation).openapi()


@pytest.fixture(scope="session")
def generated(document, tmp_path_factory):
    """Imports a module of the client. The generator warns of anything that it leaves out."""
    folder = tmp_path_factory.mktemp("generated")
    (source := folder / "openapi.json").write_text(json.dumps(document))
    settings = re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1]
    (config := folder / "generator.yaml").write_text(settings + "post_hooks: []\n")
    tools.run(
        *("openapi-python-client", "generate", "--path", source, "--config", config),
        *("--meta", "none", "--output-path", folder / "wsdb_api", "--fail-on-warning"),
    )
    sys.path.append(str(folder))
    yield lambda name: importlib.import_module(f"wsdb_api.{name}")
    sys.path.remove(str(folder))


@pytest.fixture
def api(generated, document, server):
    """Calls an operation by its id, through the generated client."""
    services = {each["operationId"]: each["tags"][0] for each in operations_of(document).values()}

    def call_operation(name, key=None, **arguments):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        options = {"raise_on_unexpected_status": True, "httpx_args": {"trust_env": False}}
        with generated("client").Client(server.url, headers=headers, **options) as client:
            operation = generated(f"api.{services[name]}.{name}")
            return operation.sync_detailed(client=client, **arguments).parsed

    return call_operation


def test_one_process_and_the_gateway_serve_the_same_document(server, document):
    assert server.ok("GET", "/openapi.json") == document


def test_each_operation_and_schema_has_a_plain_name_of_its_own(document):
    ids = Counter(each["operationId"] for each in operations_of(document).values())
    assert [name for name, count in ids.items() if count > 1] == []
    # Pydantic puts the module into the name of a class whose name is taken.
    assert [name for name in document["components"]["schemas"] if "_" in name] == []


def test_each_json_reply_has_a_model(document):
    unmodelled = [
        route
        for route, operation in operations_of(document).items()
        for response in operation["responses"].values()
        if "$ref" not in json.dumps(response.get("content", {}).get("application/json", "$ref"))
    ]
    assert unmodelled == []


@pytest.mark.parametrize(
    ("status", "changes", "fault"),
    [
        (200, {"surprise": 1}, "surprise"),
        (200, {"is_in_force": "yes"}, "is_in_force"),
        (201, {}, "lacks that status"),
        (422, {}, "lacks application/json"),
    ],
)
def test_the_check_of_replies_finds_one_that_departs_from_the_document(
    document, status, changes, fault
):
    body = {"is_in_force": True, "everywhere_by": "2027-03-01T12:00:00Z"}
    request, contract = httpx.Request("GET", "http://wsdb/v1/in-force"), Contract(document)
    contract.check(httpx.Response(200, json=body, request=request))
    with pytest.raises(AssertionError, match=fault):
        contract.check(httpx.Response(status, json=body | changes, request=request))


@pytest.mark.long_on_cluster
def test_the_manuals_example_runs(generated, server):
    example = doctest.DocTestParser().get_doctest(MANUAL, {"URL": server.url}, "openapi.md", "", 0)
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, bool(result.attempted)) == (0, True)


@pytest.mark.long_on_cluster
def test_a_generated_client_reads_whole_answers(api, generated, server):
    lat, lon = OPEN_COUNTRY
    options = {"height": "100ft", "gain": 6, "outlook": True, "heights": "10,30"}
    options |= {"lat": lat, "lon": lon, "at": "2027-03-01T12:00:00Z"}
    read, sent = api("plan_channels", **options).to_dict(), server.plan(**options).json()
    assert (read["channels"], read["by_height"]) == (sent["channels"], sent["by_height"])

    station = next(
        limit["entity_id"]
        for channel in sent["channels"]
        for limit in channel["limited_by"]
        if limit["entity"] == "DEMO-21"
    )
    zones = api("show_protection", entity_id=station, lat=lat, lon=lon)
    assert zones.features[0].properties.name == "DEMO-21"

    file = generated("types").File(io.BytesIO(json.dumps(square(lat, lon, 0.05)).encode()))
    assert api("plan_fence", body=file, height=3).device == "mobile"
    assert "DEMO-21" in api("export_file", file_name="fcc_tv_station.csv")


@pytest.mark.long_on_cluster
def test_a_generated_client_writes_and_polls(api, generated, admin):
    models = generated("models")
    key = api("create_key", admin, body=models.KeyRequest(role=models.Role.DEVICE)).key
    poll = call("getSpectrum", deviceDesc=device("MODE_2"), location=at())
    reply = api("call_paws", key, body=models.PawsCall.from_dict(poll))
    assert reply.result.spectrum_specs[0].ruleset_info.max_polling_secs <= 3600
    assert api("call_paws", body=models.PawsCall.from_dict(poll)).error.code == -301

    terms = {"lat": PEAK[0], "lon": PEAK[1], "height_m": 30, "max_eirp_dbm": 24, "channels": [19]}
    terms |= {"contact": CONTACT, "fcc_id": "DEMO-WS1", "serial": device()["serialNumber"]}
    plan = api("file_plan", admin, body=models.NewPlan.from_dict(terms))
    assert api("withdraw_plan", admin, plan_id=plan.id) is None
    assert api("show_plan", admin, plan_id=plan.id).status == "withdrawn"


@pytest.mark.long_on_cluster
def test_a_generated_client_gets_each_error_as_a_problem(api, generated, admin, new_key):
    too_large = generated("types").File(io.BytesIO(b" " * 2**21))
    problems = {
        "no-key": api("list_keys"),
        "unknown-key": api("show_area", "wsdb_guess"),
        "wrong-role": api("list_keys", new_key("device")),
        "no-such-plan": api("show_plan", admin, plan_id="absent"),
        "invalid-input": api("list_plans", admin, limit=0),
        "outside-coverage": api("plan_channels", lat=48.85, lon=2.35, height=30),
        "http-413": api("store_fence", admin, body=too_large),
    }
    assert [each.status for each in problems.values()] == [401, 401, 403, 404, 422, 422, 413]
    assert [each.type_.removeprefix("urn:wsdb:problem:") for each in problems.values()] == [
        *problems
    ]


@pytest.mark.long_on_cluster
def test_no_route_answers_junk_in_its_validator_s_words(server, document, admin):
    schemas, details = document["components"]["schemas"], []
    for route, operation in operations_of(document).items():
        method, path = route.split()
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        model = schemas.get(body.get("schema", {}).get("$ref", "").rpartition("/")[2], {})
        fields = [*model.get("properties", ())]
        names = [each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"]
        for junk in ("\0", [[-1e9]]) if fields or names else ():
            reply = server.request(
                method,
                re.sub(r"{\w+}", "%00", path),
                admin,
                params=dict.fromkeys(names, "\0"),
                json=dict.fromkeys(fields, junk) if fields else None,
            )
            details += [reply.json()["detail"]] if reply.status_code == 422 else []
    jargon = r"should (be a|have|match)|Value error|Field required|constrained|\w\[|`|\^"
    assert len(details) > 100
    assert not [each for each in details if re.search(jargon, each)]
