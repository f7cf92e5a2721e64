"""No text of pydantic's own reaches a person."""

from typing import Annotated, Literal, get_args

import pytest
from pydantic import AfterValidator, AwareDatetime, BaseModel, Field, ValidationError
from pydantic_core.core_schema import ErrorType

from wsdb_runtime.validation_wording import field_errors

Channel = Annotated[int, Field(ge=2, le=36)]


def refuse(text):
    raise ValueError(f"{text} is taken")


class Point(BaseModel):
    lat: float


class Form(BaseModel, extra="forbid"):
    channels: Annotated[list[Channel], Field(min_length=1)] | Literal["all"] = "all"
    channel: Channel | Literal["any"] = "any"
    name: Annotated[str, AfterValidator(refuse)] = ""
    note: str = Field("", max_length=5000)
    start: AwareDatetime | None = None
    where: Point | str = ""


@pytest.mark.parametrize(
    ("given", "path", "words"),
    [
        ({"channels": [20, 99]}, "channels.1", "it must be at most 36"),
        ({"channels": []}, "channels", "it may not be empty"),
        ({"channels": "some"}, "channels", "it must be a list, or 'all'"),
        ({"channel": 1}, "channel", "it must be at least 2"),
        ({"channel": 2.5}, "channel", "it must be a whole number, or 'any'"),
        ({"name": "{Al}"}, "name", "{Al} is taken"),
        ({"note": "x" * 5001}, "note", "it may have at most 5,000 characters"),
        ({"start": "2027-03-05T19:00"}, "start", "it needs a time zone, such as Z or -06:00"),
        ({"where": {}}, "where.lat", "it is required"),
        ({"Height": 3}, "Height", "there is no such field"),
    ],
)
def test_a_field_has_one_error_in_plain_words(given, path, words):
    with pytest.raises(ValidationError) as caught:
        Form.model_validate(given)
    assert list(field_errors(caught.value.errors())) == [(path.split("."), words)]


def test_no_kind_of_error_passes_on_the_validator_s_message():
    names = "gt ge lt le multiple_of min_length max_length error pattern expected discriminator"
    context = dict.fromkeys([*names.split(), "expected_tags"], "2")
    for kind in get_args(ErrorType):
        fault = {"type": kind, "loc": ("a",), "msg": "Input should", "ctx": context, "input": "x"}
        ((_, words),) = field_errors([fault])
        assert "should" not in words
