"""W3C trace context, which every event carries from the action that caused it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

_propagator = TraceContextTextMapPropagator()
_tracer = TracerProvider().get_tracer("wsdb")


def span(name: str, parent: Mapping[str, str] | None = None) -> AbstractContextManager[trace.Span]:
    context = _propagator.extract(parent) if parent else None
    return _tracer.start_as_current_span(name, context, record_exception=False)


def current_trace_context() -> dict[str, str]:
    """Outside any action, an event starts a trace of its own."""
    carrier: dict[str, str] = {}
    _propagator.inject(carrier)
    if not carrier:
        with span("publish"):
            _propagator.inject(carrier)
    return carrier
