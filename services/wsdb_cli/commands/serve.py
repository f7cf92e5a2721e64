"""`wsdb start`, `serve`, `cluster`, `service` and `gateway`"""

import faulthandler
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb.routing import RUNS_WITH, ServiceName
from wsdb_cli.commands.imports import import_and_report, refresh_and_report
from wsdb_cli.output.terminal import say
from wsdb_runtime.errors import InvalidInputError

if TYPE_CHECKING:
    from wsdb.hosting.listener import Listener

Port = Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")]
Host = Annotated[str, Option(help="The address to listen on.")]
TlsCert = Annotated[Path | None, Option(help="A PEM certificate chain, to serve HTTPS.")]
Workers = Annotated[int, Option(min=1, max=64, help="How many processes answer polls.")]
TlsKey = Annotated[Path | None, Option(help="Its private key.")]

_ALL_BUT_POLLS = [each for each in ServiceName if each is not ServiceName.AVAILABILITY]
_NO_TERRAIN_GIVEN = (
    "real data needs terrain: give --terrain (with make, TERRAIN=) a folder of tiles,"
    " or --region (REGION=) a state to fetch them for"
)
_NO_TILE_CAME = "no terrain came, so nothing could be answered. Add the tiles, and run it again."


def serve(
    port: Port = 8000,
    host: Host = "127.0.0.1",
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    workers: Workers = 1,
) -> None:
    """Run every service, with nothing to set up: polls in front, and the rest behind."""
    from wsdb.hosting.front import serve_in_front

    with (
        _listen(host, port, tls_cert, tls_key) as listener,
        open_installation(is_server=True) as installation,
    ):
        announce = partial(say, f"wsdb is ready at {listener.url}")
        serve_in_front(installation, listener, _ALL_BUT_POLLS, workers, announce)


def start(
    data: Annotated[list[Path] | None, Argument(help="Files or folders to import first.")] = None,
    terrain: Annotated[Path | None, Option(help="A folder of terrain tiles.")] = None,
    port: Port = 8000,
    host: Host = "127.0.0.1",
    region: Annotated[
        str | None,
        Option(
            help="Fetch what is missing for states, such as Montana or MT,ID; lower 48;"
            " or south,west,north,east. The server then keeps its data fresh."
        ),
    ] = None,
    workers: Workers = 1,
) -> None:
    """Fetch or import, make a key, serve, and print requests to try. With no data, the demo."""
    from wsdb.hosting.front import serve_in_front
    from wsdb.importing.fetching import fetch_terrain
    from wsdb.importing.region_start import REFRESH_HOURS, files_needed_first, places_in_region
    from wsdb_cli.output.welcome import welcome_text
    from wsdb_runtime.settings import load_settings

    places = [] if region is None else places_in_region(region)
    if terrain and not (data or region):
        message = "terrain was given but no station data; give both, or a --region"
        raise InvalidInputError("no-stations", message)
    overrides: dict[str, object] = {"demo": not (data or region)}
    if terrain:
        overrides["terrain"] = terrain
    if region:
        overrides["refresh_hours"] = load_settings().refresh_hours or REFRESH_HOURS
    with (
        _listen(host, port) as listener,
        open_installation(is_server=True, **overrides) as installation,
    ):
        if region:
            fetch_terrain(installation, region, is_coarse_enough=True)
            if names := files_needed_first(installation):
                refresh_and_report(installation, names)
        if not installation.terrain.tiles:
            raise InvalidInputError("no-terrain", _NO_TILE_CAME if region else _NO_TERRAIN_GIVEN)
        if data:
            import_and_report(installation, data)
        text = welcome_text(installation, listener.url, places)
        serve_in_front(
            installation, listener, _ALL_BUT_POLLS, workers, partial(print, text, flush=True)
        )


def cluster(
    port: Port = 8000,
    host: Host = "127.0.0.1",
    replicas: Annotated[int, Option(min=1, max=16, help="Of availability.")] = 1,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
) -> None:
    """Run the services apart, on Apache Kafka, Redis and PostgreSQL. Needs Java and Maven."""
    from wsdb.cluster.supervisor import running_cluster
    from wsdb.hosting.gateway import gateway_app
    from wsdb_console.pages import add_console
    from wsdb_runtime.settings import load_settings

    if (settings := load_settings()).database_url:
        message = (
            "a cluster runs its own PostgreSQL; unset WSDB_DATABASE_URL, or use `wsdb service`"
        )
        raise InvalidInputError("bad-setting", message)
    with (
        _listen(host, port, tls_cert, tls_key) as listener,
        running_cluster(settings, replicas) as up,
    ):
        app = gateway_app(up.urls, up.keep_running)
        add_console(app, settings)
        listener.serve(app, lambda: say(f"wsdb is ready at {listener.url}"))
        faulthandler.cancel_dump_traceback_later()  # Kafka and PostgreSQL get time to stop cleanly


def service(
    name: Annotated[ServiceName, Argument(help="Which one.")],
    port: Port = 8000,
    host: Host = "127.0.0.1",
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    alone: Annotated[
        bool,
        Option("--alone", help="Do not run planning with availability, or history with registry."),
    ] = False,
) -> None:
    """Run one service against your own Kafka, Redis and PostgreSQL."""
    from wsdb.hosting.front import serve_in_front
    from wsdb.installation import Installation
    from wsdb.wiring import app_of, check_can_run_apart
    from wsdb_runtime.settings import load_settings

    check_can_run_apart(settings := load_settings(), name)
    with (
        _listen(host, port, tls_cert, tls_key, f"wsdb-{name}") as listener,
        closing(Installation(settings)) as installation,
    ):
        if settings.demo:
            from wsdb.demo import ensure_demo_terrain

            ensure_demo_terrain(installation)
        announce = partial(say, f"{name} is ready at {listener.url}")
        others = [each for each, host in RUNS_WITH.items() if host is name and not alone]
        if others and name is ServiceName.AVAILABILITY:
            serve_in_front(installation, listener, others, 1, announce)
        else:
            listener.serve(app_of(installation, [name, *others]), announce)


def gateway(
    services: Annotated[
        list[str],
        Argument(
            help="NAME=URL for each service; repeat one for replicas. Planning's default is"
            " availability's, and history's is registry's."
        ),
    ],
    port: Port = 8000,
    host: Host = "127.0.0.1",
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
) -> None:
    """Put the console, and the routes of services that run apart, on one port."""
    from wsdb.hosting.gateway import gateway_app, urls_in
    from wsdb_console.pages import add_console
    from wsdb_runtime.settings import load_settings

    app = gateway_app(urls_in(services))
    add_console(app, load_settings())
    with _listen(host, port, tls_cert, tls_key, "wsdb-gateway") as listener:
        listener.serve(app, lambda: say(f"wsdb is ready at {listener.url}"))


def _listen(
    host: str, port: int, cert: Path | None = None, key: Path | None = None, name: str = "wsdb"
) -> "Listener":
    from wsdb.hosting.listener import Listener
    from wsdb_runtime.rule_sets import rules_for_serving
    from wsdb_runtime.settings import load_settings

    given = {"tls_cert_file": cert, "tls_key_file": key}
    settings = load_settings(**{setting: path for setting, path in given.items() if path})
    rules_for_serving(settings.rules)  # before anything is downloaded, imported or started
    return Listener(settings, host, port, name)
