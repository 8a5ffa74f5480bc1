"""`eipwatch token`."""

from typing import Annotated

import typer
from rich.table import Table

from app.cli.shared.common import AsJson, actor, err, opened_service, out, print_json
from app.domain.fields import clean_id
from app.errors import in_field
from app.store.access import tokens
from app.store.access.tokens import Role
from app.workflows.admin import access

commands = typer.Typer()
_token = typer.Typer(no_args_is_help=True, help="Make, list and revoke tokens.")
commands.add_typer(_token, name="token")


@_token.command()
def create(
    name: Annotated[str, typer.Argument(help="The person or system that will use it.")],
    role: Annotated[Role, typer.Option(help="What it may do.")] = "engineer",
    as_json: AsJson = False,
) -> None:
    """Make a token and print it. It cannot be shown again."""
    with in_field("name"):
        name = clean_id(name)
    with opened_service() as service:
        token, secret = service.run_as(actor(), access.create_token, name, role)
    if as_json:
        return print_json(token._asdict() | {"token": secret})
    typer.echo(secret)
    if role != "ingest":
        err.print(f"Sign in: {service.settings.base_url}/signin?token={secret}", soft_wrap=True)
    return None


@_token.command("list")
def list_tokens(as_json: AsJson = False) -> None:
    """List the tokens, without their secrets."""
    with opened_service() as service, service.reading() as transaction:
        found = tokens.all_tokens(transaction.connection)
    if as_json:
        return print_json([token._asdict() for token in found])
    table = Table("id", "name", "role", "made", "revoked", box=None)
    for token in found:
        revoked = f"{token.revoked_at:%Y-%m-%d}" if token.revoked_at else ""
        table.add_row(
            str(token.id), token.name, token.role, f"{token.created_at:%Y-%m-%d}", revoked
        )
    return out.print(table)


@_token.command()
def revoke(token_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**63 - 1)]) -> None:
    """Revoke a token, which also ends its browser sign-ins."""
    with opened_service() as service:
        token = service.run_as(actor(), access.revoke_token, token_id)
    out.print(f"Revoked token {token.id} ({token.name}).")
