"""`eipwatch people`."""

from typing import Annotated

import typer
from rich.table import Table

from app.cli.shared.common import AsJson, actor, opened_service, out, print_json
from app.errors import NotFoundError
from app.intake.validation import validated
from app.store.access.people import Person, PersonRole, all_people, person_with
from app.workflows.admin import people
from app.workflows.service import Transaction

commands = typer.Typer()
_people = typer.Typer(no_args_is_help=True, help="List the people who sign in by a mailed link.")
commands.add_typer(_people, name="people")
_Email = Annotated[str, typer.Argument(help="Their mail address.")]


@_people.command()
def add(
    email: _Email,
    role: Annotated[PersonRole, typer.Option(help="What they may do.")] = "engineer",
    as_json: AsJson = False,
) -> None:
    """List a person, or change the role of one who is listed."""
    asked = validated(people.PersonRequest, {"email": email, "role": role})
    with opened_service() as service:
        person = service.run_as(actor(), people.save_person, asked)
    if as_json:
        return print_json(person._asdict())
    return typer.echo(f"{person.email} can sign in as {role}: {service.settings.base_url}/signin")


@_people.command("list")
def list_people(as_json: AsJson = False) -> None:
    """Show who is listed."""
    with opened_service() as service, service.reading() as transaction:
        found = all_people(transaction.connection)
    if as_json:
        return print_json([person._asdict() for person in found])
    table = Table("role", "added", "address", box=None)
    for person in found:
        table.add_row(
            person.role, f"{person.added_at.astimezone(service.zone):%Y-%m-%d}", person.email
        )
    return out.print(table if found else "Nobody is listed yet.")


@_people.command()
def remove(email: _Email) -> None:
    """Remove a person, which ends their sign-ins."""
    address = people.clean_email(email)

    def by_address(transaction: Transaction) -> Person:
        if not (person := person_with(transaction.connection, address)):
            raise NotFoundError(f"{address} is not listed.")
        return people.remove_person(transaction, person.id)

    with opened_service() as service:
        typer.echo(f"Removed {service.run(by_address, actor()).email}.")
