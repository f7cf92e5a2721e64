"""A real OpenTelemetry collector, rotel, which passes the spans that it accepts on to a list."""

import gzip
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import NamedTuple

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from tests.support.product import eventually
from wsdb.processes import free_port, is_listening


class Span(NamedTuple):
    trace_id: str
    id: str
    parent_id: str
    name: str
    service: str
    text: str


class Collector:
    def __init__(self):
        self.spans = spans = []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                spans.extend(_spans_in(gzip.decompress(body)))
                self.send_response(200)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._sink, port = ThreadingHTTPServer(("127.0.0.1", 0), Handler), free_port()
        threading.Thread(target=self._sink.serve_forever, args=[0.05]).start()
        self.url = f"http://127.0.0.1:{port}"
        self._process = subprocess.Popen(
            [
                resources.files("rotel") / "rotel-agent",
                "start",
                f"--otlp-http-endpoint=127.0.0.1:{port}",
                f"--otlp-grpc-endpoint=127.0.0.1:{free_port()}",
                f"--otlp-exporter-endpoint=http://127.0.0.1:{self._sink.server_port}",
                "--otlp-exporter-protocol=http",
            ],
            env={},
            stdout=subprocess.DEVNULL,
        )
        eventually(lambda: is_listening(port))

    def lineage(self, trace_id, name):
        """The first span of that name, after its ancestors that have arrived."""
        by_id = {each.id: each for each in list(self.spans) if each.trace_id == trace_id}
        line = [each for each in by_id.values() if each.name == name][:1]
        while line and line[0].parent_id in by_id:
            line.insert(0, by_id[line[0].parent_id])
        return line

    def close(self):
        self._process.kill()
        self._process.wait()
        self._sink.shutdown()
        self._sink.server_close()


def _spans_in(body):
    for resource in ExportTraceServiceRequest.FromString(body).resource_spans:
        (service,) = (
            a.value.string_value for a in resource.resource.attributes if a.key == "service.name"
        )
        for span in (span for scope in resource.scope_spans for span in scope.spans):
            ids = (each.hex() for each in (span.trace_id, span.span_id, span.parent_span_id))
            yield Span(*ids, span.name, service, str(span))
