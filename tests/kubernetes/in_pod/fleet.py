"""Radios that poll, and a licensee who books, without pause. It runs in a pod of its own.

No radio tries again, so every failure shows. The test steers it over HTTP. It also serves /files,
from which wsdb fetches the stations.
"""

import asyncio
import itertools
import random
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import aiohttp
from aiohttp import web
from paws import OWNER, at, call, device, whole_channels

CHANNEL = 29  # open all over the demo's plains
TOWERS, POLL_REST_S, BOOKING_REST_S = 10, 0.2, 4
ENFORCED_WITHIN_S = 60
# The first is an ingress's way to a poll, and the second a port-forward's.
ROUTES = DIRECT, GATEWAY = "http://wsdb-availability:8000", "http://wsdb-gateway:8000"
FAILURES = aiohttp.ClientError, TimeoutError, AssertionError


def site_of(number):
    """Each is far enough from the rest to be told apart."""
    row, column = divmod(number, 50)
    return 38.3 + row * 0.02, -102.2 + column * 0.025


class Fleet:
    def __init__(self):
        self.tasks, self.sessions = [], []

    async def start(self, key):
        self.key, self.step, self.failures = key, "start", []
        self.polls, self.bookings, self.refused_bookings = Counter(), Counter(), Counter()
        self.booked = {}  # by site: the booking's id, and when it was acknowledged
        self.http = self.session(keeps_connections=False)
        self.towers = [device() for _ in range(TOWERS)]
        for each in self.towers:
            site = {"location": at(), "antenna": {"height": 30}}
            await self.paws(self.http, GATEWAY, "register", each, deviceOwner=OWNER, **site)
        self.tasks += [asyncio.create_task(self.poll(self.http, each)) for each in ROUTES]
        self.tasks.append(asyncio.create_task(self.book()))

    async def keep_connections(self):
        """Adds radios that use one connection for as long as the server lets them."""
        http = self.session(keeps_connections=True)
        self.tasks += [asyncio.create_task(self.poll(http, each)) for each in ROUTES]

    async def stop(self):
        while self.tasks:
            self.tasks.pop().cancel()
        while self.sessions:
            await self.sessions.pop().close()

    async def begin(self, step):
        self.step = step

    async def report(self):
        for task in self.tasks:
            if task.done():
                task.result()
        counts = {n: getattr(self, n)[self.step] for n in ("polls", "bookings", "refused_bookings")}
        return counts | {"failures": self.failures, "ids": [id_ for id_, _ in self.booked.values()]}

    async def unenforced(self, ids):
        """Lists those of the bookings whose channel is granted on either route."""
        sites = {id_: site for site, (id_, _) in self.booked.items() if id_ in ids}
        return [
            id_
            for id_, site in sites.items()
            if any([await self.is_granted(self.http, each, site) for each in ROUTES])
        ]

    async def request(self, method, path, body=None):
        async with self.http.request(method, GATEWAY + path, json=body) as reply:
            return {"status": reply.status, "body": await reply.json()}

    def session(self, keeps_connections):
        session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(force_close=not keeps_connections),
            headers={"Authorization": f"Bearer {self.key}"},
            timeout=aiohttp.ClientTimeout(30),
        )
        self.sessions.append(session)
        return session

    async def paws(self, http, route, method, descriptor, **params):
        message = call(method, deviceDesc=descriptor, **params)
        async with http.post(f"{route}/paws", json=message) as reply:
            assert reply.status == 200, await reply.text()
            answer = await reply.json()
        assert "result" in answer, answer
        return answer["result"]

    async def is_granted(self, http, route, site=None):
        """Polls as a portable at a site, or else as a tower."""
        radio = device("MODE_2", serialNumber="portable") if site else random.choice(self.towers)
        result = await self.paws(http, route, "getSpectrum", radio, location=at(*site or ()))
        return whole_channels(result["spectrumSpecs"][0])[CHANNEL] is not None

    async def poll(self, http, route):
        for number in itertools.count():
            by = time.monotonic() - ENFORCED_WITHIN_S
            due = [site for site, (_, booked_at) in self.booked.items() if booked_at < by]
            # In turn: a tower, the booking that has last fallen due, and any that has.
            site = (None, due[-1], random.choice(due))[number % 3] if due else None
            try:
                is_granted = await self.is_granted(http, route, site)
                assert is_granted == (site is None), f"granted: {is_granted}, at {site}"
            except FAILURES as error:
                kind = "new" if http is self.http else "kept"
                when = f"{datetime.now(UTC):%H:%M:%S.%f}"
                self.failures.append(f"{when} {self.step}, {route}, {kind} connection: {error!r}")
            self.polls[self.step] += 1
            await asyncio.sleep(POLL_REST_S)

    async def book(self):
        for number in itertools.count():
            lat, lon = site = site_of(number)
            form = {
                "callsign": f"WQAA{number:03}",
                "contact": {
                    "name": "Example Theatre",
                    "address": "12 Elm St, Colby, KS 67701",
                    "phone": "+1 785 555 0100",
                    "email": "sound@example.com",
                },
                "channels": [CHANNEL],
                "points": [{"lat": lat, "lon": lon}],
                "start": (now := datetime.now(UTC)).isoformat(),
                "end": (now + timedelta(hours=6)).isoformat(),
            }
            reply = None
            with suppress(*FAILURES):
                assert await self.is_granted(self.http, DIRECT, site)  # or it would prove nothing
                reply = await self.request("POST", "/v1/microphones", form)
            if reply and reply["status"] == 201:
                self.booked[site] = reply["body"]["id"], time.monotonic()
                self.bookings[self.step] += 1
            else:
                self.refused_bookings[self.step] += 1
            await asyncio.sleep(BOOKING_REST_S)


async def steer(request):
    try:
        method = getattr(fleet, request.match_info["name"])
        return web.json_response({"result": await method(*await request.json())})
    except Exception as error:
        return web.json_response({"error": repr(error)})


fleet, app = Fleet(), web.Application()
app.add_routes([web.post("/fleet/{name}", steer), web.static("/files", "/files")])
web.run_app(app, port=8000)
