"""`eipwatch asset` and `eipwatch reading`."""

from typing import Annotated

import typer

from app.cli.shared import printing, stream_report
from app.cli.shared.common import AsJson, actor, from_flags, opened_service, print_json
from app.domain.fields import clean_asset_id, clean_id
from app.domain.settings import FAILURE, AssetSettings
from app.domain.streams import Subject
from app.eip.chance import ALARM_LOOKBACK
from app.errors import InputError
from app.store import readings
from app.workflows.admin.configure import configure_asset
from app.workflows.events.readings import (
    PostedReading,
    ReadingOut,
    record_readings,
    withdraw_reading,
)
from app.workflows.reports.forecasts import ForecastQuery
from app.workflows.reports.groups import growth_of
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction

commands = typer.Typer()
_AssetId = Annotated[str, typer.Argument(metavar="ID")]


@commands.command()
def asset(
    context: typer.Context,
    asset_id: _AssetId,
    kind: stream_report.KindOption = FAILURE,
    mode: Annotated[str | None, typer.Option(help="One failure mode, under screen_modes.")] = None,
    assignments: stream_report.Assignments = None,
    lookback: printing.Lookback = ALARM_LOOKBACK,
    rows: printing.Rows = 20,
    horizon: printing.Horizon = None,
    days: printing.Days = None,
    from_event: printing.FromEvent = None,
    consequence: printing.Consequence = None,
    risk_limit: printing.RiskLimit = None,
    simulate: printing.Simulate = False,
    seed: printing.SeedOption = 0,
    to_last_event: stream_report.ToLastEvent = False,
    as_json: AsJson = False,
) -> None:
    """Show a stored asset's map, closer look, forecast and growth, or change its settings."""
    subject = Subject("asset", clean_asset_id(asset_id))
    query = from_flags(ForecastQuery, context.params)
    patch = stream_report.settings_from(AssetSettings, assignments or ())
    with opened_service() as service:
        if assignments:
            service.run_as(actor(), configure_asset, subject.id, patch, patch=True)
        with service.reading() as transaction:
            profile = known_profile(transaction, subject)
            report = stream_report.report_on(transaction, subject, query, lookback, rows)
            growth = growth_of(transaction, query.key_of(subject), to_last_event=to_last_event)
    if as_json:
        parts = {"settings": profile.own, **report.model_dump(), "growth": growth.model_dump()}
        return print_json(parts)
    stream_report.print_settings(f"Asset {profile.subject.id}", profile.own)
    stream_report.print_report(report)
    return printing.print_growth(growth) if report.map.rows else None


@commands.command()
def reading(
    context: typer.Context,
    asset_id: _AssetId,
    value: Annotated[
        float | None, typer.Argument(help="What the meter shows. Leave it out to list readings.")
    ] = None,
    at: Annotated[str | None, typer.Option(help="A date or a time; now, unless given.")] = None,
    unit: Annotated[str | None, typer.Option(help="The asset's own, unless given.")] = None,
    new_meter: Annotated[bool, typer.Option("--new-meter", help="It was replaced.")] = False,
    old_meter_value: Annotated[
        float | None, typer.Option(help="What the replaced meter showed last.")
    ] = None,
    withdraw: Annotated[
        str | None, typer.Option(metavar="REASON", help="Take away the reading at --at.")
    ] = None,
    rows: printing.Rows = 20,
    as_json: AsJson = False,
) -> None:
    """Record a meter reading or a meter replacement, withdraw one, or list them."""
    asset_id, moment = clean_asset_id(asset_id), stream_report.moment_in(at, "--at")
    if withdraw is not None and (value is not None or not moment or not withdraw.strip()):
        raise InputError("needs a reason and --at, and no value", "--withdraw")
    if value is None and not withdraw and (at or new_meter or old_meter_value is not None):
        raise InputError("Give the value that the meter shows.")

    def change(transaction: Transaction) -> tuple[ReadingOut, str]:
        if withdraw and moment:
            its_unit, reason = unit and clean_id(unit), clean_id(withdraw)
            return withdraw_reading(transaction, asset_id, moment, its_unit, reason), "Withdrawn."
        read_at = moment or transaction.now.replace(microsecond=0)
        posted = from_flags(PostedReading, context.params | {"read_at": read_at})
        (receipt,) = record_readings(transaction, [posted])
        return receipt, f"{receipt.status.capitalize()}. {receipt.warning or ''}"

    with opened_service() as service:
        if value is None and not withdraw:
            return service.read(_list_readings, asset_id, rows, as_json)
        changed, outcome = service.run(change, actor())
    if as_json:
        return print_json(changed.model_dump())
    _print_readings([changed])
    return printing.say(outcome.strip())


def _list_readings(transaction: Transaction, asset_id: str, rows: int, as_json: bool) -> None:
    known = known_profile(transaction, Subject("asset", asset_id)).subject
    newest = readings.readings_page(transaction.connection, known.id, rows)
    found = [ReadingOut.of(*each, transaction.zone) for each in newest]
    if as_json:
        return print_json([each.model_dump() for each in found])
    return _print_readings(found) if found else printing.say("It has no meter readings.")


def _print_readings(found: list[ReadingOut]) -> None:
    rows = [(each.read_at, f"{each.value:,.12g}", each.unit, _replaced(each)) for each in found]
    printing.print_table(("read at", "value", "unit", ""), rows)


def _replaced(reading: ReadingOut) -> str:
    if reading.old_meter_value is None:
        return "new meter" if reading.new_meter else ""
    return f"new meter; the old one ended at {reading.old_meter_value:,.12g}"
