"""`eipwatch refit` and `eipwatch fits`."""

from typing import Annotated

import typer
from rich.table import Column, Table

from app.cli.shared.common import AsJson, actor, opened_service, out, print_json
from app.domain.fields import clean_id
from app.screening.peer_fits import FEWEST_EVENTS, FEWEST_MEMBERS
from app.wording.numbers import amount, counted
from app.workflows.scoring.fits import backfill_groups, fits_of_group

commands = typer.Typer()
_NEEDS = f"A fit needs {FEWEST_MEMBERS} members and {FEWEST_EVENTS} events before its date."


@commands.command()
def refit(
    groups: Annotated[list[str] | None, typer.Argument(help="All, unless given.")] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop the groups' fits, and make them all afresh.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Fit the groups' rates for each past year that has no fit, and rescore their members."""
    named = [clean_id(group) for group in groups] if groups else None
    with opened_service() as service, service.long_work(actor()) as transaction:
        changed = sorted(backfill_groups(transaction, named, replace=replace))
    if as_json:
        print_json({"changed": changed})
    elif changed:
        out.print(f"The fits of {counted(len(changed), 'group')} changed: {', '.join(changed)}.")
    else:
        out.print(f"No new fit: each group has its fits already, or is too thin. {_NEEDS}")


@commands.command()
def fits(group: str, as_json: AsJson = False) -> None:
    """Show what a group's history says of its members' rates, newest fit first."""
    with opened_service() as service:
        found = service.read(fits_of_group, clean_id(group))
    if as_json:
        return print_json({"items": [fit.model_dump(mode="json") for fit in found]})
    if not found:
        return out.print(f"This group has no fit. {_NEEDS} `eipwatch refit` makes those it can.")
    numbers = ("Members", "Events", "Mean", "Worth, in events")
    table = Table("From", "Kind", *(Column(name, justify="right") for name in numbers), box=None)
    for fit in found:
        counts = f"{fit.members:,}", f"{fit.events:,}"
        table.add_row(
            str(fit.valid_from), fit.kind, *counts, amount(fit.mean, fit.unit), f"{fit.a:.1f}"
        )
    return out.print(table)
