"""`wsdb serve` and `wsdb start`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wsdb_cli.commands.data import import_and_report
from wsdb_cli.opening import open_site
from wsdb_cli.terminal import say

Port = Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")]
Host = Annotated[str, Option(help="The address to listen on.")]


def serve(port: Port = 8000, host: Host = "127.0.0.1") -> None:
    """Run every service in this one process."""
    from wsdb_cli.server import Listener
    from wsdb_cli.wiring import single_process_app

    with Listener(host, port) as listener, open_site() as site:
        listener.serve(single_process_app(site), lambda: say(f"wsdb is ready at {listener.url}"))


def start(
    data: Annotated[list[Path] | None, Argument(help="Files or folders to import first.")] = None,
    terrain: Annotated[Path | None, Option(help="A folder of terrain tiles.")] = None,
    port: Port = 8000,
    host: Host = "127.0.0.1",
) -> None:
    """Import, make a key, serve, and print requests to try. With no data, serve the demo."""
    from wsdb_cli.server import Listener
    from wsdb_cli.welcome import welcome_text
    from wsdb_cli.wiring import single_process_app
    from wsdb_runtime.errors import InvalidInputError

    if terrain and not data:
        raise InvalidInputError("no-stations", "terrain was given but no station data; give both")
    overrides = {"demo": not data} | ({"terrain": terrain} if terrain else {})
    with Listener(host, port) as listener, open_site(**overrides) as site:
        if not site.terrain.tiles:
            message = (
                "real data needs terrain: give --terrain (with make, TERRAIN=) a folder of tiles"
            )
            raise InvalidInputError("no-terrain", message)
        if data:
            import_and_report(site, data)
        text = welcome_text(site, listener.url)
        listener.serve(single_process_app(site), lambda: print(text, flush=True))
