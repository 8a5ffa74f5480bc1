"""`eipwatch growth`."""

from pathlib import Path
from typing import Annotated

import typer

from app.analysis.growth_simulation import Study, StudyRequest, study_learning
from app.cli.shared import printing
from app.cli.shared.common import AsJson, err, from_flags, print_json
from app.eip.learning import SYSTEMS, TRIALS
from app.intake.calculator.failure_modes import read_modes
from app.intake.files import FileOptions
from app.intake.files.options import DecimalMark

commands = typer.Typer()
_Table = Annotated[
    Path | None,
    typer.Argument(
        metavar="[FILE]",
        help="Failure modes, with the columns failure and precursor, and perhaps removal and "
        "count. Without it, the published case.",
    ),
]


@commands.command()
def growth(
    file: _Table = None,
    trials: Annotated[int, typer.Option(help="Of each system.")] = TRIALS,
    histories: Annotated[int | None, typer.Option(help="To average; usually 1,000.")] = None,
    systems: Annotated[int, typer.Option(help="That share their lessons, in policy 3.")] = SYSTEMS,
    seed: printing.SeedOption = 0,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The file's decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as utf-8 or cp1252.")] = None,
    sheet: Annotated[list[str] | None, typer.Option(help="The sheet to read.")] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate what learning from failures, from precursors and from a fleet is each worth."""
    modes = None
    if file:
        reading = {"decimal": decimal, "encoding": encoding, "sheet": sheet}
        modes, notes = read_modes(file, from_flags(FileOptions, reading))
        for note in notes:
            err.print(f"Note: {note}", soft_wrap=True)
    sizes = {"trials": trials, "histories": histories, "systems": systems, "seed": seed}
    study = study_learning(from_flags(StudyRequest, sizes | {"modes": modes}))
    return print_json(study.model_dump()) if as_json else _print(study)


def _print(study: Study) -> None:
    printing.say(
        study.summary, f"Modes: {study.modes:,}. Simulated histories: {study.histories:,}."
    )
    titles = ("before trial", "expected", "simulated", "error", "fitted", "H-factor", "published H")
    for policy in study.policies:
        printing.heading(f"Policy {policy.policy}. {policy.name}")
        printing.say(f"Unreliability after n trials fits {policy.fit.formula}")
        columns = (
            *(policy.expected, policy.simulated, policy.error),
            *(policy.fitted, policy.h_factor, study.reference_h_factor),
        )
        rows = [
            (str(trial), *(f"{column[trial - 1]:.5f}" for column in columns))
            for trial in study.milestones()
        ]
        printing.print_table(titles, rows)
