"""The replica of stored geo-fences."""

from collections.abc import Callable

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1.registry_pb2 import Fence
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.errors import NotFoundError, shown
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import FENCES


class FenceReplica:
    topic = FENCES

    def __init__(self, follower: Follower) -> None:
        self._fences: dict[str, Fence] = {}
        self._follower = follower
        follower.add(self)

    async def find(self, caller: Principal, fence_id: str) -> BaseGeometry:
        if fence_id not in self._fences:
            await self._follower.catch_up()
        fence = self._fences.get(fence_id)
        if fence is None or not caller.may_act_for(fence.account):
            raise NotFoundError("no-such-fence", f"this account has no fence {shown(fence_id)}")
        return shapely.from_wkb(fence.geometry)

    def apply(self, event: Event[Fence]) -> None:
        if event.message.geometry:
            self._fences[event.key] = event.message
        else:
            self.distrust(event.key)

    def distrust(self, key: str) -> None:
        self._fences.pop(key, None)

    def retain(self, is_published: Callable[[str], bool]) -> None:
        self._fences = {key: each for key, each in self._fences.items() if is_published(key)}
