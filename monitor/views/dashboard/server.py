"""Serves the page and its data. Nothing that it is sent changes anything."""

import ipaddress
import json
import logging
import socket
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from urllib.parse import parse_qsl, urlsplit

from monitor.errors import MonitorError
from monitor.views.assets import asset
from monitor.views.dashboard.board import Board

log = logging.getLogger(__name__)

_FILES = {
    "/": ("dashboard/index.html", "text/html"),
    "/base.css": ("base.css", "text/css"),
    "/dashboard.css": ("dashboard/dashboard.css", "text/css"),
    "/drawing.js": ("drawing.js", "text/javascript"),
    "/track.js": ("track.js", "text/javascript"),
    "/position.js": ("dashboard/position.js", "text/javascript"),
    "/signals.js": ("dashboard/signals.js", "text/javascript"),
    "/dashboard.js": ("dashboard/dashboard.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(ThreadingTCPServer):
    """Binds when it is made."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 64

    def __init__(self, board: Board, host: str, port: int) -> None:
        self.board = board
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:  # TypeError is for a name that cannot be encoded
            cause = getattr(error, "strerror", error)
            raise MonitorError(
                f"cannot serve on {host!r}, port {port}: {cause}. See --host and --port."
            ) from None
        address, port = self.socket.getsockname()[:2]
        self.url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
        self.names = {"localhost", host.lower()}
        if not ipaddress.ip_address(address).is_loopback:
            self.names.add(socket.gethostname().lower())
            log.warning("anyone who can reach %s can read the page: it has no login", self.url)

    def run(self, stop: threading.Event) -> None:
        """Serve, and keep the board, until `stop`."""
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            self.board.follow(stop)
        finally:
            self.shutdown()

    def answers_to(self, header: str) -> bool:
        """Another site can point its own name at this address, and then read the answers."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
            return name in self.names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

    def handle_error(self, request: object, client_address: object) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser may leave at any moment
            log.exception("a request failed")


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self.server.answers_to(self.headers.get("Host", "")):
            advice = "Unknown host name. Use the address, or start with --host NAME.\n"
            self._send(advice, "text/plain", HTTPStatus.FORBIDDEN)
        elif path == "/state":
            asked = dict(parse_qsl(query))
            snapshot = self.server.board.snapshot(asked.get("receiver", ""), asked.get("match", ""))
            self._send(json.dumps(snapshot, separators=(",", ":")), "application/json")
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send(asset(name), kind)
        else:
            self._send("Not found.\n", "text/plain", HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: object) -> None:
        """Two requests a second are not worth a log line each."""

    def _send(self, text: str, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
