"""What `asset` and `group` share: changing settings, and the report on a stored stream."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel

from app.analysis.diagnostics import CloserLook
from app.analysis.forecast import Outlook
from app.cli.shared import printing
from app.cli.shared.shaded_map import print_map
from app.domain.dates import Moment
from app.domain.settings import SETTINGS, StreamSettings
from app.domain.streams import Subject
from app.errors import InputError, in_field
from app.intake.dates import read_moment
from app.intake.validation import read_json, validated
from app.workflows.reports.forecasts import ForecastQuery, closer_look
from app.workflows.reports.map_json import MapOut
from app.workflows.reports.maps import read_map
from app.workflows.service import Transaction

SettingsT = TypeVar("SettingsT", bound=StreamSettings)
KindOption = Annotated[str, typer.Option(help="A precursor stream, in place of the failures.")]
ToLastEvent = Annotated[
    bool, typer.Option("--to-last-event", help="End the growth fits at the last event.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a setting first, as unit=hours or kinds.trip.peer_mean=90. NAME= removes it.",
    ),
]


class StreamReport(BaseModel):
    map: MapOut
    closer_look: CloserLook
    forecast: Outlook


def settings_from(model: type[SettingsT], assignments: Sequence[str]) -> SettingsT:
    patch: dict[str, Any] = {}
    for assignment in assignments:
        path, equals, text = (part.strip() for part in assignment.partition("="))
        if not (path and equals):
            raise InputError("must look like NAME=VALUE", "--set")
        *outer, name = path.split(".")
        place = patch
        for part in outer:
            if not isinstance(place := place.setdefault(part, {}), dict):
                raise InputError(f"{part} is set both whole and in parts", "--set")
        place[name] = _value(name, text)
    return validated(model, patch)


def _value(name: str, text: str) -> object:
    """The model turns text into numbers, dates and booleans; a list or an object is JSON."""
    entry = SETTINGS[name].entry if name in SETTINGS else None
    if text.startswith(("[", "{")) and entry in ("means", "dates", "json"):
        with in_field(name):
            return read_json(text.encode(errors="replace"))
    return text.split(",") if text and entry == "dates" else text or None


def moment_in(text: str | None, flag: str) -> Moment | None:
    with in_field(flag):
        return None if text is None else read_moment(text)


def report_on(
    transaction: Transaction, subject: Subject, query: ForecastQuery, lookback: int, rows: int
) -> StreamReport:
    key = query.key_of(subject)
    found = read_map(transaction, key, lookback, rows)
    return StreamReport(
        map=MapOut.of(found, transaction.zone),
        closer_look=closer_look(transaction, key, lookback, query.seed_in_use),
        forecast=query.answer(transaction, subject),
    )


def print_settings(title: str, stated: dict[str, Any]) -> None:
    printing.say(title, style="bold")
    if stated:
        printing.say("; ".join(f"{name} = {value}" for name, value in stated.items()))


def print_report(report: StreamReport) -> None:
    shown = report.map
    if others := [kind for kind in shown.kinds if kind != shown.kind]:
        printing.say(f"Other streams, which --kind shows: {', '.join(others)}.")
    if shown.modes:
        printing.say(f"Failure modes, which --mode shows: {', '.join(shown.modes)}.")
    if not shown.rows:
        return printing.print_verdict(None, shown.verdict, shown.notes)
    printing.say("", *(["--rows shows older rows."] if shown.next else []))
    print_map(shown.rows, report.forecast.unit)
    estimated = sum(row.estimated for row in shown.rows)
    notes = [f"Intervals estimated, not read off a meter: {estimated}."] if estimated else []
    printing.print_verdict(shown.rows[-1], shown.verdict, shown.notes + notes, report.forecast.mtbf)
    printing.print_forecast(report.forecast)
    return printing.print_closer_look(report.closer_look, shown.rows[-1])
