"""The processes of one server: workers in front that answer polls, and one behind for the rest.

Only the workers listen on the public port. They pass on whatever is not for availability. Every
process also has a port on loopback, at which it speaks for itself alone.
"""

import socket
from collections.abc import Sequence
from contextlib import ExitStack

import msgspec

from wsdb.processes import LOOPBACK
from wsdb.routing import ServiceName


class Layout(msgspec.Struct, frozen=True):
    name: str
    """The server's, for logs and traces."""
    services_behind: Sequence[ServiceName]
    worker_ports: Sequence[int]
    behind_port: int
    forwarded_port: int
    """Where the process behind takes the requests that workers pass on."""
    shares_registry: bool = False
    """Whether the operator has set a token, for other servers to call the registry with."""

    @classmethod
    def reserved(
        cls, held: ExitStack, name: str, services_behind: Sequence[ServiceName], workers: int
    ) -> "Layout":
        """Chooses the ports, and keeps other programs from taking them until `held` closes."""
        sockets = [held.enter_context(private_socket(0)) for _ in range(workers + 2)]
        *worker_ports, behind_port, forwarded_port = (each.getsockname()[1] for each in sockets)
        return cls(name, services_behind, worker_ports, behind_port, forwarded_port)


def private_socket(port: int) -> socket.socket:
    """Binds a port on loopback. Other processes of this user, and no others, can bind it too."""
    bound = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
    bound.bind((LOOPBACK, port))
    return bound


def private_url(port: int) -> str:
    return f"http://{LOOPBACK}:{port}"
