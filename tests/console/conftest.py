"""The console in real Chromium. Any error, or any request to another host, fails.

`page` is on the demo's `server`, and `national_page` on `national`. A test that takes `each_server`
and `each_page` runs on both.
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.looks import DESKTOP
from tests.support.product import Product
from tests.support.tools import tool

expect.set_options(timeout=30_000)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]
# The headless shell takes about 40% less processor time than the whole browser.
BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
SETTINGS = {"allow_private_webhooks": True, "lookups_per_s": 1000}


@contextmanager
def serving(product, name):
    admin = product.key("admin")
    with product.serving() as server:

        def new_key(role, account=None):
            wanted = {"role": role, "account": account}
            return server.ok("POST", "/v1/keys", admin, json=wanted)["key"]

        server.name, server.product, server.admin, server.new_key = name, product, admin, new_key
        yield server


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    product = Product(tmp_path_factory.mktemp("console") / "data", demo=True, **SETTINGS)
    with serving(product, "demo") as server:
        yield server


@pytest.fixture(scope="package")
def national(shared, national_import, tmp_path_factory):
    """A server with the national data. Tests share it, so they leave its stations as they are."""
    data_dir = shutil.copytree(national_import, tmp_path_factory.mktemp("national") / "data")
    with serving(Product(data_dir, shared / "data/terrain/30s", **SETTINGS), "national") as server:
        yield server


@pytest.fixture(
    params=["server", pytest.param("national", marks=pytest.mark.long)], ids=["demo", "national"]
)
def each_server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="package")
def new_key(server):
    return server.new_key


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool(*BROWSERS), args=QUIET)


@pytest.fixture
def open_page(browser, request):
    """Opens a page in a browser profile of its own. The options are those of `new_context`."""
    pages, faults = [], []

    def note_unknown_parameters(response):
        if "was not used" in (warning := response.headers.get("wsdb-warning", "")):
            faults.append(f"{response.url}: {warning}")

    def open_on(server, **options):
        usual = {"viewport": DESKTOP, "timezone_id": "America/Chicago", "locale": "en-US"}
        context = browser.new_context(base_url=server.url, **usual | options)
        pages.append(page := context.new_page())
        page.allowed_urls = [server.url, f"blob:{server.url}", "data:"]

        def keep_to_allowed(route):
            if route.request.url.startswith(tuple(page.allowed_urls)):
                return route.continue_()
            faults.append(route.request.url)
            return route.abort()

        context.route(lambda url: not url.startswith(server.url), keep_to_allowed)
        page.on("response", note_unknown_parameters)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on(
            "console",
            lambda message: "Content Security" in message.text and faults.append(message.text),
        )
        return page

    yield open_on
    if pages and (folder := os.environ.get("SCREENSHOTS")):
        pages[-1].screenshot(path=Path(folder, f"{request.node.name[5:60]}.png"), full_page=True)
    for page in pages:
        page.context.close()
    assert not faults


@pytest.fixture
def page(open_page, server):
    return open_page(server)


@pytest.fixture
def national_page(open_page, national):
    return open_page(national)


@pytest.fixture
def each_page(open_page, each_server):
    return open_page(each_server)
