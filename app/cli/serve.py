"""`eipwatch serve`."""

import logging
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
import uvicorn

from app import VERSION
from app.environment import Settings, load_settings
from app.errors import SetupError
from app.logs import configure_logs
from app.notify.channels.mail_settings import check_mail_settings
from app.scheduler import exit_if_a_job_hangs, scheduled
from app.web.main import create_app
from app.web.middleware.request_log import RequestLog
from app.workflows.admin.access import create_first_token
from app.workflows.admin.startup import open_service
from app.workflows.service import Service

log = logging.getLogger(__name__)
commands = typer.Typer()
Host = Annotated[
    str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
]
Port = Annotated[int | None, typer.Option(help="The port to listen on.", show_default="8000")]
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_TO_FINISH = 25
# Longer than proxies keep an idle connection, or they would now and then use one as we close it.
_SECONDS_KEPT_ALIVE = 130


@commands.command()
def serve(
    host: Host = None,
    port: Port = None,
    first_token: Annotated[
        bool,
        typer.Option(help="At the first start, make an admin token and print its sign-in link."),
    ] = True,
) -> None:
    """Run the service, on the embedded database or on DATABASE_URL."""
    settings = load_settings(host=host, port=port)
    check_mail_settings(settings)
    with listen(settings) as listener, open_service(settings, is_serving=True) as service:
        if not settings.admin_token:
            _say_how_to_sign_in(service, first_token)
        run_service(service, listener)


def _say_how_to_sign_in(service: Service, first_token: bool) -> None:
    """Under Docker or systemd what we print is the log, so they pass --no-first-token."""
    if first_token and (secret := service.run(create_first_token)):
        link = f"{service.settings.base_url}/signin?token={secret}"
        typer.echo(f"Sign in (this link is shown once): {link}")
    else:
        log.info("For a sign-in link, run: eipwatch token create NAME --role admin")


@contextmanager
def listen(settings: Settings) -> Iterator[socket.socket]:
    """Bind the port, set up the log, and exit cleanly on a signal to stop.

    Enter it first, so that a clash of ports stops the start before anything is made.
    """
    with _bind(settings.host, settings.port) as listener:
        configure_logs(settings)
        former = {stop: signal.signal(stop, lambda *_: sys.exit(0)) for stop in _STOP_SIGNALS}
        try:
            yield listener
        finally:
            for stop, handler in former.items():
                signal.signal(stop, handler)
    exit_if_a_job_hangs()


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise SetupError(
            f"Cannot listen on {host}:{port} ({reason}); change --host or --port."
        ) from error
    # asyncio sets this only on sockets of its own making. Without it each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run_service(service: Service, listener: socket.socket) -> None:
    """Serve until a signal to stop, then finish the requests in flight and return."""
    config = uvicorn.Config(
        RequestLog(create_app(service), service.settings),
        # Its access log would show tokens in URLs. Proxy headers are read by `Gatekeeper` alone.
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        workers=1,
        timeout_keep_alive=_SECONDS_KEPT_ALIVE,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    server = uvicorn.Server(config)
    # A request waits this long for an import's thread at each of its many trips to Postgres.
    sys.setswitchinterval(0.001)
    # uvicorn raises the signal again once it has shut down, which would cut our own stopping short.
    for stop in _STOP_SIGNALS:
        signal.signal(stop, server.handle_exit)
    with scheduled(service):
        fields = {"version": VERSION, "url": service.settings.base_url, "zone": service.zone.key}
        log.info("started", extra={"fields": fields})
        server.run([listener])
    log.info("stopped")
