"""What a refusal says of a field that does not match its pattern."""

import pytest
from pydantic import TypeAdapter, ValidationError

from wsdb_ingestion.forms.fields import Callsign
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.errors import InvalidInputError, invalid_fields
from wsdb_runtime.settings import load_settings


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        (Line, "12 Elm St\nColby", r"it may not hold '\n', which is a line break or a control"),
        (Callsign, "WQ AB", "a call sign has 3 to 32 letters"),
    ],
)
def test_a_refusal_gives_words_and_not_the_regular_expression(field, text, words):
    with pytest.raises(ValidationError) as caught:
        TypeAdapter(field).validate_python(text)
    assert invalid_fields(caught.value.errors(), ".".join).startswith(words)


@pytest.mark.parametrize("name", ["otlp_url", "tile_url", "kafka_prefix", "smtp_helo_name"])
def test_a_bad_setting_is_named_without_its_regular_expression(name):
    with pytest.raises(InvalidInputError, match=name.upper()) as caught:
        load_settings(**{name: "not this"})
    assert "^" not in str(caught.value)
