"""Makes aiokafka treat a socket that uvloop has closed as a broken connection.

Just after a reset, aiokafka still holds the socket. Writing to it then
raises RuntimeError under uvloop, where aiokafka 0.14 expects OSError, and that ends its sender or
fetcher task for good. See https://github.com/aio-libs/aiokafka/issues/1038.
"""

from typing import Any

from aiokafka import conn


class _Connection(conn.AIOKafkaConnection):  # type: ignore[misc]
    def send(self, request: Any, expect_response: bool = True) -> Any:
        if self._writer is not None and self._writer.is_closing():
            self.close(reason=conn.CloseReason.CONNECTION_BROKEN)  # so KafkaConnectionError follows
        return super().send(request, expect_response)


def guard_closed_sockets() -> None:
    """For the whole process, Faust included, because aiokafka has no option for this class."""
    conn.AIOKafkaConnection = _Connection
