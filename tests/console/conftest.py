"""The console in real Chromium, on the demo. Any error, or any request to another host, fails."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.product import Product
from tests.support.tools import tool

expect.set_options(timeout=30_000)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    product = Product(
        tmp_path_factory.mktemp("console") / "data",
        demo=True,
        allow_private_webhooks=True,
        lookups_per_s=1000,
    )
    admin = product.key("admin")
    with product.serving() as server:
        server.product, server.admin = product, admin
        yield server


@pytest.fixture(scope="package")
def new_key(server):
    def make(role, account=None):
        return server.ok("POST", "/v1/keys", server.admin, json={"role": role, "account": account})[
            "key"
        ]

    return make


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=tool("chromium", "chromium-browser", "google-chrome"), args=QUIET
        )


@pytest.fixture
def page(browser, server, request):
    context = browser.new_context(
        base_url=server.url,
        viewport={"width": 1360, "height": 860},
        timezone_id="America/Chicago",
        locale="en-US",
    )
    page, faults = context.new_page(), []
    page.allowed_urls = [server.url, "data:"]

    def keep_to_allowed(route):
        if route.request.url.startswith(tuple(page.allowed_urls)):
            return route.continue_()
        faults.append(route.request.url)
        return route.abort()

    context.route(lambda url: not url.startswith(server.url), keep_to_allowed)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on(
        "console",
        lambda message: "Content Security" in message.text and faults.append(message.text),
    )
    yield page
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{request.node.name[5:60]}.png"), full_page=True)
    context.close()
    assert not faults
