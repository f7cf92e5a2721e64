"""Downloading station files and terrain tiles. An interrupted download goes on where it stopped."""

import urllib.error
import urllib.request
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path

from wsdb_runtime.errors import InvalidInputError, UnavailableError, shown

TIMEOUT_S = 60
CHUNK_BYTES = 1 << 16
MOST_BYTES = 4 << 30

Progress = Callable[[int, int | None], object]
"""Is called with the number of bytes downloaded so far, and the total if it is known."""


def download(url: str, target: Path, progress: Progress, accept: str = "*/*") -> bool:
    """Returns False if the server has no such file. `target` never holds a partial download."""
    if not url.startswith(("http://", "https://")):
        raise InvalidInputError("bad-setting", f"{shown(url, 200)} is not an http(s) address")
    target.parent.mkdir(parents=True, exist_ok=True)
    part, stamp = (target.with_name(f".{target.name}.{each}") for each in ("part", "stamp"))
    try:
        _fetch(url, part, stamp, progress, accept)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and part.exists():
            part.unlink()
            return download(url, target, progress, accept)
        if error.code == HTTPStatus.NOT_FOUND:
            return False
        raise UnavailableError("download", f"{url} answered HTTP {error.code}") from None
    except (OSError, HTTPException) as error:
        raise UnavailableError(
            "download", f"{url} could not be fetched: {error}. Run it again to resume."
        ) from None
    part.replace(target)
    stamp.unlink(missing_ok=True)
    return True


def _fetch(url: str, part: Path, stamp: Path, progress: Progress, accept: str) -> None:
    request = urllib.request.Request(url, headers={"User-Agent": "wsdb", "Accept": accept})
    if part.exists() and stamp.exists() and (validator := stamp.read_text(encoding="latin-1")):
        # With If-Range, a file that has changed comes whole, and two versions are never joined.
        request.add_header("Range", f"bytes={part.stat().st_size}-")
        request.add_header("If-Range", validator)
    with urllib.request.urlopen(request, timeout=TIMEOUT_S) as reply:
        is_resumed = reply.status == HTTPStatus.PARTIAL_CONTENT
        with part.open("ab" if is_resumed else "wb") as file:
            stamp.write_text(
                reply.headers["ETag"] or reply.headers["Last-Modified"] or "", encoding="latin-1"
            )
            total = None if reply.length is None else file.tell() + reply.length
            while chunk := reply.read(CHUNK_BYTES):
                file.write(chunk)
                if max(file.tell(), total or 0) > MOST_BYTES:
                    raise OSError(f"it is over the limit of {MOST_BYTES >> 20} MB")
                progress(file.tell(), total)
            if total is not None and file.tell() != total:
                raise OSError(f"the connection closed after {file.tell()} of {total} bytes")
