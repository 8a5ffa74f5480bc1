"""`eipwatch pull`."""

from typing import Annotated

import typer

from app.cli.common import AsJson, opened_service, out, print_json
from app.store import pulls
from app.workflows.sources import inbox
from app.workflows.sources.pulling import pull_now

commands = typer.Typer()


@commands.command()
def pull(
    sources: Annotated[list[str] | None, typer.Argument(help="All, unless given.")] = None,
    as_json: AsJson = False,
) -> None:
    """Pull the sources' changed orders now. Exits 1 if a pull fails."""
    with opened_service() as service:
        # With no service running, nothing else would apply what a killed pull left in the inbox.
        inbox.process_pending(service)
        with service.reading() as transaction:
            names = sources or [each.source for each in pulls.all_pulls(transaction.connection)]
        results = {name: pull_now(service, name) for name in names}
    if as_json:
        print_json({"sources": {name: it.model_dump(mode="json") for name, it in results.items()}})
    else:
        lines = [f"{name}: {result.summary}" for name, result in results.items()]
        out.print("\n".join(lines) or "No source is set up to pull.", soft_wrap=True)
    if any(result.error for result in results.values()):
        raise typer.Exit(1)
