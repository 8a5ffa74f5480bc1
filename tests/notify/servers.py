"""A real SMTP server and a small web server, both on loopback."""

import ssl
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from pydantic import SecretStr

from tests.processes import free_port


def server_tls(authority, name="127.0.0.1"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(context)
    return context


def read_mail(raw):
    return message_from_bytes(raw, policy=policy.default)


def text_of(message):
    return message.get_body("plain").get_content().replace("\r\n", "\n")


def html_of(message):
    return message.get_body("html").get_content()


class MailServer:
    """Keeps what it accepts. `refusals` holds its reply to a sender or recipient, by address."""

    def __init__(self):
        self.port = free_port()
        self.envelopes, self.refusals = [], {}
        self.on_data = lambda session: None
        self._controller = None

    def start(self, **options):
        self.stop()
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="mail.test", ready_timeout=30, **options
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    def url(self, start="smtp://"):
        return SecretStr(f"{start}127.0.0.1:{self.port}")

    def take(self):
        """The messages since the last call."""
        taken, self.envelopes = self.envelopes, []
        return [read_mail(envelope.content) for envelope in taken]

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        envelope.mail_from = address
        return self.refusals.get(address, "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if refusal := self.refusals.get("DATA"):
            return refusal
        self.envelopes.append(envelope)
        self.on_data(server)
        return "250 OK"


@contextmanager
def web_server(tls=None):
    """Keeps each POST in `posts` as (path, body), and gives it `answer`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append((self.path, self.rfile.read(int(self.headers["content-length"]))))
            status, body = server.answer
            self.send_response(status)
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with loopback_server(Handler, tls) as server:
        server.posts, server.answer = [], (200, b"ok")
        yield server


@contextmanager
def loopback_server(handler, tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.address = f"127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
