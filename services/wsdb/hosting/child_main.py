"""What a server's children run. The arguments are its layout and, for a worker, two numbers."""

import gc
import os
import sys
import threading
from contextlib import closing

from wsdb import reporting
from wsdb_runtime.concurrency.priority import lower_priority
from wsdb_runtime.errors import RefusalError

BEHIND_NICENESS = 5  # beside a busy worker on one core, it still gets a quarter


class _Quiet(reporting.ProgressReporter):
    def warn(self, message: str) -> None:
        """The first worker has said it."""


def main(encoded_layout: str, *worker: str) -> None:
    if not worker:
        lower_priority(BEHIND_NICENESS)  # before any thread, since each has its own on Linux
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    gc.set_threshold(50_000, 10, 200)  # as the command does, for a quicker start
    try:
        _serve(encoded_layout, *map(int, worker))
    except (RefusalError, OSError) as error:
        sys.exit(f"error: {error}")


def _serve(encoded_layout: str, number: int = 0, public_descriptor: int | None = None) -> None:
    import socket

    import msgspec

    from wsdb.hosting.behind import serve_behind
    from wsdb.hosting.front import serve_polls
    from wsdb.hosting.layout import Layout, private_socket
    from wsdb.hosting.listener import Listener
    from wsdb.installation import Installation
    from wsdb_runtime.settings import load_settings

    layout, settings = msgspec.json.decode(encoded_layout, type=Layout), load_settings()
    bound = (
        private_socket(layout.forwarded_port)
        if public_descriptor is None
        else socket.socket(fileno=public_descriptor)
    )
    with (
        Listener.on(bound, settings, layout.name) as listener,
        closing(Installation(settings)) as installation,
    ):
        reporting.report_to(_Quiet())
        installation.terrain  # noqa: B018
        reporting.report_to(reporting.ProgressReporter())
        if number:
            serve_polls(installation, listener, layout, number)
        else:
            serve_behind(installation, listener, layout)


def _end_with_the_server() -> None:
    """Waits for the pipe from the server to close, which it does even if that is killed."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
