"""Every service in the test's own process, on SQLite, and reached without a socket."""

from contextlib import closing, contextmanager
from functools import partial
from types import SimpleNamespace

import httpx
from anyio.from_thread import start_blocking_portal

from tests.support.paws import Paws
from tests.support.product import Server, eventually
from wsdb.importing.files import read_import_files, run_import
from wsdb.installation import Installation
from wsdb.wiring import app_of
from wsdb_registry.accounts.keys import Keys
from wsdb_runtime.access.roles import Role
from wsdb_runtime.settings import Settings


@contextmanager
def serving(settings):
    with closing(Installation(settings)) as installation:
        server, keys = Server(None, None), Keys(installation.store("registry"))
        server.installation, server.admin = installation, keys.create(Role.ADMIN).key
        server.paws = Paws(server, keys.create(Role.DEVICE, account="fleet").key)
        server.app = app = app_of(installation)
        http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://here")
        with (
            start_blocking_portal() as loop,
            loop.wrap_async_context_manager(app.router.lifespan_context(app)),
        ):
            server.http = SimpleNamespace(
                request=lambda *args, **options: loop.call(partial(http.request, *args, **options))
            )
            eventually(lambda: server.request("GET", "/readyz").is_success)
            yield server


def import_region(folder, region):
    """Returns the settings of a data folder that holds the demo's files."""
    settings = Settings(data_dir=folder, terrain=region / "terrain")
    with closing(Installation(settings)) as installation:
        run_import(installation, read_import_files([region / "files"]))
    return settings
