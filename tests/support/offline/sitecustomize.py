"""On the path of a fuzzed server, it stops and records any try to reach another host."""

import os
import sys
from pathlib import Path

_RECORD = Path(os.environ["OUTSIDE_CALLS_FILE"])


def _keep_to_loopback(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host not in ("127.0.0.1", "localhost"):
        with _RECORD.open("a") as record:
            print(event, ascii(host), file=record)
        raise PermissionError(f"this server may not reach {host!a}")


sys.modules["uvloop"] = None  # it connects in C, where the hook would not see it
sys.addaudithook(_keep_to_loopback)
