"""From a path to text: folders, gzip, zip and encodings."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from wsdb_runtime.errors import InvalidInputError

MOST_BYTES = 256 << 20  # of one file, and of all that one archive unpacks to
MOST_ARCHIVE_MEMBERS = 1000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "META-INF/manifest.xml"}
_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"


class BadFileError(InvalidInputError):
    def __init__(self, message: str) -> None:
        super().__init__("bad-file", message)


@dataclass(frozen=True)
class UserFile:
    name: str
    content: bytes

    def text(self) -> str:
        """Decoded, with every line ending as a line feed."""
        if self.content.startswith(_OLD_WORKBOOK_MAGIC):
            raise _is_a_workbook(self.name)
        try:
            text = _decode(self.content)
        except UnicodeError as error:
            raise BadFileError(f"{self.name} is damaged or is not text: {error}") from error
        text = text.rstrip("\0\x1a")
        if "\0" in text:
            raise BadFileError(f"{self.name} is not a text file")
        return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_files(path: Path) -> list[UserFile]:
    """The file at a path or, for a zip, the files inside it."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise _too_large(path.name)
        with path.open("rb") as file:
            content = _read_within_limit(file, path.name)
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(content)) as unpacked:
                content = _read_within_limit(unpacked, path.name)
        if content.startswith(b"PK\x03\x04"):
            return list(_unzip(content, path.name))
    except (EOFError, RuntimeError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        raise BadFileError(
            f"{path.name} cannot be unpacked. Was it cut short? ({error})"
        ) from error
    except OSError as error:
        raise BadFileError(f"{path} cannot be read: {error.strerror}") from error
    return [UserFile(path.name, content)]


def read_one_file(path: Path) -> UserFile:
    """A KMZ is a zip with one KML file, and perhaps its icons."""
    files = read_files(path)
    files = [file for file in files if file.name.lower().endswith(".kml")] or files
    if len(files) != 1:
        raise BadFileError(f"{path.name} holds {len(files)} files; one is needed")
    return files[0]


def is_clutter(relative_path: PurePosixPath | Path) -> bool:
    """What operating systems and editors leave beside a user's files."""
    return any(part.startswith((".", "__MACOSX", "~$")) for part in relative_path.parts)


def _unzip(content: bytes, name: str) -> Iterator[UserFile]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
            raise _is_a_workbook(name)
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > MOST_ARCHIVE_MEMBERS:
            raise BadFileError(f"{name} holds more than {MOST_ARCHIVE_MEMBERS} files")
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise _too_large(name)
        for member in members:
            if not is_clutter(PurePosixPath(member.filename)):
                with archive.open(member) as file:
                    yield UserFile(f"{name}/{member.filename}", file.read(member.file_size + 1))


def _read_within_limit(file: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise _too_large(name)
    return content


def _decode(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    start = content[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 3:
            return content.decode(encoding)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Every field that decides a grant is ASCII, so a wrong code page can only misspell a name.
        return content.decode("cp1252", errors="replace")


def _too_large(name: str) -> BadFileError:
    return BadFileError(f"{name} is too large: the limit is {MOST_BYTES >> 20} MB, unpacked")


def _is_a_workbook(name: str) -> BadFileError:
    return BadFileError(f"{name} is a spreadsheet workbook. Save it as CSV.")
