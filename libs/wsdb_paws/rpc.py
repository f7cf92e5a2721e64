"""The JSON-RPC envelope (RFC 7545 6.1)."""

import codecs
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import msgspec

from wsdb_paws.errors import ErrorCode, PawsError

Json = dict[str, Any]

MOST_CALLS = 100
# Parts of a request are echoed, so what could be read must also be safe to write.
DEEPEST_NESTING = 32
# The time to read a body depends on how many values it holds, far more than on its bytes.
MOST_VALUES = 20_000
MOST_DIGITS = 500  # Python converts a long integer in quadratic time

_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class Method(StrEnum):
    INIT = "spectrum.paws.init"
    REGISTER = "spectrum.paws.register"
    GET_SPECTRUM = "spectrum.paws.getSpectrum"
    GET_SPECTRUM_BATCH = "spectrum.paws.getSpectrumBatch"
    NOTIFY_SPECTRUM_USE = "spectrum.paws.notifySpectrumUse"
    VERIFY_DEVICE = "spectrum.paws.verifyDevice"

    @property
    def request_type(self) -> str:
        return _MESSAGE_TYPES[self][0]

    @property
    def response_type(self) -> str:
        return _MESSAGE_TYPES[self][1]


_MESSAGE_TYPES = {
    Method.INIT: ("INIT_REQ", "INIT_RESP"),
    Method.REGISTER: ("REGISTRATION_REQ", "REGISTRATION_RESP"),
    Method.GET_SPECTRUM: ("AVAIL_SPECTRUM_REQ", "AVAIL_SPECTRUM_RESP"),
    Method.GET_SPECTRUM_BATCH: ("AVAIL_SPECTRUM_BATCH_REQ", "AVAIL_SPECTRUM_BATCH_RESP"),
    Method.NOTIFY_SPECTRUM_USE: ("SPECTRUM_USE_NOTIFY", "SPECTRUM_USE_RESP"),
    Method.VERIFY_DEVICE: ("DEV_VALID_REQ", "DEV_VALID_RESP"),
}
_METHODS = {each.value: each for each in Method}


@dataclass(frozen=True, slots=True)
class Call:
    method: Method
    params: Json

    @property
    def key(self) -> str | None:
        """Some clients put their API key among the parameters."""
        key = self.params.get("key")
        return key if isinstance(key, str) else None


def decode_body(body: bytes) -> Any:
    """One call, or a list of them."""
    body = body.removeprefix(codecs.BOM_UTF8)
    containers = body.count(b"{") + body.count(b"[")
    if len(body) > MOST_VALUES:
        _check_cost(body, containers)
    try:
        document = msgspec.json.decode(body)
    except msgspec.ValidationError as error:
        raise PawsError(ErrorCode.INVALID_VALUE, f"a number is not finite: {error}") from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise PawsError(ErrorCode.PARSE_ERROR, _where_it_broke(body, error)) from error
    except RecursionError:
        raise _too_deep() from None
    if containers > DEEPEST_NESTING and _is_too_deep(document):
        raise _too_deep()
    if isinstance(document, list) and not 1 <= len(document) <= MOST_CALLS:
        raise PawsError(ErrorCode.INVALID_REQUEST, f"a batch holds 1 to {MOST_CALLS} calls")
    return document


def id_of(message: Any) -> str | int | float | None:
    """PAWS wants a string, but JSON-RPC libraries send numbers, and echoing one harms nothing."""
    call_id = message.get("id") if isinstance(message, dict) else None
    return call_id if type(call_id) in (str, int, float) else None


def read_call(message: Any) -> Call:
    if not isinstance(message, dict) or not isinstance(name := message.get("method"), str):
        raise PawsError(ErrorCode.INVALID_REQUEST, "a call is a JSON object with a method")
    if message.get("jsonrpc", "2.0") != "2.0":
        raise PawsError(ErrorCode.INVALID_REQUEST, 'jsonrpc must be "2.0"')
    if (method := _METHODS.get(name)) is None:
        raise PawsError(ErrorCode.METHOD_NOT_FOUND, f"there is no method {name[:80]}")
    if not isinstance(params := message.get("params"), dict):
        raise PawsError(ErrorCode.INVALID_PARAMS, "params must be one JSON object")
    return Call(method, params)


def success(call_id: object, method: Method, result: Json) -> Json:
    typed = {"type": method.response_type, "version": "1.0", **result}
    return {"jsonrpc": "2.0", "id": call_id, "result": typed}


def failure(call_id: object, error: PawsError) -> Json:
    return {"jsonrpc": "2.0", "id": call_id, "error": error.to_json()}


def _check_cost(body: bytes, containers: int) -> None:
    """Refuses a body that would be slow to decode, without decoding it."""
    if containers + body.count(b",") > MOST_VALUES:
        message = (
            f"the body has over {MOST_VALUES} JSON values, nested or listed; send less at once"
        )
        raise PawsError(ErrorCode.INVALID_REQUEST, message)
    if b"0" * (MOST_DIGITS + 1) in body.translate(_DIGITS_AS_ZEROS):
        message = f"the body has a number of over {MOST_DIGITS} digits"
        raise PawsError(ErrorCode.INVALID_REQUEST, message)


def _where_it_broke(body: bytes, error: Exception) -> str:
    if not (offset := re.search(r"\(byte (\d+)\)", str(error))):
        return f"the body is not valid JSON: {error} (byte {len(body)})"
    return f"{error}, at {body[int(offset[1]) :][:16].decode(errors='replace')!r}"


def _is_too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(DEEPEST_NESTING):
        inner: list[Any] = []
        for each in level:
            if type(each) is dict:
                inner += each.values()
            elif type(each) is list:
                inner += each
        level = inner
    return bool(level)


def _too_deep() -> PawsError:
    return PawsError(
        ErrorCode.INVALID_REQUEST, f"JSON is nested over {DEEPEST_NESTING} levels deep"
    )
