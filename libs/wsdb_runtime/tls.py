"""TLS that follows its files, so that a renewed certificate needs no restart."""

import logging
import ssl
from pathlib import Path
from typing import Any, Self

from wsdb_runtime.errors import InvalidInputError

log = logging.getLogger(__name__)


class RenewingContext(ssl.SSLContext):
    """Gives each new connection of an event loop the last sound state of the files.

    A context cannot forget an authority, and a bad pair spoils it, so each state has its own.
    """

    def __new__(cls, *_arguments: Any) -> Self:
        return super().__new__(cls, ssl.PROTOCOL_TLS_CLIENT)

    def __init__(
        self, name: str, purpose: ssl.Purpose, cert: Path | None, key: Path | None, ca: Path | None
    ) -> None:
        """`name` says whose files they are, in messages."""
        self._name, self._purpose, self._files = name, purpose, (cert, key, ca)
        self._loaded = self._last_tried = self._stamps()
        try:
            self._current = self._load(password=None)
        except OSError as error:
            raise InvalidInputError("bad-setting", f"{name} cannot be used: {error}") from error

    def wrap_bio(self, *arguments: Any, **options: Any) -> ssl.SSLObject:
        if (stamps := self._stamps()) != self._loaded:
            try:
                # With no password, OpenSSL would wait at the terminal for an encrypted key's.
                self._current, self._loaded = self._load(password=""), stamps
                log.info("%s have been renewed", self._name)
            except OSError as error:
                if stamps != self._last_tried:
                    log.error("%s cannot be used, so the earlier ones stay: %s", self._name, error)
            self._last_tried = stamps
        return self._current.wrap_bio(*arguments, **options)

    def _load(self, password: str | None) -> ssl.SSLContext:
        cert, key, ca = self._files
        context = ssl.create_default_context(self._purpose, cafile=ca)  # TLS 1.2 and later
        if cert:
            context.load_cert_chain(cert, key, password)
        return context

    def _stamps(self) -> list[object]:
        return [_stamp(each) for each in self._files if each]


def _stamp(path: Path) -> object:
    """Identifies a state of a file. It follows links, which is how Kubernetes swaps a Secret."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
