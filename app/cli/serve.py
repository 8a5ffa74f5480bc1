"""`eipwatch serve`."""

import socket
from typing import Annotated

import typer
import uvicorn

from app.errors import SetupError
from app.settings import Settings, load_settings
from app.web.main import create_app
from app.workflows.access import create_first_token
from app.workflows.service import Service
from app.workflows.startup import open_service

commands = typer.Typer()
Host = Annotated[str | None, typer.Option(help="The address to listen on. [default: 127.0.0.1]")]
Port = Annotated[int | None, typer.Option(help="The port to listen on. [default: 8000]")]


@commands.command()
def serve(host: Host = None, port: Port = None) -> None:
    """Run the service, on the embedded database or on DATABASE_URL."""
    settings = load_settings(host=host, port=port)
    with listen(settings) as listener, open_service(settings) as service:
        if not settings.admin_token and (secret := service.run(create_first_token)):
            typer.echo(
                f"Sign in (this link is shown once): {settings.base_url}/signin?token={secret}"
            )
        run_service(service, listener)


def listen(settings: Settings) -> socket.socket:
    """Take the port first, so that a clash stops the start before anything is made."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        address = f"{settings.host}:{settings.port}"
        raise SetupError(f"Cannot listen on {address} ({error.strerror}); try --port.") from error


def run_service(service: Service, listener: socket.socket) -> None:
    # The access log would show tokens in URLs. Proxy headers are read by `web.access` alone.
    config = uvicorn.Config(create_app(service), access_log=False, proxy_headers=False)
    uvicorn.Server(config).run([listener])
