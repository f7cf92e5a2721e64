"""Log lines as JSON, with the trace that they belong to, and without keys or personal details."""

import logging
import re
import traceback
from datetime import UTC, datetime

import msgspec

from wsdb_runtime.settings import Settings
from wsdb_runtime.telemetry.tracing import current_trace_id

_RETRYING_LIBRARIES = ("aiokafka", "faust", "mode", "redis")
# Our own messages hold none of these. This is for what a library or a peer puts in an error.
_PRIVATE = re.compile(
    r"\b(wsdb_[0-9a-f]{12,16}_|whsec_)\S+"  # a key, or a webhook's secret
    r"|(?<=://)[^/\s]*@"  # credentials in a URL
    r"|(?<=[?&])(key|token)=[^&\s]+"
    r"|(?<![\w.+'%=-])[\w.+'%=-]+@[\w-]+(\.[\w-]+)+"
)


class JsonFormatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": _PRIVATE.sub("[hidden]", record.getMessage()).strip(),
            "trace_id": current_trace_id(),
        }
        if record.exc_info and (error := record.exc_info[1]):
            line["error"] = _PRIVATE.sub("[hidden]", _described(error))
        return msgspec.json.encode(
            {name: text and text.encode(errors="replace").decode() for name, text in line.items()}
        ).decode()


def start_logging(settings: Settings, service: str) -> None:
    handler, level = logging.StreamHandler(), settings.log_level.upper()
    handler.setFormatter(JsonFormatter(service))
    # Never lower: libraries would write out the very records that they handle.
    logging.basicConfig(level="INFO" if level == "DEBUG" else level, handlers=[handler])
    for library in ("alembic", "httpx", "httpx2", "uvicorn") if level == "INFO" else ():
        logging.getLogger(library).setLevel(logging.WARNING)
    # Through an outage these log every retry. We report the outage once ourselves.
    for library in () if level == "DEBUG" else _RETRYING_LIBRARIES:
        logging.getLogger(library).setLevel(logging.CRITICAL)


def _described(error: BaseException) -> str:
    """Describes an exception for a log.

    Its text can quote a user's input, so only that of an OSError is kept.
    """
    parts: list[str] = []
    cause: BaseException | None = error
    while cause and len(parts) < 5:
        name = f"{type(cause).__module__}.{type(cause).__qualname__}".removeprefix("builtins.")
        frames = "".join(traceback.format_tb(cause.__traceback__))
        parts.append(f"{frames}{name}: {cause}" if isinstance(cause, OSError) else frames + name)
        cause = cause.exceptions[0] if isinstance(cause, ExceptionGroup) else cause.__cause__
    return "Traceback (most recent call last):\n" + "\ncaused by\n".join(parts)
