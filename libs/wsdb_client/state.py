"""The file in which a radio keeps what it must not forget when it restarts."""

import hashlib
import json
import logging
import os
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import msgspec

from wsdb_client.airtime import SavedAirtime
from wsdb_client.schedule import Answer

log = logging.getLogger("wsdb_client")

VERSION = 1
# How often the time is noted while there is an answer, to show a clock that has gone back.
TIME_NOTED_EVERY = timedelta(seconds=60)


class State(msgspec.Struct, frozen=True):
    radio: tuple[str, str]
    """Its FCC ID and serial number."""
    time: datetime
    clock_error: timedelta
    airtime: SavedAirtime
    database: str
    """A digest of the addresses that it was given, from which `addresses` have been learnt."""
    addresses: dict[str, str | None]
    question: str
    """A digest of its profile and rules, for which `answer` holds."""
    answer: Answer | None
    fence_wkb: bytes | None


class _Envelope(msgspec.Struct):
    version: int
    sha256: str = ""
    state: msgspec.Raw = msgspec.Raw()


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


class StateFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).resolve()  # or a link to a writable disk would itself be replaced
        if os.path.lexists(self._path) and not self._path.is_file():
            raise ValueError(f"state_file must name a file, and {path} is not one")
        self._written: State | None = None
        self.lock = threading.Lock()
        """Held from making a state to writing it, so that an older cannot replace a newer."""
        self.why_unread: str | None = None
        self.why_unwritten: str | None = None

    def read(self, radio: tuple[str, str]) -> State | None:
        """A file that is of no use is kept, beside the new one, for someone to look at."""
        try:
            return _decoded(self._path.read_bytes(), radio)
        except FileNotFoundError:
            return None
        except (OSError, ValueError) as error:
            self.why_unread = f"its state in {self._path} was not used: {error}"
            log.warning("%s", self.why_unread)
        with suppress(OSError):
            self._path.replace(f"{self._path}.unused")
        return None

    def write(self, state: State) -> None:
        """Returns once a power cut can no longer undo it. A failure is kept in `why_unwritten`."""
        if (last := self._written) and last == msgspec.structs.replace(state, time=last.time):
            is_recent = timedelta() <= state.time - last.time < TIME_NOTED_EVERY
            if is_recent or state.answer is None:
                return
        try:
            self._replace(_encoded(state))
        except OSError as error:
            reason = f"its state cannot be written to {self._path}: {error}"
            if reason != self.why_unwritten:
                log.warning("%s", reason)
            self._written, self.why_unwritten = None, reason
            # The old file may hold a withdrawn grant. Removing it works even on a full disk, and
            # loses nothing if the ledger has every burst.
            if not state.airtime.unreported:
                with suppress(OSError):
                    self._path.unlink()
        else:
            self._written, self.why_unwritten = state, None

    def _replace(self, content: bytes) -> None:
        draft = Path(f"{self._path}.new")
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        if os.name == "posix":
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def _encoded(state: State) -> bytes:
    content = msgspec.json.encode(state, enc_hook=float)  # a position may be NumPy's
    return msgspec.json.encode(
        _Envelope(VERSION, hashlib.sha256(content).hexdigest(), msgspec.Raw(content))
    )


def _decoded(content: bytes, radio: tuple[str, str]) -> State:
    try:
        envelope = msgspec.json.decode(content, type=_Envelope)
        if envelope.version != VERSION:
            raise ValueError(f"it is of version {envelope.version}; this client reads {VERSION}")
        if hashlib.sha256(envelope.state).hexdigest() != envelope.sha256:
            raise ValueError("it is damaged, or has been edited")
        state = msgspec.json.decode(envelope.state, type=State)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"it is cut short or damaged ({error})") from error
    if state.radio != radio:
        raise ValueError(f"it belongs to another radio, {' '.join(state.radio)}")
    return state
