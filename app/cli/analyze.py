"""`eipwatch analyze`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from app.analysis import calculator
from app.analysis.calculator import Analysis, AnalysisRequest
from app.cli.shared import printing
from app.cli.shared.common import AsJson, err, from_flags, print_json
from app.cli.shared.file_options import print_reading, with_file_options
from app.cli.shared.shaded_map import print_map
from app.domain.settings import AlarmTest, Criticality
from app.eip.chance import ALARM_LOOKBACK
from app.errors import InputError
from app.intake.calculator.examples import example_named
from app.intake.calculator.history import HistoryReader, TypedHistory
from app.intake.calculator.pasted_table import is_number
from app.intake.dates import is_date
from app.intake.files import FileOptions

commands = typer.Typer()
_Values = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="VALUES or FILE",
        help="Intervals, oldest first; or dates; or a file; or - for stdin.",
    ),
]
_Example = Annotated[
    str | None, typer.Option(metavar="NAME", help="A published case, such as pump or dc-8.")
]
_PeerMeans = Annotated[
    list[float] | None,
    typer.Option(help="Judge against this mean. Repeat it to give one for each interval."),
]
_Column = Annotated[
    str | None, typer.Option("--intervals", metavar="COL", help="The file's column of intervals.")
]
_Cumulative = Annotated[
    bool, typer.Option("--cumulative", help="The numbers are running totals, as on a meter.")
]


@commands.command()
@with_file_options
def analyze(
    context: typer.Context,
    options: FileOptions,
    values: _Values = None,
    example: _Example = None,
    intervals: _Column = None,
    cumulative: _Cumulative = False,
    unit: Annotated[str | None, typer.Option(help="Of the intervals; days unless given.")] = None,
    peer_mean: _PeerMeans = None,
    prior: Annotated[float | None, typer.Option(help="Your belief that it is sound.")] = None,
    criticality: Annotated[Criticality | None, typer.Option(help="Sets the threshold.")] = None,
    alarm_test: Annotated[AlarmTest | None, typer.Option(help="Usually any_cell.")] = None,
    merge_hours: Annotated[float | None, typer.Option(help="For dates; usually 12.")] = None,
    lookback: printing.Lookback = ALARM_LOOKBACK,
    rows: printing.Rows = 40,
    horizon: printing.Horizon = None,
    elapsed: printing.Elapsed = None,
    from_event: printing.FromEvent = None,
    consequence: printing.Consequence = None,
    risk_limit: printing.RiskLimit = None,
    simulate: printing.Simulate = False,
    seed: printing.SeedOption = 0,
    as_json: AsJson = False,
) -> None:
    """Map, judge and forecast one history. It needs no database, and stores nothing."""
    if bool(values) == bool(example):
        raise InputError(
            "Give intervals such as 13 99 885, or dates, or a file, or --example pump."
        )
    zone = ZoneInfo(options.timezone or "UTC")
    if example:
        history = TypedHistory(example_named(example).request(), [])
    else:
        reader = HistoryReader(options, zone, datetime.now(UTC), intervals, cumulative)
        history = _read(reader, values or [])
    means = peer_mean[0] if peer_mean and len(peer_mean) == 1 else peer_mean or None
    flags = context.params | {"intervals": None, "peer_mean": means}
    given = {name: value for name, value in flags.items() if value is not None}
    if history.report:
        print_reading(err, history.report)
    found = calculator.analyze(from_flags(AnalysisRequest, history.fields | given), zone)
    found.notes += history.notes
    if as_json:
        return print_json(found.model_dump())
    if example:
        printing.say(example_named(example).title, "", style="bold")
    return _print(found, rows)


def _read(reader: HistoryReader, values: list[str]) -> TypedHistory:
    if values == ["-"]:
        return reader.document(typer.get_binary_stream("stdin").read())
    return reader.document(Path(values[0])) if _is_a_path(values) else reader.values(values)


def _is_a_path(values: list[str]) -> bool:
    """A lone value with a letter in it is a file, so that a missing one is reported as missing."""
    text = values[0]
    is_named = any(map(str.isalpha, text)) and not (is_number(text) or is_date(text))
    return len(values) == 1 and is_named


def _print(found: Analysis, rows: int) -> None:
    if len(found.rows) > rows:
        printing.say(f"The newest {rows:,} of {len(found.rows):,} rows; --rows shows more.")
    print_map(found.rows[-rows:], found.unit)
    printing.print_verdict(found.rows[-1], found.verdict, found.notes, found.forecast.mtbf)
    printing.print_forecast(found.forecast)
    printing.print_closer_look(found, found.rows[-1])
    printing.print_growth(found.growth)
