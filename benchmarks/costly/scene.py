"""What every group of costly requests starts from: a server, a key for each role, and a fleet."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlencode

import httpx

from benchmarks.measure import National, Running
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Fleet, Member
from wsdb_geo.earth import Position

T = TypeVar("T")

CENTRE, CITY, PLAINS = Position(38.5, -85), Position(40.75, -74), Position(39.39, -101.05)
VARIANTS = 40  # each a little different, so that none is answered from a cache
LONGEST_WAIT_S = 180
LONGEST_TEXT = "word " * 999

Costly = Iterator[tuple[str, list[HttpCall]]]
"""Each set of calls has a name, and is sent before the next is prepared."""


@dataclass(frozen=True)
class Scene:
    national: National
    server: Running
    client: httpx.Client
    keys: Mapping[str, str]
    """By role, each of its own account. `owner` is the operator of the fleet, and `fleet` polls."""
    fleet: Fleet

    def call(
        self,
        route: str,
        who: str = "",
        body: object = b"",
        query: Mapping[str, object] | None = None,
        **names: object,
    ) -> HttpCall:
        """`route` is as in the API's description, such as "GET /v1/plans/{plan_id}"."""
        content = body if isinstance(body, bytes) else compact_json(body)
        target = route.format(**names) + (f"?{urlencode(query)}" if query else "")
        head = f"{target} HTTP/1.1\r\nHost: here\r\nContent-Type: application/json\r\n"
        head += f"Authorization: Bearer {self.keys[who]}\r\n" if who else ""
        return HttpCall(route, f"{head}Content-Length: {len(content)}\r\n\r\n".encode() + content)

    def send(self, call: HttpCall) -> Any:
        """Makes one call at once, to set something up. It must succeed."""
        head, _, content = call.request.partition(b"\r\n\r\n")
        first, *lines = head.decode().split("\r\n")
        method, target, _ = first.split()
        headers = dict(line.split(": ") for line in lines)
        for _ in range(LONGEST_WAIT_S):
            reply = self.client.request(method, target, headers=headers, content=content)
            if "Retry-After" not in reply.headers:
                break
            time.sleep(1)
        if reply.is_error:
            sys.exit(f"{call.label} was refused: {reply.text}")
        is_json = reply.content and reply.headers["Content-Type"].endswith("json")
        return reply.json() if is_json else None

    def new_ids(self, call: HttpCall, count: int = VARIANTS) -> list[str]:
        """Makes records for a route that uses one up, such as a deletion."""
        return [self.send(call)["id"] for _ in range(count)]

    def wait_for(self, call: HttpCall, found: Callable[[Any], T]) -> T:
        deadline = time.monotonic() + LONGEST_WAIT_S
        while not (result := found(reply := self.send(call))):
            if time.monotonic() > deadline:
                sys.exit(f"{call.label} still says {str(reply)[:500]}")
            time.sleep(0.5)
        return result

    def poll(self, member: Member, **params: object) -> dict[str, Any]:
        """The member's usual poll, with these parameters added or replaced."""
        poll: dict[str, Any] = json.loads(self.fleet.poll(member).request.partition(b"\r\n\r\n")[2])
        poll["params"] |= params
        return poll


def compact_json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def in_turn(*lists: list[HttpCall]) -> list[HttpCall]:
    """One from each list, and then the next from each. A shorter list starts again."""
    return [each[n % len(each)] for n in range(max(map(len, lists))) for each in lists]
