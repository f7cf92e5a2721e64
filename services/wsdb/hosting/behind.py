"""The process behind the workers, which runs every service that is not a poll's."""

from collections.abc import Iterator
from contextlib import nullcontext

from starlette.types import Receive, Scope, Send

from wsdb.hosting.layout import Layout, private_url
from wsdb.hosting.listener import Listener, PrivatePort
from wsdb.hosting.overview import OVERVIEW_PATHS, Member, Overview, add_overview
from wsdb.hosting.proxy import Connections
from wsdb.installation import Installation
from wsdb.routing import ServiceName
from wsdb.wiring import app_of
from wsdb_runtime.http.app import bare_app


def serve_behind(installation: Installation, listener: Listener, layout: Layout) -> None:
    """Runs the services. It also speaks for the whole server, so that no worker has to."""
    connections = Connections()
    app = app_of(installation, layout.services_behind, [connections.run])
    whole = bare_app(lambda _: nullcontext())
    add_overview(whole, Overview(connections, list(_members(layout))))

    async def forwarded(scope: Scope, receive: Receive, send: Send) -> None:
        is_hidden = scope["path"].startswith("/internal/") and not layout.shares_registry
        await (whole if is_hidden or scope["path"] in OVERVIEW_PATHS else app)(scope, receive, send)

    listener.serve(app, lambda: None, PrivatePort(layout.behind_port, forwarded))


def _members(layout: Layout) -> Iterator[Member]:
    """Gives each process. A server with one worker has the metrics of a single process."""
    name, ports = ServiceName.AVAILABILITY, layout.worker_ports
    for number, port in enumerate(ports, 1):
        if len(ports) == 1:
            yield Member(name, [name], private_url(port), {})
        else:
            yield Member(f"{name} {number}", [name], private_url(port), {"worker": str(number)})
    yield Member("the process behind", layout.services_behind, private_url(layout.behind_port), {})
