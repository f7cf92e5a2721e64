"""A seeded Schemathesis run. docs/openapi.md says how to make it longer."""

import json
import os
import shlex
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import offline
from tests.support.contract import operations_of
from tests.support.file_server import FileServer
from tests.support.paws import OPEN_COUNTRY
from tests.support.product import Product
from tests.support.sample_records import add_sample_records
from tests.support.tools import tool
from wsdb_runtime.http.declarations import EVENT_STREAM, JSON

OPTIONS = os.environ.get("FUZZ_OPTIONS", "--max-examples 5 --phases examples,fuzzing --seed 1")
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
SETTINGS = """
request-timeout = 100
warnings = false
# A busy server refuses with 503, as its document says.
checks.not_a_server_error.expected-statuses = ["2xx", "3xx", "4xx", "503"]

# These get no ids from earlier replies, so that the run cannot lock itself out.
[[operations]]
include-operation-id = ["revoke_key", "suspend_account"]
phases.examples.extra-data-sources.responses = false
phases.coverage.extra-data-sources.responses = false
phases.fuzzing.extra-data-sources.responses = false
"""


@pytest.fixture
def product(tmp_path):
    """It has no mail server or peer, fetches only from ours, and can reach no other host."""
    with closing(FileServer()) as files:
        product = Product(
            tmp_path / "data", demo=True, stations_url=files.url, terrain_url=files.url + "/{tile}"
        )
        product.outside_calls = tmp_path / "outside-calls"
        paths = offline.__path__[0], product.env.get("PYTHONPATH")
        product.env["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        product.env["OUTSIDE_CALLS_FILE"] = str(product.outside_calls)
        yield product


def add_examples(document, bodies):
    """Random bodies are seldom lawful, so these take the run past each route's checks."""
    for route, operation in operations_of(document).items():
        body = bodies.get(route.split()[1].removesuffix("/{registration_id}"))
        if body and (content := operation.get("requestBody", {}).get("content", {}).get(JSON)):
            content["example"] = body


def fit_to_fuzz(document):
    """Leaves out each stream, which never ends, and each field that tells the server of a URL."""
    for route, operation in operations_of(document).items():
        if list(operation["responses"].get("200", {}).get("content", ())) == [EVENT_STREAM]:
            method, path = route.split()
            del document["paths"][path][method.lower()]
    for schema in document["components"]["schemas"].values():
        if schema.get("additionalProperties") is False:
            fields = schema["properties"].items()
            schema["properties"] = {name: own for name, own in fields if not name.endswith("url")}
    return document


@pytest.mark.long
def test_no_request_gets_a_server_error_or_a_reply_that_departs_from_the_document(
    product, tmp_path
):
    admin = product.key("admin")
    with product.serving() as server:
        document = fit_to_fuzz(server.ok("GET", "/openapi.json"))
        add_examples(document, add_sample_records(server, admin))
        Path(tmp_path, "openapi.json").write_text(json.dumps(document))
        Path(tmp_path, "schemathesis.toml").write_text(SETTINGS)
        command = [tool("schemathesis"), "run", "openapi.json", "--url", server.url]
        command += ["--header", f"Authorization: Bearer {admin}", "--checks", CHECKS]
        command += ["--max-redirects", "0", "--generation-database", "none", "--no-shrink"]
        command += ["--suppress-health-check", "all", *shlex.split(OPTIONS)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert f"Tested: {len(operations_of(document))}\n" in done.stdout
        lat, lon = OPEN_COUNTRY
        server.ok("GET", "/v1/channels", admin, params={"lat": lat, "lon": lon, "height": 30})
    assert "Traceback" not in server.log.read_text()
    assert not product.outside_calls.exists(), product.outside_calls.read_text()
