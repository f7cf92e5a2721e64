"""Serves the console, under a policy that lets it run nothing but its own files."""

from pathlib import Path
from urllib.parse import urlsplit

from fastapi import FastAPI
from starlette.datastructures import MutableHeaders
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wsdb_console.rule_figures import rules_script
from wsdb_geo.places.search import TOWNS_FILE
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.settings import Settings

STATIC = Path(__file__).parent / "static"
PATH_PREFIX = "/console"


def add_console(app: FastAPI, settings: Settings) -> None:
    headers = {
        "Content-Security-Policy": _policy(settings.tile_url),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "strict-origin",  # some tile servers want an origin
        "Cache-Control": "no-cache",
    }

    async def home(_request: Request) -> Response:
        return FileResponse(STATIC / "index.html", headers=headers)

    async def tiles(_request: Request) -> Response:
        return JSONResponse(
            {"url": settings.tile_url, "credit": settings.tile_credit}, 200, headers
        )

    async def rules(_request: Request) -> Response:
        return Response(rules_script(rule_set(settings.rules)), 200, headers, "text/javascript")

    async def towns(_request: Request) -> Response:
        own = headers | {"Content-Encoding": "gzip", "Cache-Control": "max-age=86400"}
        return FileResponse(TOWNS_FILE, headers=own, media_type="text/tab-separated-values")

    files = _with_headers(GZipMiddleware(StaticFiles(directory=STATIC), compresslevel=1), headers)
    app.router.routes[:0] = [
        Route("/", home, include_in_schema=False),
        Route(f"{PATH_PREFIX}/signed-in", home, include_in_schema=False),  # from the provider
        Route(f"{PATH_PREFIX}/tiles.json", tiles, include_in_schema=False),
        Route(f"{PATH_PREFIX}/rules.js", rules, include_in_schema=False),
        Route(f"{PATH_PREFIX}/towns.tsv", towns, include_in_schema=False),
        Mount(PATH_PREFIX, files),
    ]


def _policy(tile_url: str | None) -> str:
    parts = urlsplit((tile_url or "").replace("{s}", "*"))
    tile_source = f" {parts.scheme}://{parts.netloc}" if tile_url else ""
    return (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self';"
        f" img-src 'self' data:{tile_source};"
        " base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )


def _with_headers(app: ASGIApp, headers: dict[str, str]) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        await app(scope, receive, send_with_headers)

    return serve
