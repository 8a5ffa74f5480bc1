"""`eipwatch demo`."""

import json

import typer

from app.cli.serve import Host, Port, listen, run_service
from app.environment import Settings, load_settings
from app.notify import send
from app.notify.recipients import all_recipients
from app.store import lists
from app.store.access import tokens
from app.store.access.people import all_people
from app.workflows.admin import access
from app.workflows.admin.people import PersonRequest, save_person
from app.workflows.admin.startup import open_service
from app.workflows.demo import PUMP, load_demo
from app.workflows.service import Service, Transaction

commands = typer.Typer()
_NAME = "demo"
_ENGINEER = "engineer@example.com"


@commands.command()
def demo(host: Host = None, port: Port = None) -> None:
    """Run the service on the published pump and a simulated plant, apart from your real data."""
    settings = _demo_settings(load_settings(host=host, port=port))
    with listen(settings) as listener, open_service(settings, is_serving=True) as service:
        with service.long_work(_NAME) as transaction:
            if is_new := not lists.last_order_received(transaction.connection):
                typer.echo("Loading the published pump and a simulated plant …")
                load_demo(transaction)
            if not all_people(transaction.connection):
                save_person(transaction, PersonRequest(email=_ENGINEER, role="engineer"))
        if is_new:
            send.deliver(service, service.read(all_recipients, settings), "send_now")
        typer.echo(_welcome(service, service.run(_new_token, _NAME)))
        run_service(service, listener)


def _demo_settings(real: Settings) -> Settings:
    """The demo has its own database and writes mail to files, whatever the variables say."""
    mail = {name: None for name in Settings.model_fields if name.startswith("smtp_")}
    del mail["smtp_oauth_scope"]
    own = {"data_dir": real.data_dir / _NAME, "database_url": None, "log_level": "warning"}
    return real.model_copy(update=mail | own | {"digest_to": [_ENGINEER]})


def _new_token(transaction: Transaction) -> str:
    """The last start's token cannot be shown again, so it is replaced."""
    for token in tokens.all_tokens(transaction.connection):
        if token.name == _NAME and not token.revoked_at:
            access.revoke_token(transaction, token.id)
    return access.create_token(transaction, _NAME, "admin")[1]


def _welcome(service: Service, token: str) -> str:
    url, folder = service.settings.base_url, service.settings.data_dir
    today = service.clock().astimezone(service.zone).date().isoformat()
    event = json.dumps({"asset_id": PUMP, "occurred_at": today, "description": "Seal leak"})
    headers = f"-H 'Authorization: Bearer {token}' -H 'Content-Type: application/json'"
    return f"""
Sign in:
  {url}/signin?token={token}
Or have a link mailed, at {url}/signin, to {_ENGINEER}.

The pump's map:
  {url}/assets/{PUMP}/map

The digest that it sent:
  {url}/ui/admin/digests

Post a failure:
  curl {url}/events {headers} -d '{event}'

The demo's data is in {folder}; delete that folder to start afresh.
Its mail is written to files in {folder / "outbox"}. Press Ctrl-C to stop.
"""
