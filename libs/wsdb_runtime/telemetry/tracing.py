"""W3C trace context, which every event carries from the action that caused it."""

import logging
import os
import random
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from urllib.parse import unquote

from opentelemetry import trace
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from wsdb_runtime.settings import Settings

log = logging.getLogger(__name__)

EXPORT_TIMEOUT_S = 3

_PROTOCOL = "http/protobuf"
_propagator = TraceContextTextMapPropagator()
_random = random.Random()


class _Recorder:
    """One for the process. The SDK is slow to import, so it waits until a span is wanted."""

    def __init__(self) -> None:
        self.tracer: trace.Tracer | None = None
        self.poll_share = 0.0


_recorder = _Recorder()


@contextmanager
def exporting_traces(settings: Settings, service: str) -> Iterator[None]:
    """To an OTLP receiver, if the settings or the standard OTEL_* variables name one."""
    if not _is_export_wanted(settings):
        yield
        return
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import OTELResourceDetector, Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor

    pairs = (each.partition("=") for each in settings.otlp_headers.get_secret_value().split(","))
    # The SDK reads the standard variable for whatever is None here.
    url = settings.otlp_url
    exporter = OTLPSpanExporter(
        url and url.rstrip("/").removesuffix("/v1/traces") + "/v1/traces",
        headers={name.strip(): unquote(value.strip()) for name, _, value in pairs if value} or None,
        timeout=None if _exporter_variable("TIMEOUT") else EXPORT_TIMEOUT_S,
    )
    resource = Resource.create({"service.name": service}).merge(OTELResourceDetector().detect())
    delay_ms = None if os.environ.get("OTEL_BSP_SCHEDULE_DELAY") else 1000
    provider = TracerProvider(resource=resource, shutdown_on_exit=False)
    provider.add_span_processor(BatchSpanProcessor(exporter, schedule_delay_millis=delay_ms))
    _recorder.tracer, _recorder.poll_share = provider.get_tracer("wsdb"), settings.traced_poll_share
    try:
        yield
    finally:
        _recorder.tracer, _recorder.poll_share = None, 0
        provider.shutdown()


def _is_export_wanted(settings: Settings) -> bool:
    is_disabled = os.environ.get("OTEL_SDK_DISABLED", "").lower() == "true"
    if is_disabled or os.environ.get("OTEL_TRACES_EXPORTER") == "none":
        return False
    if settings.otlp_url or not _exporter_variable("ENDPOINT"):
        return bool(settings.otlp_url)
    if (protocol := _exporter_variable("PROTOCOL") or _PROTOCOL) != _PROTOCOL:
        log.warning("no traces are sent: wsdb speaks OTLP as %s, and not %s", _PROTOCOL, protocol)
    return protocol == _PROTOCOL


def _exporter_variable(name: str) -> str | None:
    for_traces = os.environ.get(f"OTEL_EXPORTER_OTLP_TRACES_{name}")
    return for_traces or os.environ.get(f"OTEL_EXPORTER_OTLP_{name}")


def span(
    name: str,
    parent: Mapping[str, str] | None = None,
    kind: trace.SpanKind = trace.SpanKind.INTERNAL,
) -> AbstractContextManager[trace.Span]:
    """An exception's text can hold personal details, so it is left out."""
    context = _propagator.extract(dict(parent)) if parent else None
    if _recorder.tracer:
        return _recorder.tracer.start_as_current_span(
            name, context, kind, record_exception=False, set_status_on_exception=False
        )
    # Nothing is recorded here, but logs and events still need an id.
    known = trace.get_current_span(context).get_span_context()
    fresh = trace.SpanContext(_random.getrandbits(128), _random.getrandbits(64), is_remote=False)
    return trace.use_span(trace.NonRecordingSpan(known if known.is_valid else fresh))


def continuing(trace_context: Mapping[str, str]) -> AbstractContextManager[trace.Span]:
    """What is done inside belongs to that trace, with no span of its own."""
    known = trace.get_current_span(_propagator.extract(dict(trace_context)))
    return trace.use_span(known, record_exception=False, set_status_on_exception=False)


def is_poll_traced() -> bool:
    """A span costs a fifth of a poll, so only a share of them get one."""
    return _random.random() < _recorder.poll_share


def is_exporting() -> bool:
    return _recorder.tracer is not None


def is_sampled(trace_context: Mapping[str, str]) -> bool:
    return trace_context.get("traceparent", "").endswith(("-01", "-03"))


def current_trace_id() -> str | None:
    context = trace.get_current_span().get_span_context()
    return trace.format_trace_id(context.trace_id) if context.is_valid else None


def is_in_a_trace() -> bool:
    return trace.get_current_span() is not trace.INVALID_SPAN


def current_trace_context() -> dict[str, str]:
    """Outside any action, an event starts a trace of its own, which is not recorded."""
    if not is_in_a_trace():
        digits = _random.randbytes(24).hex()
        return {"traceparent": f"00-{digits[:32]}-{digits[32:]}-00"}
    carrier: dict[str, str] = {}
    _propagator.inject(carrier)
    return carrier
