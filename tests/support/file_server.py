"""A web server for downloads, on loopback. It honours Range, and can drop a connection.

A number in the place of a file is the HTTP status to answer with.
"""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class FileServer:
    def __init__(self):
        self.files, self.cut_once, self.requests = {}, set(), []
        site = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                site.requests.append((self.path, self.headers["Range"]))
                if (content := site.files.get(self.path)) is None:
                    self.send_error(404)
                    return
                if isinstance(content, int):
                    self.send_error(content)
                    return
                tag = f'"{hashlib.sha256(content).hexdigest()}"'
                is_resumed = self.headers["If-Range"] == tag
                if is_resumed:
                    content = content[int(self.headers["Range"][len("bytes=") : -1]) :]
                self.send_response(206 if is_resumed else 200)
                self.send_header("ETag", tag)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content[:100] if self.path in site.cut_once else content)
                site.cut_once.discard(self.path)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05]).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()
