"""Faust, changed where it would lose events or restore a wrong table."""

import logging
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

import faust
from aiokafka import OffsetAndMetadata, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError
from faust.transport.drivers import aiokafka as driver


class _Consumer(driver.Consumer):
    """Each commit names its topic's id, so that it is never taken for one in a later topic."""

    logger = logging.getLogger("faust.transport")  # or it would log as this module
    app: Any

    async def commit_offsets(self, offsets: Mapping[Any, int]) -> bool:
        """False if the partitions are no longer ours."""
        tagged = {
            TopicPartition(*where): OffsetAndMetadata(offset, self.app.topic_ids[where.topic])
            for where, offset in offsets.items()
        }
        try:
            await self._thread.call_thread(self._thread._ensure_consumer().commit, tagged)
        except (CommitFailedError, IllegalStateError):
            return False
        return True

    async def seek_to_committed(self) -> Any:
        """aiokafka leaves a partition with no commit where it is, past what Faust has dropped."""
        changelogs = self.app.tables.changelog_topics
        inputs = [TopicPartition(*p) for p in self.assignment() if p.topic not in changelogs]
        coordinator = self._thread._ensure_consumer()._coordinator
        commits = await self._thread.call_thread(coordinator.fetch_committed_offsets, inputs)
        offsets = {
            where: commit.offset
            for where, commit in commits.items()
            if commit.metadata in ("", self.app.topic_ids[where.topic])  # 0.1.0 named none
        }
        if uncommitted := [where for where in inputs if where not in offsets]:
            offsets |= await self.earliest_offsets(*uncommitted)
        places = await self.app.resume_from(offsets)
        await self.seek_wait(places)
        return places


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Table(faust.Table):  # type: ignore[type-arg]
    logger = logging.getLogger("faust.tables")
    is_void: Callable[[Any], bool]

    def apply_changelog_batch(self, batch: Iterable[Any]) -> None:
        super().apply_changelog_batch([each for each in batch if not self.is_void(each.message)])


class App(faust.App):
    logger = logging.getLogger("faust.app")

    def __init__(
        self,
        group: str,
        topic_ids: Mapping[str, str],
        resume_from: Callable[[Mapping[Any, int]], Awaitable[Mapping[Any, int]]],
        **options: Any,
    ) -> None:
        """`resume_from` is given the committed offsets, and may answer with earlier ones."""
        super().__init__(group, Table=_Table, **options)
        self.topic_ids, self.resume_from = topic_ids, resume_from

    def FlowControlQueue(self, maxsize: int | None = None, **options: Any) -> Any:  # noqa: N802
        """Events from before a rebalance are told by their generation; none is thrown out."""
        return super().FlowControlQueue(maxsize, **options | {"clear_on_resume": False})

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)
