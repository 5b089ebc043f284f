"""A mail server and a webhook on loopback, which keep what they are sent."""

import json
from contextlib import contextmanager
from dataclasses import dataclass, field
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

from aiosmtpd.controller import Controller

from tests.support.commands import free_port

TOKEN = "s3cr3tT0ken"


@dataclass
class Receiver:
    url: str = ""
    received: list = field(default_factory=list)
    is_down: bool = False

    def take(self):
        """What has come since the last call."""
        taken, self.received[:] = list(self.received), []
        return taken


@contextmanager
def webhook():
    """It receives dictionaries with a `title` and a `message`."""
    receiver = Receiver()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if not receiver.is_down:
                receiver.received.append(body)
            self.send_response(503 if receiver.is_down else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        receiver.url = f"json://hook:{TOKEN}@127.0.0.1:{server.server_port}/{TOKEN}"
        Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield receiver
        finally:
            server.shutdown()


@contextmanager
def mail_server():
    """It receives `email.message.EmailMessage`s."""
    port = free_port()
    receiver = Receiver(f"mailto://127.0.0.1:{port}?from=dynogas@example.com&to=cells@example.com&smtp=127.0.0.1")

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):
            receiver.received.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    controller = Controller(Handler(), hostname="127.0.0.1", port=port, server_hostname="localhost")
    controller.start()
    try:
        yield receiver
    finally:
        controller.stop()


def everything_on(prefect_api):
    """All that a Prefect server holds of its runs, as text in which to look for a secret."""
    kinds = ("deployments", "flow_runs", "task_runs", "logs", "artifacts", "events")
    return " ".join(prefect_api.post(f"/{kind}/filter", json={}).raise_for_status().text for kind in kinds)
