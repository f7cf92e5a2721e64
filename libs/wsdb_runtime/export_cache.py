"""Keeps the files of the public export, which anyone may ask for and which are slow to write."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

SLOW_S = 0.05
REST_RATIO = 10


class _Written(NamedTuple):
    content: bytes
    version: int | None
    rests_until_s: float


class ExportCache:
    """Writes one file at a time, so that a crowd of callers costs no more than one."""

    def __init__(self, timer: Callable[[], float] = time.monotonic) -> None:
        self._files: dict[str, _Written] = {}
        self._timer, self._lock = timer, threading.Lock()

    def get(self, name: str, write: Callable[[], str], version: int | None = None) -> bytes:
        """A file is kept while its `version` lasts.

        One with no version is written afresh, unless it was slow to write. Then it is kept for
        REST_RATIO times as long as that took.
        """
        with self._lock:
            kept, started_s = self._files.get(name), self._timer()
            is_same = kept is not None and kept.version == version
            if kept and is_same and (version is not None or started_s < kept.rests_until_s):
                return kept.content
            content, ended_s = write().encode(), self._timer()
            rest_s = REST_RATIO * (ended_s - started_s) if ended_s - started_s > SLOW_S else 0
            self._files[name] = _Written(content, version, ended_s + rest_s)
            return content
