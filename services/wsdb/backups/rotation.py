"""A folder of backups, each named for its time, of which only the newest few are kept."""

from datetime import datetime
from pathlib import Path

from wsdb_runtime.errors import NotFoundError

_NAME = "wsdb-%Y%m%dT%H%M%SZ.zip"
_PATTERN = f"wsdb-{'[0-9]' * 8}T{'[0-9]' * 6}Z.zip"


def dated_path(folder: Path, now_utc: datetime) -> Path:
    return folder / now_utc.strftime(_NAME)


def newest_in(folder: Path) -> Path:
    if not (backups := sorted(folder.glob(_PATTERN))):
        raise NotFoundError("no-backup", f"{folder} holds no backup named like wsdb-TIME.zip")
    return backups[-1]


def delete_older(latest: Path, keep: int) -> list[Path]:
    """Deletes the dated backups beside `latest` until `keep` are left, and returns their paths.

    `latest` always stays, even if a wrong clock has dated others after it.
    """
    others = sorted(set(latest.parent.glob(_PATTERN)) - {latest}, reverse=True)
    for path in (surplus := others[keep - 1 :]):
        path.unlink()
    return surplus
