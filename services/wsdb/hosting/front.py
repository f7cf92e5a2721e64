"""A worker in front: it answers polls, and passes every other request to the process behind."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial

import aiohttp
from msgspec.structs import replace
from pydantic import SecretStr
from starlette.types import Message, Receive, Scope, Send

from wsdb.hosting.children import Children
from wsdb.hosting.layout import Layout, private_url
from wsdb.hosting.listener import Listener, PrivatePort
from wsdb.hosting.overview import PROBE_TIMEOUT
from wsdb.hosting.proxy import Connections, Proxy, not_answering
from wsdb.installation import Installation
from wsdb.routing import IN_FORCE_PATH, PATH_PREFIXES, ServiceName
from wsdb.wiring import app_of
from wsdb_runtime.service import Task

_ANSWERED_HERE = {*PATH_PREFIXES[ServiceName.AVAILABILITY], "/healthz"} - {IN_FORCE_PATH}
_PLANNING_PATH = "/v1/channels"
_BEHIND = "the part of this server that answers all but polls"


def serve_in_front(
    installation: Installation,
    listener: Listener,
    services_behind: Sequence[ServiceName],
    workers: int,
    on_ready: Callable[[], None],
) -> None:
    """Starts a server's other processes, and is its first worker until it is told to stop."""
    # Here, so that terrain is prepared and stores are migrated once, and a fault is told once.
    installation.terrain  # noqa: B018
    for name in {*services_behind} - {ServiceName.PLANNING}:
        installation.store(name)
    with ExitStack() as stack:
        layout = Layout.reserved(stack, listener.name, services_behind, workers)
        settings = listener.with_tls_files(installation.settings)
        if ServiceName.REGISTRY in services_behind:
            layout = replace(layout, shares_registry=settings.service_token is not None)
            token = settings.service_token or SecretStr(secrets.token_hex(20))
            own = {"registry_url": private_url(layout.behind_port), "service_token": token}
            installation.settings = settings = settings.model_copy(update=own)
        children = stack.enter_context(closing(Children(settings, layout, listener.fileno())))
        children.start()

        def announce() -> None:
            children.have_been_ready = True
            on_ready()

        listener.on_signal = children.ask_to_stop
        serve_polls(installation, listener, layout, 0, announce, [children.keep_running])


def serve_polls(
    installation: Installation,
    listener: Listener,
    layout: Layout,
    number: int,
    on_ready: Callable[[], None] | None = None,
    tasks: Sequence[Task] = (),
) -> None:
    """Runs the worker of this number. `on_ready` is called once the whole server is."""
    connections, behind_url = Connections(), private_url(layout.forwarded_port)
    app = app_of(installation, [ServiceName.AVAILABILITY], [connections.run, *tasks])
    behind = Proxy(connections, _BEHIND, [behind_url], keeps_host=True)
    check_own = app.state.check_ready

    async def public(scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"]
        is_own = path.rstrip("/") in _ANSWERED_HERE or (path == "/" and scope["method"] == "POST")
        if path == _PLANNING_PATH and not installation.settings.kafka_brokers:
            send = partial(send_once_caught_up, send)
        await (app if is_own else behind)(scope, receive, send)

    async def send_once_caught_up(send: Send, message: Message) -> None:
        """Holds back a planning answer until this worker's polls are sure to agree with it."""
        if message["type"] == "http.response.start":
            await app.state.services[ServiceName.AVAILABILITY].follower.catch_up()
        await send(message)

    async def check_all_ready() -> None:
        await check_own()
        with suppress(aiohttp.ClientError, TimeoutError):
            async with connections.session.get(
                f"{behind_url}/readyz", timeout=PROBE_TIMEOUT
            ) as got:
                if got.ok:
                    return
        raise not_answering(_BEHIND)

    if on_ready:
        app.state.check_ready = check_all_ready
    listener.serve(
        app, on_ready or (lambda: None), PrivatePort(layout.worker_ports[number], public)
    )
