"""Makes a trial poll, which takes a device's path through the service and leaves no grant."""

from collections.abc import Iterator
from dataclasses import replace

from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.grant_events import Granted, GrantEvents
from wsdb_availability.paws.methods import Methods
from wsdb_availability.paws.rechecks import Rechecks
from wsdb_geo.earth import Position
from wsdb_paws import rpc
from wsdb_paws.parameters import Descriptor
from wsdb_paws.requests import read_request
from wsdb_protection.coverage import NotServedError
from wsdb_protection.replica import Snapshot
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.waiting import paced

MOST_PLACES_TRIED = 20

_CALLER = Principal("trial", Role.DEVICE, "trial")


class _AnyModel(Admission):
    """Admits the trial's invented model. The list of real ones has a check of its own."""

    async def check_certified(self, *descriptors: Descriptor | None) -> None:
        pass


class _Unrecorded(GrantEvents):
    def __init__(self) -> None:
        pass

    def record(self, granted: Granted) -> None:
        pass


class Trial:
    def __init__(self, methods: Methods) -> None:
        admission, self._answers = _AnyModel(**vars(methods.admission)), methods.answers
        polls = replace(
            methods.polls, admission=admission, rechecks=Rechecks(), events=_Unrecorded()
        )
        self._methods = replace(methods, polls=polls)
        self._answered_at: Position | None = None

    async def answered_place(self) -> Position:
        """Polls at places that should be served until one is answered, or raises the refusal."""
        refusal = NotServedError("no-terrain", "there is no terrain anywhere in the area served")
        tried = 0
        async for place in paced(self._places(snapshot := self._answers.snapshot())):
            if not (
                any(self._answers.terrain.windows_at(place)) and snapshot.coverage.covers(place)
            ):
                continue
            try:
                await self._poll(place)
            except NotServedError as error:
                refusal = error
                if (tried := tried + 1) == MOST_PLACES_TRIED:
                    break
            else:
                self._answered_at = place
                return place
        raise refusal

    def _places(self, snapshot: Snapshot) -> Iterator[Position]:
        """Yields the middle of each window of terrain and, in case all are at sea, the stations."""
        if self._answered_at:
            yield self._answered_at
        for window in self._answers.terrain.windows:
            south, north, west, east = window.bounds
            yield Position(round((south + north) / 2, 4), round((west + east) / 2, 4))
        if self._answers.terrain.windows:
            yield from (each.site for each in snapshot.transmitters.all)

    async def _poll(self, place: Position) -> None:
        params = {
            "type": rpc.Method.GET_SPECTRUM.request_type,
            "version": "1.0",
            "deviceDesc": {"serialNumber": "1", "fccId": "TRIAL", "fccTvbdDeviceType": "MODE_2"},
            "location": {"point": {"center": {"latitude": place.lat, "longitude": place.lon}}},
        }
        request = read_request(rpc.Call(rpc.Method.GET_SPECTRUM, params))
        await self._methods.result(_CALLER, request)
        self._answers.ground(place)  # which a fixed device needs, and a kept answer does not read
