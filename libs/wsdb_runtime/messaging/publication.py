"""What an owner declares about a compacted topic, so that the topic can be checked and mended."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Generic, NamedTuple

import sqlalchemy as sa

from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import M, Topic


class Recovery(NamedTuple, Generic[M]):
    """Changes that the bus has, and that a store lost when it was restored."""

    events: Sequence[Event[M]]
    """The last for each key."""
    related: Mapping[str, Mapping[str, Any]]
    """The last message for each key of each of the publication's `related` topics, by name."""
    now: datetime


class Publication(ABC, Generic[M]):
    """Says what the owner's tables imply for one topic, and how to take its events back."""

    topic: Topic[M]
    listing: sa.Select[Any] | None = None
    """Selects the columns that make each key when joined by slashes. An index should cover them."""
    closing_key: str | None = None
    """A key that no row lists. It is sent again after any other, as a version follows entities."""
    related: Sequence[Topic[Any]] = ()
    """Other topics that `take_back` needs to see."""
    may_start_empty = False
    """An earlier release did not publish the topic, so filling it at the start is no repair."""

    @abstractmethod
    def implied(self, connection: sa.Connection, keys: Collection[str]) -> Mapping[str, M]:
        """Returns the message that the tables imply for each of these keys that they know."""

    @abstractmethod
    def retraction(self, key: str) -> M | None:
        """Returns the message that says that nothing has this key, if there is such a message."""

    @abstractmethod
    def is_retraction(self, message: M) -> bool: ...

    @abstractmethod
    def take_back(self, connection: sa.Connection, recovery: Recovery[M]) -> Collection[str]:
        """Writes lost changes into the tables.

        Where an event says too little for that, this keeps the more protective state instead. It
        returns the keys for which it did so.
        """

    def says_the_same(self, published: Event[M], implied: M) -> bool:
        return published.message == implied

    def is_final(self, message: M) -> bool:
        """Says whether a lost event is taken back even if its key has been written since."""
        return False

    def before_overruling(
        self, connection: sa.Connection, events: Sequence[Event[M]], now: datetime
    ) -> None:
        """Sees the events that differ from the tables, before the tables' word replaces them."""
