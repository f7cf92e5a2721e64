"""Replies that hold a whole table. A worker process writes each to a file, which is then sent."""

import asyncio
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from fastapi.responses import StreamingResponse

from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.concurrency.workers import Lane, WorkerPool

# Its size is set by the database and not by the caller, so the limit is only for a fault.
EXPORTING = Lane(workers=2, cpu_s=600, niceness=10, memory_mb=16_000)
CHUNK_BYTES = 1 << 18


class Exports:
    def __init__(self, *modules: str) -> None:
        self._workers = WorkerPool("the export", [__name__, *modules], lanes=(EXPORTING,))

    async def response(
        self, media_type: str, content_of: Callable[..., str | bytes], *arguments: object
    ) -> StreamingResponse:
        with tempfile.TemporaryDirectory(prefix="wsdb-") as folder:
            path = Path(folder, "export")
            async with until_abandoned():
                size = await self._workers.call(None, _write, path, content_of, arguments)
            file = await asyncio.to_thread(path.open, "rb")  # it outlives its name
        return StreamingResponse(_chunks(file), 200, {"Content-Length": str(size)}, media_type)


def _write(
    path: Path, content_of: Callable[..., str | bytes], arguments: tuple[object, ...]
) -> int:
    content = content_of(*arguments)
    return path.write_bytes(content.encode() if isinstance(content, str) else content)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk
