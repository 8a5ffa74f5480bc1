"""`eipwatch backtest`. It opens no database."""

import inspect
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer
from pydantic import BaseModel
from rich.table import Column, Table

from app.backtest import text_tables
from app.backtest.history import History
from app.backtest.report import Backtest
from app.backtest.run import run_backtest
from app.backtest.sentences import ASSUMPTIONS
from app.cli.shared.common import (
    AsJson,
    err,
    flag_parameter,
    from_flags,
    out,
    print_json,
    with_flags,
)
from app.cli.shared.file_options import FileArgument, print_reading, with_file_options
from app.domain.setting_fields import Setting
from app.domain.settings import FAILURE, SETTINGS, AlarmsAYear, Day, PlantSettings, Rules, Stated
from app.environment import load_settings
from app.errors import InputError, in_field
from app.intake.files import FileOptions, FileReport, OptionNeededError, OrderFile, RegisterFile
from app.intake.validation import validated
from app.workflows.admin.startup import machine_zone
from app.workflows.reports.backtest import history_of_orders

commands = typer.Typer()
_TO_TRY = "Settings to try"
_SHARED_WITH_REGISTER = {"day_first", "month_first", "year_first", "timezone"}


class _Scope(BaseModel):
    since: Day | None = None
    budget: AlarmsAYear | None = None


def _setting_flag(name: str, setting: Setting) -> inspect.Parameter:
    default = Rules().as_stated().get(name)
    label = f"{setting.label} ({setting.unit})" if setting.unit else setting.label
    sentences = [f"{label}: {', '.join(setting.choices)}." if setting.choices else f"{label}."]
    sentences += [setting.help, f"Unless given, {default}." if default else ""]
    option = typer.Option(help=" ".join(filter(None, sentences)), rich_help_panel=_TO_TRY)
    kinds = {"number": float, "means": float, "yes_no": bool}
    return flag_parameter(name, kinds.get(setting.entry, str), option)


def _with_settings_to_try(command: Callable[..., None]) -> Callable[..., None]:
    flags = [_setting_flag(name, each) for name, each in SETTINGS.items() if each.can_be_tried]
    return with_flags(command, "tried", flags, lambda given: from_flags(PlantSettings, given))


@commands.command()
@with_file_options
@_with_settings_to_try
def backtest(
    context: typer.Context,
    file: FileArgument,
    options: FileOptions,
    tried: PlantSettings,
    budget: Annotated[
        float | None, typer.Option(help="Find the threshold for so many alarms a year.")
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Count only the failures from this date on.")
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the report, with charts, here.")
    ] = None,
    as_json: AsJson = False,
    register: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An asset register: groups, in-service dates and so on."),
    ] = None,
    register_column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=COL", help="A column of it, as asset=Tag.")
    ] = None,
    mode_words: Annotated[
        list[str] | None,
        typer.Option(
            help="The words of one mode, as seal,gland. Repeat it for each.",
            rich_help_panel=_TO_TRY,
        ),
    ] = None,
) -> None:
    """Show how many alarms a file of work orders would have opened, and what they foretold."""
    scope = from_flags(_Scope, context.params)
    plant = tried.given() | _modes(mode_words or [])
    means = {name: plant.pop(name) for name in list(plant) if SETTINGS[name].only_for_failures}
    # Stated for the kind, since a precursor inherits no mean from the failures.
    plant["kinds"] = {options.kind or FAILURE: means}
    if html and html.resolve() in (file.resolve(), register and register.resolve()):
        raise InputError("would overwrite the file that is being read", "--html")
    history, readings = _read(file, options, plant, register, register_column or [])
    report = run_backtest(history, since=scope.since, budget=scope.budget)
    if as_json:
        read = {name: reading.model_dump(mode="json") for name, reading in readings.items()}
        print_json(report.model_dump(mode="json") | read)
    else:
        for reading in readings.values():
            print_reading(out, reading)
        _print_report(report)
    if html:
        _write_html(html, report, file.name, readings["file"])


def _modes(listed: list[str]) -> Stated:
    """Each mode is named by its first word."""
    modes = [{"name": each.partition(",")[0], "words": each.split(",")} for each in listed]
    with in_field("--mode-words"):
        return validated(PlantSettings, {"modes": modes}).given()


def _read(
    file: Path, options: FileOptions, plant: Stated, register: Path | None, columns: list[str]
) -> tuple[History, dict[str, FileReport]]:
    zone, now = load_settings().timezone or ZoneInfo(machine_zone()), datetime.now(UTC)
    orders_file = OrderFile(file, options, zone, now)
    orders, kind = list(orders_file), options.kind or FAILURE
    if others := sum(order.kind != kind for order in orders):
        orders_file.report.skip(f"of another kind than {kind}", others)
    readings = {"file": orders_file.report}
    stated: dict[str, Stated] = {id_: {"group": group} for id_, group in orders_file.groups.items()}
    for asset_id, location in orders_file.locations.items():
        stated.setdefault(asset_id, {})["location"] = location.value
    if register:
        listed, readings["register"] = _read_register(register, options, columns, zone, now)
        stated |= {id_: stated.get(id_, {}) | own for id_, own in listed.items()}
        if missing := {order.asset_id for order in orders} - listed.keys():
            readings["register"].warn(
                f"The register lacks {len(missing):,} of the assets, such as {min(missing)}."
            )
    return history_of_orders(orders, plant, stated, kind=kind, zone=zone, now=now), readings


def _read_register(
    path: Path, options: FileOptions, columns: list[str], zone: ZoneInfo, now: datetime
) -> tuple[dict[str, Stated], FileReport]:
    try:
        shared = options.model_dump(include=_SHARED_WITH_REGISTER)
        register = RegisterFile(
            path, validated(FileOptions, shared | {"column": columns}), zone, now
        )
        return dict(iter(register)), register.report
    except OptionNeededError as error:
        if error.field not in RegisterFile.roles:
            raise InputError(error.reason, "--register") from error
        advice = f"Name it with --register-column {error.field}=COL."
        raise InputError(f"{error.cause} {advice}", "--register") from error
    except InputError as error:
        raise InputError(str(error), "--register") from error


def _print_report(report: Backtest) -> None:
    out.print(f"\n{' '.join(report.verdict)}\n", style="bold")
    out.print(f"{text_tables.extent(report)}. {text_tables.settings_used(report)}")
    if report.rows:
        print_sheet(text_tables.levels_sheet(report))
        print_sheet(text_tables.early_sheet(report))
        print_sheet(text_tables.rules_sheet(report))
        print_sheet(text_tables.worst_sheet(report))
        print_sheet(text_tables.clusters_sheet(report))
    if report.said_and_seen:
        out.print("\nThe forecast, said against seen", style="bold")
        out.print(report.said_and_seen.summary)
    if report.warnings:
        out.print("\nAbout the data", style="bold")
    for warning in report.warnings:
        examples = f" For example: {', '.join(warning.examples)}." if warning.examples else ""
        out.print(f"- {warning.finding}{examples} {warning.advice}")
    if report.rows:
        out.print("\nHow to read this", style="bold")
        out.print("\n".join(f"- {line}" for line in ASSUMPTIONS))
    if report.budget:
        out.print("\nBudget", style="bold")
        out.print(report.budget.verdict)


def print_sheet(sheet: text_tables.TextTable) -> None:
    if not sheet.lines:
        return
    columns = (
        Column(name, justify="left" if place in sheet.text_columns else "right", overflow="fold")
        for place, name in enumerate(sheet.header)
    )
    table = Table(*columns, box=None, pad_edge=False, header_style="dim")
    for line in sheet.lines:
        table.add_row(*line)
    out.print(f"\n{sheet.title}", style="bold")
    out.print(table)


def _write_html(path: Path, report: Backtest, name: str, reading: FileReport) -> None:
    # The web layer is slow to load, and only this option needs it.
    from app.web.views.backtest import standalone_report

    try:
        path.write_text(
            standalone_report(report, name, datetime.now().astimezone().date(), reading),
            encoding="utf-8",
        )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "--html") from error
    err.print(f"Wrote {path}", soft_wrap=True)
