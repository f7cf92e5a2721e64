"""A real SMTP server and a real webhook receiver, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from wsdb.processes import free_port


class Mailbox:
    def __init__(self, **options):
        self.port, self.letters, self.refused = free_port(), [], set()
        self.greetings = []
        self._controller = Controller(
            self, hostname="127.0.0.1", port=self.port, server_hostname="test", **options
        )
        self._controller.start()

    async def handle_DATA(self, _server, session, envelope):  # noqa: N802
        self.greetings.append(session.host_name)
        if self.refused.intersection(envelope.rcpt_tos):
            return "451 try again later"
        letter = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.letters.append((envelope.rcpt_tos, letter))
        return "250 queued"

    def to(self, address, containing=""):
        return [
            each for to, each in self.letters if address in to and containing in each.get_content()
        ]

    def close(self):
        self._controller.stop()


class Webhooks:
    """Answers 204, except where `statuses` says otherwise, and never under /silent."""

    def __init__(self):
        self.calls, self.statuses, self._is_closing = [], {}, threading.Event()
        self.headers, receiver = {}, self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.calls.append((self.path, dict(self.headers), body))
                if self.path.startswith("/silent"):
                    receiver._is_closing.wait(60)
                    return
                self.send_response(receiver.statuses.get(self.path, 204))
                self.send_header("Location", receiver.url("/redirected"))
                for name, value in receiver.headers.items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=[0.05]).start()

    def url(self, path):
        return f"http://127.0.0.1:{self.port}{path}"

    def at(self, path):
        return [json.loads(body) for called, _, body in self.calls if called == path]

    def close(self):
        self._is_closing.set()
        self._server.shutdown()
        self._server.server_close()
