"""One delivery, as a sender needs it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

import msgspec

SEND_TIMEOUT_S = 15
MOST_CHARACTERS = 300  # that are kept of a receiver's answer


class UndeliveredError(Exception):
    """An attempt at delivery failed. Its message says why, and is kept with the attempt."""

    def __init__(self, why: str, retry_after_s: float = 0, is_gone: bool = False) -> None:
        super().__init__(why[:MOST_CHARACTERS].replace("\0", ""))
        self.retry_after_s, self.is_gone = retry_after_s, is_gone


@dataclass(frozen=True)
class OutgoingMessage:
    delivery_id: str
    attempt: int
    account: str
    method: str
    target: str
    secret: str | None
    message_id: str
    type: str
    created_at: datetime
    subject: str
    text: str
    data: dict[str, Any]
    traceparent: str | None = None
    caused_by: str = ""
    """The account whose action led to it."""


class Sender(Protocol):
    async def send(self, outgoing: OutgoingMessage) -> str:
        """Returns the receiver's acceptance, or raises UndeliveredError."""


def payload(message_type: str, created_at: datetime, data: dict[str, Any]) -> bytes:
    """The JSON body of a webhook or a streamed event, in the shape of Standard Webhooks."""
    return msgspec.json.encode({"type": message_type, "timestamp": created_at, "data": data})
