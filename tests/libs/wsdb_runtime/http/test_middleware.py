import httpx
import pytest
from fastapi import FastAPI, Request
from pydantic import BaseModel

from wsdb_runtime.http.middleware import RequestMiddleware
from wsdb_runtime.http.problems import answer_errors_with_problems


class Form(BaseModel):
    content: list | dict


@pytest.fixture
async def client():
    answer_errors_with_problems(app := FastAPI())

    @app.post("/form")
    async def take_form(form: Form) -> int:
        return len(form.content)

    @app.post("/file")
    async def take_file(request: Request) -> int:
        return len((await request.json())["content"])

    transport = httpx.ASGITransport(RequestMiddleware(app))
    async with httpx.AsyncClient(transport=transport, base_url="http://here") as client:
        yield client


@pytest.mark.parametrize(
    ("content_of", "most"),
    [(lambda n: [0] * n, 20_000), (lambda n: dict.fromkeys(range(n), 0), 3999)],
    ids=["values", "members"],
)
async def test_a_form_with_too_much_in_it_is_refused_unread_but_a_file_is_not(
    client, content_of, most
):
    assert (await client.post("/form", json={"content": content_of(most)})).json() == most
    refusal = await client.post("/form", json=(body := {"content": content_of(most + 1)}))
    assert refusal.status_code == 413
    assert "4,000 members and 20,000 values" in refusal.json()["detail"]
    assert (await client.post("/file", json=body)).json() == most + 1
