"""`eipwatch group`."""

from typing import Annotated

import typer

from app.analysis.bad_actors import GroupRates, MemberRate
from app.cli.shared import printing, stream_report
from app.cli.shared.common import AsJson, actor, from_flags, opened_service, out, print_json
from app.domain.fields import clean_id
from app.domain.settings import FAILURE, GroupSettings
from app.domain.streams import Subject
from app.eip.chance import ALARM_LOOKBACK
from app.wording.numbers import probability, quantity
from app.workflows.admin.configure import configure_group
from app.workflows.reports.forecasts import ForecastQuery
from app.workflows.reports.groups import growth_of, relative_rates_of
from app.workflows.scoring.load_streams import known_profile

commands = typer.Typer()


@commands.command()
def group(
    context: typer.Context,
    group_id: Annotated[str, typer.Argument(metavar="ID")],
    kind: stream_report.KindOption = FAILURE,
    assignments: stream_report.Assignments = None,
    since: Annotated[str | None, typer.Option(help="Compare the members from this date.")] = None,
    members: Annotated[int, typer.Option(min=1, help="How many to show; --json has all.")] = 15,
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
    """Show a group's bad actors, its growth and its fleet's map, or change its settings."""
    subject, start = Subject("group", clean_id(group_id)), stream_report.moment_in(since, "--since")
    query = from_flags(ForecastQuery, context.params)
    patch = stream_report.settings_from(GroupSettings, assignments or ())
    with opened_service() as service:
        if assignments:
            with service.long_work(actor()) as transaction:
                configure_group(transaction, subject.id, patch, patch=True)
        with service.reading() as transaction:
            stated = known_profile(transaction, subject).own
            rates = relative_rates_of(transaction, subject.id, query.kind, start)
            growth = growth_of(transaction, query.key_of(subject), to_last_event=to_last_event)
            is_fleet = stated.get("fleet")
            fleet = (
                stream_report.report_on(transaction, subject, query, lookback, rows)
                if is_fleet
                else None
            )
    if as_json:
        parts = {"rates": rates, "growth": growth, "fleet": fleet}
        return print_json(
            {"settings": stated} | {k: v and v.model_dump() for k, v in parts.items()}
        )
    stream_report.print_settings(f"Group {subject.id}", stated)
    _print_rates(rates, members)
    printing.print_growth(growth)
    printing.heading("The fleet")
    if not fleet:
        return printing.say("It is not screened as one system; --set fleet=true starts that.")
    return stream_report.print_report(fleet)


def _print_rates(rates: GroupRates, most: int) -> None:
    printing.heading("Bad actors")
    printing.say(rates.summary)
    if compared := [_member(each) for each in rates.items[: min(most, rates.compared)]]:
        out.print()
        titles = ("asset", "events", f"{rates.unit} ", "expected", "relative rate", "p", "")
        printing.print_table(titles, compared)
    left_out = [each for each in rates.items if each.reason]
    printing.print_notes(f"{each.asset_id} is left out. {each.reason}" for each in left_out[:most])


def _member(member: MemberRate) -> tuple[str, ...]:
    figures = (member.exposure, member.expected or 0, member.relative_rate or 0)
    flag = "bad actor" if member.bad_actor else ""
    return (
        member.asset_id,
        f"{member.events:,}",
        *map(quantity, figures),
        probability(member.p or 0),
        f"{flag} (retired)" if member.retired else flag,
    )
