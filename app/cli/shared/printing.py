"""What `analyze`, `asset` and `group` share: their forecast flags, and how they print."""

from collections.abc import Iterable
from typing import Annotated, Any

import typer
from rich.text import Text

from app.analysis.diagnostics import CloserLook
from app.analysis.forecast import QUANTILES, Outlook
from app.analysis.growth import Growth
from app.analysis.mtbf import Mtbf
from app.cli.shared.common import out
from app.cli.shared.shaded_map import MapRow, print_columns
from app.intake.files.formats.document import printable
from app.wording.numbers import probability, quantity, unit_name

_REGIMES_SHOWN = 10


def _forecast_flag(help_text: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, rich_help_panel="Forecast")


Lookback = Annotated[int, typer.Option(min=1, max=100, help="How many cells a row shows.")]
Rows = Annotated[int, typer.Option(min=1, max=50_000, help="How many of the newest rows to show.")]
Horizon = Annotated[float | None, _forecast_flag("In the intervals' unit. Usually 30 days.")]
Days = Annotated[float | None, _forecast_flag("The horizon in days, for a meter or a fleet.")]
Elapsed = Annotated[float | None, _forecast_flag("What has been run since the last event.")]
FromEvent = Annotated[int | None, _forecast_flag("The event at which the recent rate starts.")]
Consequence = Annotated[float | None, _forecast_flag("What one event costs.")]
RiskLimit = Annotated[float | None, _forecast_flag("Say how long until the risk reaches this.")]
Simulate = Annotated[bool, _forecast_flag("Confirm the figures by simulation.", "--simulate")]
SeedOption = Annotated[int, typer.Option(help="Of the simulation.")]


def say(*texts: str, style: str = "") -> None:
    for text in texts:
        out.print(printable(text), style=style, soft_wrap=not out.is_terminal)


def heading(title: str) -> None:
    out.print()
    say(title, style="bold")


def print_notes(notes: Iterable[str]) -> None:
    say(*(f"Note: {note}" for note in notes))


def print_table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    columns = zip(titles, *rows, strict=True)
    print_columns({title: [Text(printable(c)) for c in cells] for title, *cells in columns}, left=1)


def print_verdict(
    newest: "MapRow | None", verdict: str, notes: Iterable[str], mtbf: Mtbf | None = None
) -> None:
    if mtbf:
        heading(mtbf.summary)
    (say if mtbf else heading)(f"{newest.level.upper()}: {verdict}" if newest else verdict)
    print_notes(notes)


def print_closer_look(look: CloserLook, newest: MapRow) -> None:
    heading("A closer look")
    say(*look.findings)
    if len(look.regimes) > 1:
        regimes = [
            (f"{each.first_event} to {each.last_event}", quantity(each.mean), _p_text(each.p))
            for each in look.regimes[-_REGIMES_SHOWN:]
        ]
        out.print()
        print_table(("events", f"mean, {unit_name(look.unit)}", "p of the change"), regimes)
    if not look.p_intervals:
        return
    cells = [
        [f"p-v{k}", *map(probability, (p, *ends))]
        for k, (p, ends) in enumerate(zip(newest.p, look.p_intervals[-1], strict=False), 1)
    ]
    for cell, simulated in zip(cells, look.simulated_p, strict=False):
        cell.append(simulated.text)
    titles = [f"event {newest.n}", "p", "90% from", "to", "simulated"]
    out.print()
    print_table(titles[: len(cells[0])], cells)


def print_forecast(forecast: Outlook) -> None:
    heading("Forecast")
    say(*filter(None, (forecast.summary, forecast.expected, forecast.if_recent_rate)))
    if forecast.simulated:
        say(f"Simulating the EIP forecast gives {forecast.simulated.text}.")
    print_notes(forecast.notes)
    if predictions := forecast.predictions().items():
        out.print()
        print_table(
            [f"{unit_name(forecast.unit)} to go", *(f"{share:.0%}" for share in QUANTILES)],
            [(name, *map(quantity, each.quantiles.values())) for name, each in predictions],
        )


def print_growth(growth: Growth) -> None:
    heading("Growth")
    say(growth.summary)
    if growth.duane:
        say(f"Duane α = {growth.duane.alpha:.2f}.")
    if (fit := growth.duffey_saull) and fit.learning:
        excess = fit.initial_rate - fit.floor_rate
        say(f"Duffey–Saull: rate = {fit.floor_rate:.3g} + {excess:.3g} e^(−{fit.k:.3g} t).")
    print_notes(growth.notes)


def _p_text(p: float | None) -> str:
    return "" if p is None else probability(p)
