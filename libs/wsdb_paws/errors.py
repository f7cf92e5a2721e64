"""Error codes (RFC 7545 5.17, and JSON-RPC 2.0)."""

from enum import IntEnum
from typing import Any

MOST_MESSAGE_OCTETS = 128


class ErrorCode(IntEnum):
    VERSION = -101
    UNSUPPORTED = -102
    UNIMPLEMENTED = -103
    OUTSIDE_COVERAGE = -104
    DATABASE_CHANGE = -105
    MISSING = -201
    INVALID_VALUE = -202
    UNAUTHORIZED = -301
    NOT_REGISTERED = -302
    PARSE_ERROR = -32700
    INVALID_REQUEST = -32600
    METHOD_NOT_FOUND = -32601
    INVALID_PARAMS = -32602
    INTERNAL_ERROR = -32603


class PawsError(Exception):
    def __init__(self, code: ErrorCode, message: str, data: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.data = data

    def to_json(self) -> dict[str, Any]:
        error = {"code": int(self.code), "message": truncated(str(self))}
        return error if self.data is None else error | {"data": self.data}


def missing(*parameters: str) -> PawsError:
    message = f"missing: {', '.join(parameters)}"
    return PawsError(ErrorCode.MISSING, message, {"parameters": list(parameters)})


def truncated(text: str) -> str:
    """The limit counts octets, and a character must not be cut in two."""
    return text.encode()[:MOST_MESSAGE_OCTETS].decode(errors="ignore")
