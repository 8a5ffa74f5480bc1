"""`eipwatch tune`."""

from typing import Annotated

import typer

from app.backtest.text_tables import tuning_sheet
from app.backtest.tune import DEFAULT_BUDGET
from app.cli.backtest import print_sheet
from app.cli.shared.common import AsJson, actor, from_flags, opened_service, out, print_json
from app.workflows.admin.tune import TuneQuery, apply_tuning, budget_in_force

commands = typer.Typer()


@commands.command()
def tune(
    budget: Annotated[
        float | None,
        typer.Option(
            help=f"Alarms a year that you can look into; as last applied, or {DEFAULT_BUDGET:g}."
        ),
    ] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Store the settings, and rescore.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Recommend the plant's settings for a budget of alarms, from its last three years."""
    query = from_flags(TuneQuery, {"budget": budget})
    with opened_service() as service:
        if budget is None:
            query.budget = service.read(budget_in_force)
        tuning = query.run(service)
        if applied := apply and tuning.changes_anything:
            with service.long_work(actor()) as transaction:
                apply_tuning(transaction, tuning)
    if as_json:
        return print_json(tuning.model_dump(mode="json") | {"applied": applied})
    out.print(" ".join(tuning.verdict), style="bold")
    print_sheet(tuning_sheet(tuning))
    out.print("".join(f"\n{note}" for note in tuning.notes))
    if applied:
        out.print("\nThe settings are stored, and the alarms follow them.", style="bold")
    elif tuning.changes_anything:
        out.print("\nNothing was changed. To store these settings, add --apply.", style="bold")
    return None
