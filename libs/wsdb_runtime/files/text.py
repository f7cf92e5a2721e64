"""From a path to text: folders, gzip, zip, workbooks and encodings."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from wsdb_runtime.errors import InvalidInputError

MOST_BYTES = 256 << 20  # of one file, unpacked
MOST_LINES = 10_000_000  # of a file that is held whole
MOST_UPLOADED_BYTES = 4 << 20
MOST_UPLOADED_BYTES_IN_ALL = 16 << 20
MOST_WORKBOOK_BYTES = 64 << 20
MOST_STREAMED_BYTES = 4 << 30
HEAD_BYTES = 1 << 16
MOST_ARCHIVE_MEMBERS = 1000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "META-INF/manifest.xml"}
_BOUNDED_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
_GZIP_MAGIC = b"\x1f\x8b"
_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"


class BadFileError(InvalidInputError):
    def __init__(self, message: str) -> None:
        super().__init__("bad-file", message)


@dataclass(frozen=True)
class UserFile:
    name: str
    content: bytes | Callable[[], AbstractContextManager[IO[bytes]]]
    """The bytes, or how to open them: nothing is unpacked until it is wanted."""
    size: int = 0
    """Unpacked, where that is known beforehand."""

    def text(self) -> str:
        """The file's text, decoded, with every line ending as a line feed."""
        self.head()  # a file that is not text is refused before it is unpacked
        text = self._as_text(content := self.read(), _encoding(content))
        if text.count("\n") > MOST_LINES:
            raise BadFileError(f"{self.name} is too large: the limit is {MOST_LINES:,} lines")
        return text

    def read(self) -> bytes:
        if self.size > MOST_BYTES or len(content := self._read(MOST_BYTES + 1)) > MOST_BYTES:
            raise _too_large(self.name, MOST_BYTES)
        return content

    def head(self) -> str:
        content = self._read(HEAD_BYTES)
        if content.startswith(_OLD_WORKBOOK_MAGIC):
            raise _is_a_workbook(self.name)
        if len(content) == HEAD_BYTES and not content.strip(b"\0"):
            raise BadFileError(f"{self.name} is not a text file")
        return self._as_text(content, _encoding(content))

    def lines(self) -> Iterator[str]:
        """Yields the text a line at a time, for a file that is too large to hold in memory."""
        encoding, characters = _encoding(self._read(HEAD_BYTES)), 0
        with self._opened() as file:
            reader = io.TextIOWrapper(file, encoding, errors="replace")
            while line := reader.readline(HEAD_BYTES):
                if max(self.size, characters := characters + len(line)) > MOST_STREAMED_BYTES:
                    raise _too_large(self.name, MOST_STREAMED_BYTES)
                yield line.replace("\ufeff", "").replace("\0", "").rstrip("\n")

    def _as_text(self, content: bytes, encoding: str) -> str:
        text = content.decode(encoding, errors="replace").rstrip("\0\x1a")
        if "\0" in text:
            raise BadFileError(f"{self.name} is not a text file")
        return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")

    def _read(self, most_bytes: int) -> bytes:
        with self._opened() as file:
            return file.read(most_bytes)

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        with (
            _reading(self.name),
            io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content() as file,
        ):
            yield file


def read_files(path: Path) -> list[UserFile]:
    """The file at a path or, for a zip, the files inside it. Each sheet of a workbook is a file."""
    with _reading(str(path)), path.open("rb") as file:
        if not path.is_file():  # a pipe can be read only once
            return [UserFile(path.name, file.read(MOST_BYTES + 1))]
        magic = file.read(4)
        if magic.startswith(_GZIP_MAGIC):
            return [UserFile(path.name, lambda: cast("IO[bytes]", gzip.GzipFile(path)))]
        if is_zip(magic) and _is_xlsx(path.name, path, MOST_WORKBOOK_BYTES):
            return _sheets_in(path.name, file)
        if is_zip(magic):
            return _unzip(path.name, partial(zipfile.ZipFile, path))
        return [UserFile(path.name, lambda: path.open("rb"), path.stat().st_size)]


def read_one_file(path: Path) -> UserFile:
    """Reads a path that must hold one file. A KMZ counts as its KML, without its icons."""
    return _only_one(path.name, read_files(path))


def uploaded_file(name: str, body: bytes) -> UserFile:
    """As `read_one_file`, for the body of a request."""
    return _only_one(name, uploaded_files(name, body))


def uploaded_tables(
    name: str, body: bytes, most_workbook_bytes: int = MOST_UPLOADED_BYTES_IN_ALL
) -> list[UserFile]:
    """As `uploaded_files`, but the body may be gzip, or a workbook whose sheets are each a file."""
    with _reading(name):
        if body.startswith(_GZIP_MAGIC):
            with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
                if len(content := file.read(MOST_UPLOADED_BYTES + 1)) > MOST_UPLOADED_BYTES:
                    raise _too_large(name, MOST_UPLOADED_BYTES)
            return [UserFile(name, content)]
        if is_zip(body) and _is_xlsx(name, io.BytesIO(body), most_workbook_bytes):
            return _sheets_in(name, io.BytesIO(body))
    return uploaded_files(name, body)


def uploaded_files(name: str, body: bytes, suffixes: tuple[str, ...] = ()) -> list[UserFile]:
    """As `read_files`, for the body of a request.

    Given `suffixes`, a zip's other files are listed as empty, and count against no limit.
    """
    if not is_zip(body):
        return [UserFile(name, body)]
    with _reading(name):
        files = _unzip(name, lambda: zipfile.ZipFile(io.BytesIO(body)), bool(suffixes))
    if suffixes and len(files) > 1:
        files = [f if f.name.lower().endswith(suffixes) else UserFile(f.name, b"") for f in files]
    # zipfile reads no more of a member than its stated size.
    if any(file.size > MOST_UPLOADED_BYTES for file in _wanted(files)):
        raise _too_large(name, MOST_UPLOADED_BYTES)
    if sum(file.size for file in _wanted(files)) > MOST_UPLOADED_BYTES_IN_ALL:
        raise _too_large(name, MOST_UPLOADED_BYTES_IN_ALL)
    return _wanted(files)


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def _only_one(name: str, files: list[UserFile]) -> UserFile:
    if len(files := _wanted(files)) != 1:
        raise BadFileError(f"{name} holds {len(files)} files; one is needed")
    return files[0]


def _wanted(files: list[UserFile]) -> list[UserFile]:
    """Leaves out the icons of a KMZ, and keeps its KML."""
    return [file for file in files if file.name.lower().endswith(".kml")] or files


def is_clutter(relative_path: PurePosixPath | Path) -> bool:
    """Whether a file is one that an operating system or an editor leaves beside a user's own."""
    return any(part.startswith((".", "__MACOSX", "~$")) for part in relative_path.parts)


def _is_xlsx(name: str, file: Path | IO[bytes], most_bytes: int) -> bool:
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return False
        if sum(member.file_size for member in _members_of(name, archive)) > most_bytes:
            raise _too_large(name, most_bytes)
        return True


def _sheets_in(name: str, workbook: IO[bytes]) -> list[UserFile]:
    from wsdb_runtime.files.workbooks import sheets_as_csv  # slow to import

    try:
        sheets = list(sheets_as_csv(workbook))
    except ValueError as error:
        raise BadFileError(f"{name} cannot be read: {error}. Save it as CSV.") from error
    if not sheets:
        raise BadFileError(f"{name} is empty")
    return [UserFile(f"{name}/{title}", text.encode()) for title, text in sheets]


def _unzip(
    name: str, open_archive: Callable[[], zipfile.ZipFile], may_be_workbook: bool = False
) -> list[UserFile]:
    @contextmanager
    def opened(member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        with open_archive() as archive, archive.open(member) as file:
            yield file

    with open_archive() as archive:
        members = _members_of(name, archive)
    if not may_be_workbook and _WORKBOOK_MEMBERS.intersection(
        member.filename for member in members
    ):
        raise _is_a_workbook(name)
    return [
        UserFile(f"{name}/{member.filename}", partial(opened, member), member.file_size)
        for member in members
        if not is_clutter(PurePosixPath(member.filename))
    ]


def _members_of(name: str, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files in a zip, if they are few and each can be unpacked a little at a time."""
    members = [member for member in archive.infolist() if not member.is_dir()]
    # Folders count too, because the whole list is read again each time that a file is opened.
    if max(len(members), len(archive.infolist()) - len(members)) > MOST_ARCHIVE_MEMBERS:
        raise BadFileError(f"{name} holds more than {MOST_ARCHIVE_MEMBERS} files or folders")
    # zipfile unpacks bzip2 and LZMA with no limit, whatever size the member claims to have.
    if any(each.compress_type not in _BOUNDED_METHODS for each in members):
        raise BadFileError(f"{name} is not compressed with Deflate. Make an ordinary zip of it.")
    return members


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, RuntimeError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        raise BadFileError(f"{name} cannot be unpacked. Was it cut short? ({error})") from error
    except OSError as error:
        raise BadFileError(f"{name} cannot be read: {error.strerror}") from error


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 3:
            return encoding
    try:
        codecs.utf_8_decode(content, "strict", False)  # it may end in the middle of a character
    except UnicodeDecodeError:
        text = content[:HEAD_BYTES].decode(errors="replace")
        faults, others = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
        if 0 < faults < others / 2:  # a stray byte among sound letters
            return "utf-8"
        # Every field that decides a grant is ASCII, so a wrong code page can only misspell a name.
        return "cp1252"
    return "utf-8"


def _too_large(name: str, most_bytes: int) -> BadFileError:
    return BadFileError(f"{name} is too large: the limit is {most_bytes >> 20} MB, unpacked")


def _is_a_workbook(name: str) -> BadFileError:
    return BadFileError(
        f"{name} is a kind of workbook that wsdb does not read. Save it as CSV or .xlsx."
    )
