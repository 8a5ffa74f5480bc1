"""`eipwatch pull`."""

from typing import Annotated

import typer

from app.cli.shared.common import AsJson, opened_service, out, print_json
from app.store.feeds import pulls
from app.workflows.imports.folder import empty_folder
from app.workflows.sources import inbox
from app.workflows.sources.pulling import pull_now

commands = typer.Typer()


@commands.command()
def pull(
    sources: Annotated[list[str] | None, typer.Argument(help="All, unless given.")] = None,
    as_json: AsJson = False,
) -> None:
    """Pull changed orders, and empty the watched folder. Exits 1 if either fails."""
    with opened_service() as service:
        # With no service running, nothing else would apply what a killed pull left in the inbox.
        inbox.process_pending(service)
        with service.reading() as transaction:
            names = sources or [each.source for each in pulls.all_pulls(transaction.connection)]
        # Run by a timer, it would otherwise send a refused password until the user is locked.
        results = {name: pull_now(service, name, even_if_paused=bool(sources)) for name in names}
        files = [] if sources else empty_folder(service)
    if as_json:
        pulled = {name: result.model_dump(mode="json") for name, result in results.items()}
        print_json({"sources": pulled, "files": [each._asdict() for each in files]})
    else:
        lines = [f"{name}: {result.summary}" for name, result in results.items()]
        lines += [f"{each.name}: {each.summary}" for each in files]
        out.print(
            "\n".join(lines) or "No source is set up to pull, and no file waits.", soft_wrap=True
        )
    if any(result.error for result in results.values()) or any(
        each.state == "unread" for each in files
    ):
        raise typer.Exit(1)
