from typing import Annotated

import httpx
import pytest
from fastapi import Depends, FastAPI, Query, Response
from pydantic import BaseModel

from wsdb_runtime.http.direct_routes import DirectReply
from wsdb_runtime.http.middleware import RequestMiddleware
from wsdb_runtime.http.names import FormWithSynonyms
from wsdb_runtime.http.paging import Page
from wsdb_runtime.http.parameters import WARNING, ParameterTable, RouteParameters
from wsdb_runtime.http.problems import answer_errors_with_problems


class Site(FormWithSynonyms):
    height: float


class Options(BaseModel):
    height: float
    uncertainty: float = 50


class Answer(BaseModel):
    height_m: float
    uncertainty_m: float
    warnings: list[str]


@pytest.fixture
async def client():
    answer_errors_with_problems(app := FastAPI())

    @app.get("/answer")
    async def answer(asked: Annotated[Options, Query()]) -> Answer:
        return Answer(height_m=asked.height, uncertainty_m=asked.uncertainty, warnings=["its own"])

    @app.get("/list")
    async def listing(page: Page, flagged: Annotated[bool, Depends(is_flagged)]) -> list[int]:
        return [page.limit, flagged]

    @app.get("/tiles/{number}")
    async def tile(number: int) -> Response:
        return Response(b"PNG", headers={"Cache-Control": "public", WARNING: "its own"})

    @app.post("/site")
    async def take_site(site: Site) -> float:
        return site.height

    @app.post("/paws")
    async def by_router() -> None: ...

    async def poll(_request):
        return DirectReply(b'{"result":1}')

    stack = RequestMiddleware(app, {"/paws": poll}, parameters=ParameterTable(app.routes))
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(stack), base_url="http://here"
    ) as client:
        yield client


def is_flagged(flagged: bool = False):
    return flagged


async def test_the_names_in_a_reply_mean_the_same_in_a_request(client):
    reply = await client.get("/answer?height_m=30&uncertainty_m=20000")
    assert reply.json() == {"height_m": 30, "uncertainty_m": 20000, "warnings": ["its own"]}
    assert WARNING not in reply.headers
    assert (await client.get("/list?is_flagged=true&limit=3")).json() == [3, 1]


@pytest.mark.parametrize(
    ("query", "height_m", "warning"),
    [
        ("height=30&height_m=90", 30, "height_m disagrees with height, and was not used"),
        ("height_m=90&height=30", 30, "height_m disagrees with height, and was not used"),
        ("height=30&height=90", 90, "height was given different values, and the last was used"),
        ("height=30&uncertainty_m=", 30, "uncertainty_m has no value, and was not used"),
        ("height=30&uncertainty_km=20", 30, "'uncertainty_km' is unknown, and was not used"),
        ("height=30&HEIGHT=90", 30, "'HEIGHT' is unknown, and was not used (did you mean height?)"),
        ("height=30&_=1712", 30, "'_' is unknown"),
    ],
)
async def test_a_query_that_used_to_be_answered_has_the_same_answer_and_a_warning(
    client, query, height_m, warning
):
    reply = await client.get(f"/answer?{query}")
    answer = reply.json()
    assert (answer["height_m"], answer["uncertainty_m"]) == (height_m, 50)
    assert answer["warnings"] == ["its own", reply.headers[WARNING]]
    assert warning in reply.headers[WARNING]
    assert int(reply.headers["content-length"]) == len(reply.content)


async def test_names_that_agree_need_no_warning(client):
    assert WARNING not in (await client.get("/answer?height=30&height=30&agl_m=30")).headers


async def test_a_list_and_a_file_are_left_as_they_are_and_warn_in_a_header(client):
    listed = await client.get("/list?limt=3")
    assert listed.json() == [100, 0]
    assert "did you mean limit?" in listed.headers[WARNING]
    tile = await client.get("/tiles/7?number=8")
    assert tile.content == b"PNG"
    assert tile.headers[WARNING].startswith("its own; the parameter 'number' is unknown")
    assert tile.headers["cache-control"] == "no-store"
    assert (await client.get("/tiles/7")).headers["cache-control"] == "public"


async def test_a_refusal_names_the_misspelling_that_caused_it(client):
    reply = await client.get("/answer?hieght=30")
    assert reply.status_code == 422
    assert reply.json()["warnings"] == [reply.headers[WARNING]]
    assert "'hieght'" in reply.headers[WARNING]


async def test_a_warning_is_short_plain_text_whatever_was_sent(client):
    names = ["a\r\nSet-Cookie: b", "高さ\x00", "x" * 5000, *(f"n{each}" for each in range(1000))]
    reply = await client.get("/list", params=dict.fromkeys(names, "secret"))
    warning = reply.headers[WARNING]
    assert warning.isascii()
    assert warning.isprintable()
    assert len(warning) < 500
    assert warning.endswith("998 more")
    assert "secret" not in warning


async def test_a_body_takes_the_same_names_and_refuses_two_that_disagree(client):
    assert (await client.post("/site", json={"height_m": 30})).json() == 30
    assert (await client.post("/site", json={"height_m": 30, "height": 30})).json() == 30
    refusal = await client.post("/site", json={"height_m": 30, "height": 9})
    assert "height and height_m name one thing" in refusal.json()["detail"]


async def test_a_poll_s_query_is_read_only_if_it_holds_more_than_a_key(client, monkeypatch):
    reply = await client.post("/paws?token=k&tokn=k", content=b"{}")
    assert reply.json() == {"result": 1}
    assert "'tokn'" in reply.headers[WARNING]
    monkeypatch.delattr(RouteParameters, "read")
    for query in ("", "?token=k", "?key=k"):
        assert WARNING not in (await client.post(f"/paws{query}", content=b"{}")).headers
