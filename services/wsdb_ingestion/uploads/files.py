"""An upload's files. They come in parts, and wait in the store, where any replica can get them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import sqlalchemy as sa
from pydantic import AfterValidator, BaseModel, Field

from wsdb_ingestion.tables import upload_parts
from wsdb_runtime.errors import ConflictError, InvalidInputError, NotFoundError, shown
from wsdb_runtime.storage.store import upsert

PART_BYTES = 512 << 10  # well within the limit on a request's body
MOST_FILES, MOST_UPLOAD_BYTES = 50, 64 << 20
MOST_NAME_BYTES = 200


def _checked_name(name: str) -> str:
    if not name.strip(".") or len(name.encode()) > MOST_NAME_BYTES:
        raise ValueError(f"{shown(name)} cannot name a file")
    return name


class UploadedFile(BaseModel, extra="forbid"):
    name: Annotated[
        str,
        Field(min_length=1, max_length=MOST_NAME_BYTES, pattern=r"^[^/\\\x00-\x1f\x7f]+$"),
        AfterValidator(_checked_name),
    ] = Field(description="With no folder")
    size_bytes: int = Field(ge=0)

    @property
    def part_count(self) -> int:
        return math.ceil(self.size_bytes / PART_BYTES)


def check_sizes(files: Sequence[UploadedFile]) -> None:
    if empty := [each.name for each in files if not each.size_bytes]:
        raise InvalidInputError("bad-file", f"{empty[0]} is empty")
    if sum(each.size_bytes for each in files) > MOST_UPLOAD_BYTES:
        raise InvalidInputError(
            "too-large",
            f"an upload may be {MOST_UPLOAD_BYTES >> 20} MB in all. Zip the files, or run"
            " `wsdb import` on the server.",
        )


def store_part(
    connection: sa.Connection,
    job_id: str,
    files: Sequence[UploadedFile],
    file_number: int,
    part_number: int,
    content: bytes,
) -> None:
    """Files and parts count from 0. A part that is sent again replaces itself."""
    if file_number >= len(files) or part_number >= files[file_number].part_count:
        message = f"this import has no part {part_number} of a file {file_number}"
        raise NotFoundError("no-such-part", message)
    file = files[file_number]
    if len(content) != (due := min(PART_BYTES, file.size_bytes - part_number * PART_BYTES)):
        message = f"part {part_number} of {file.name} should be {due} bytes, not {len(content)}"
        raise InvalidInputError("bad-part", message)
    part = {"job_id": job_id, "file_number": file_number, "part_number": part_number}
    upsert(connection, upload_parts, [part | {"content": content}])


def check_complete(connection: sa.Connection, job_id: str, files: Sequence[UploadedFile]) -> None:
    numbers = sa.select(upload_parts.c.file_number, upload_parts.c.part_number)
    held = {tuple(row) for row in connection.execute(numbers.filter_by(job_id=job_id))}
    for number, file in enumerate(files):
        if missing := [part for part in range(file.part_count) if (number, part) not in held]:
            raise ConflictError("incomplete-upload", f"part {missing[0]} of {file.name} is missing")


def write_files(
    connection: sa.Connection, job_id: str, files: Sequence[UploadedFile], folder: Path
) -> list[Path]:
    """Puts the files together again, each in a folder of its own since two may share a name."""
    check_complete(connection, job_id, files)
    paths = [folder / str(number) / file.name for number, file in enumerate(files)]
    for number, path in enumerate(paths):
        parts = sa.select(upload_parts.c.content).filter_by(job_id=job_id, file_number=number)
        path.parent.mkdir()
        with path.open("wb") as whole:
            whole.writelines(connection.scalars(parts.order_by(upload_parts.c.part_number)))
    return paths
