"""Sends requests to a server on this machine for a bounded time, and times the replies.

It speaks HTTP itself, because a general client spends longer on a request than wsdb does.
"""

import asyncio
import math
import random
import time
from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import httptools
import msgspec
import numpy as np

from wsdb.processes import LOOPBACK
from wsdb_runtime.concurrency.waiting import rest
from wsdb_runtime.errors import UnavailableError

LAST_REPLIES_S = 10
MOST_OVERDUE = 100_000
MOST_REASONS = 100
NEVER_SENT = "never sent: the server was too far behind"


class HttpCall(NamedTuple):
    label: str
    request: bytes


def post(label: str, path: str, key: str, document: object) -> HttpCall:
    body = msgspec.json.encode(document)
    head = (
        f"POST {path} HTTP/1.1\r\nHost: {LOOPBACK}\r\nAuthorization: Bearer {key}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    return HttpCall(label, head.encode() + body)


@dataclass
class Tally:
    latencies_s: "array[float]" = field(default_factory=lambda: array("d"))
    """How long each answered call took."""
    shed: int = 0
    """The calls that were told to come back later."""
    failed: int = 0
    """The calls that were refused, or never answered."""

    def percentile_ms(self, percent: float) -> float:
        if not self.latencies_s:
            return math.nan
        return 1000 * float(np.percentile(self.latencies_s, percent, method="higher"))


@dataclass
class Results:
    seconds: float = 0
    tallies: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    reasons: Counter[str] = field(default_factory=Counter)

    @property
    def total(self) -> Tally:
        total = Tally()
        for each in self.tallies.values():
            total.latencies_s += each.latencies_s
            total.shed += each.shed
            total.failed += each.failed
        return total

    def rate_of(self, tally: Tally) -> float:
        return len(tally.latencies_s) / self.seconds

    def fail(self, label: str, reason: str) -> None:
        self.tallies[label].failed += 1
        if reason in self.reasons or len(self.reasons) < MOST_REASONS:
            self.reasons[reason] += 1


async def drive(
    port: int,
    calls: Iterator[HttpCall],
    seconds: float,
    rate: float | None = None,
    connections: int = 64,
    seed: int = 0,
    last_replies_s: float = LAST_REPLIES_S,
) -> Results:
    """Sends calls to a port until the time or the calls run out, and tallies the replies.

    With a rate, calls arrive at random whatever the server does, and a latency counts from when
    its call was due. Without one, each connection asks again as soon as it is answered.
    """
    run = _Run(port, calls, is_paced=rate is not None)
    try:
        for _ in range(connections):
            await run.connect()
        started = time.perf_counter()
        if rate is None:
            run.send_all_due()
            await rest(seconds, unless=run.is_over)
        else:
            await run.pace(rate, started + seconds, random.Random(seed))
        await run.finish(last_replies_s)
        run.results.seconds = time.perf_counter() - started
    finally:
        run.close()
    return run.results


class _Run:
    def __init__(self, port: int, calls: Iterator[HttpCall], is_paced: bool) -> None:
        self.results, self.is_over = Results(), asyncio.Event()
        self._port, self._calls, self._is_paced = port, calls, is_paced
        self._open: set[_HttpConnection] = set()
        self._idle: deque[_HttpConnection] = deque()
        self._due: deque[tuple[HttpCall, float]] = deque()
        self._connecting: set[asyncio.Task[None]] = set()

    async def connect(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            _, made = await loop.create_connection(
                lambda: _HttpConnection(self), LOOPBACK, self._port
            )
        except OSError as error:
            message = f"nothing answers on port {self._port}; start wsdb, or give its --port"
            raise UnavailableError("no-server", message) from error
        self._open.add(made)
        self._idle.append(made)

    async def pace(self, rate: float, end: float, rng: random.Random) -> None:
        due = time.perf_counter()
        while due < end and not self.is_over.is_set():
            await asyncio.sleep(max(0.001, due - time.perf_counter()))
            while due < min(end, time.perf_counter()) and (call := self._next_call()):
                if len(self._due) < MOST_OVERDUE:
                    self._due.append((call, due))
                else:
                    self.results.fail(call.label, NEVER_SENT)
                due += rng.expovariate(rate)
            self.send_all_due()
        await rest(end - time.perf_counter(), unless=self.is_over)

    def send_all_due(self) -> None:
        while self._idle:
            if self._due:
                self._idle.popleft().send(*self._due.popleft())
            elif not self._is_paced and (call := self._next_call()):
                self._idle.popleft().send(call, time.perf_counter())
            else:
                return

    def release(self, connection: "_HttpConnection") -> None:
        self._idle.append(connection)
        self.send_all_due()

    def replace(self, connection: "_HttpConnection") -> None:
        """Opens a new connection in place of one that has closed, as idle ones do."""
        if connection in self._idle:
            self._idle.remove(connection)
        if connection in self._open:
            self._open.remove(connection)
            self._connecting.add(task := asyncio.create_task(self._reconnect()))
            task.add_done_callback(self._connecting.discard)

    async def finish(self, patience_s: float) -> None:
        self.is_over.set()
        deadline = time.perf_counter() + patience_s
        while len(self._idle) < len(self._open) and time.perf_counter() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.002)

    def close(self) -> None:
        for call, _ in self._due:
            self.results.fail(call.label, NEVER_SENT)
        for task in self._connecting:
            task.cancel()
        while self._open:
            self._open.pop().abandon()

    def _next_call(self) -> HttpCall | None:
        if self.is_over.is_set() or (call := next(self._calls, None)) is None:
            self.is_over.set()
            return None
        return call

    async def _reconnect(self) -> None:
        try:
            await self.connect()
            self.send_all_due()
        except UnavailableError:
            self.results.fail("connection", "the server stopped listening")
            self.is_over.set()


class _HttpConnection(asyncio.Protocol):
    def __init__(self, run: _Run) -> None:
        self._run, self._parser = run, httptools.HttpResponseParser(self)
        self._label: str | None = None
        self._since, self._body, self._is_shed = 0.0, b"", False

    def send(self, call: HttpCall, since: float) -> None:
        self._label, self._since, self._body, self._is_shed = call.label, since, b"", False
        self._transport.write(call.request)

    def abandon(self) -> None:
        if self._label:
            self._run.results.fail(self._label, "no reply came")
        self._label = None
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, _error: Exception | None) -> None:
        self.abandon()
        self._run.replace(self)

    def data_received(self, data: bytes) -> None:
        try:
            self._parser.feed_data(data)
        except httptools.HttpParserError:
            self.abandon()

    def on_header(self, name: bytes, _value: bytes) -> None:
        self._is_shed |= name.lower() == b"retry-after"

    def on_body(self, body: bytes) -> None:
        self._body += body

    def on_message_complete(self) -> None:
        results, label, self._label = self._run.results, self._label or "", None
        if self._is_shed:
            results.tallies[label].shed += 1
        elif (status := self._parser.get_status_code()) >= 300 or b'"error"' in self._body[:64]:
            results.fail(label, _reason(status, self._body))
        else:
            results.tallies[label].latencies_s.append(time.perf_counter() - self._since)
        self._run.release(self)


def _reason(status: int, body: bytes) -> str:
    try:
        document = msgspec.json.decode(body)
        return str(document["detail"] if status >= 300 else document["error"]["message"])
    except (msgspec.DecodeError, LookupError, TypeError):
        return f"HTTP {status}"
