"""`eipwatch verify`."""

from dataclasses import asdict
from typing import Annotated

import typer

from app.cli.shared.common import AsJson, actor, opened_service, out, print_json
from app.workflows.scoring.bulk import rebuild_all
from app.workflows.scoring.verify import verify as verify_rows

commands = typer.Typer()
_DIFFERENCES_SHOWN = 20


@commands.command()
def verify(
    repair: Annotated[bool, typer.Option("--repair", help="Rescore everything first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check the stored rows and alarms against a fresh scoring. Exits 1 on a difference."""
    with opened_service() as service:
        if repair:
            with service.long_work(actor()) as transaction:
                rebuild_all(transaction)
        result = service.read(verify_rows)
    if as_json:
        differences = [key._asdict() | {"difference": text} for key, text in result.differences]
        print_json(asdict(result) | {"differences": differences})
    else:
        for key, text in result.differences[:_DIFFERENCES_SHOWN]:
            out.print(f"{key.scope} {key.subject_id}, {key.mode or key.kind}: {text}")
        found = f"{len(result.differences):,} differ" if result.differences else "no difference"
        out.print(f"{result.streams:,} streams, {result.rows:,} rows: {found}.")
    if result.differences:
        raise typer.Exit(1)
