import json
import logging
import sys

from wsdb_registry.accounts.keys import new_key
from wsdb_runtime.telemetry.logs import JsonFormatter
from wsdb_runtime.telemetry.tracing import span

KEY = f"wsdb_0123456789ab_{'c' * 64}"


def line_of(message, exc_info=None):
    record = logging.LogRecord("some.library", logging.ERROR, "", 0, message, (), exc_info)
    text = JsonFormatter("wsdb").format(record)
    assert "\n" not in text
    return json.loads(text)


def test_what_a_library_says_loses_its_keys_passwords_and_addresses():
    line = line_of(
        f"{KEY}\npostgresql://wsdb:hunter2@db/x /paws?token=abc to desk@example.com \ud800"
    )
    assert line["message"] == "[hidden]\npostgresql://[hidden]db/x /paws?[hidden] to [hidden] ?"


def test_an_exception_gives_its_place_and_kind_but_not_its_text():
    address = "12 " + "Elm St"
    try:
        float(address)
    except ValueError:
        with span("test", {"traceparent": f"00-{'ab' * 16}-{'cd' * 8}-01"}):
            line = line_of("it failed", sys.exc_info())
    assert line["trace_id"] == "ab" * 16
    assert line["error"].endswith("ValueError")
    assert "float(address)" in line["error"]
    assert address not in line["error"]


def test_every_form_of_key_that_the_registry_makes_is_hidden():
    assert {line_of(new_key(is_bound)[1])["message"] for is_bound in (False, True)} == {"[hidden]"}
