"""`eipwatch group`."""

from typing import Annotated

import typer

from app.cli import findings, stored
from app.cli.common import AsJson, actor, opened_service, out, print_json
from app.eip.chance import ALARM_LOOKBACK
from app.screening.bad_actors import GroupRates, MemberRate
from app.screening.settings import FAILURE, GroupSettings
from app.screening.text import clean_id
from app.screening.wording import probability, quantity
from app.store.subjects import Subject
from app.workflows.configure import configure_group, known_profile
from app.workflows.group_insight import growth_of, relative_rates_of
from app.workflows.insight import ForecastQuery

commands = typer.Typer()


@commands.command()
def group(
    context: typer.Context,
    group_id: Annotated[str, typer.Argument(metavar="ID")],
    kind: stored.Kind = FAILURE,
    assignments: stored.Assignments = None,
    since: Annotated[str | None, typer.Option(help="Compare the members from this date.")] = None,
    members: Annotated[int, typer.Option(min=1, help="How many to show; --json has all.")] = 15,
    lookback: findings.Lookback = ALARM_LOOKBACK,
    rows: findings.Rows = 20,
    horizon: findings.Horizon = None,
    days: findings.Days = None,
    from_event: findings.FromEvent = None,
    consequence: findings.Consequence = None,
    risk_limit: findings.RiskLimit = None,
    simulate: findings.Simulate = False,
    seed: findings.Seed = 0,
    to_last_event: stored.ToLastEvent = False,
    as_json: AsJson = False,
) -> None:
    """Show a group's bad actors, its growth and its fleet's map, or change its settings."""
    subject, start = Subject("group", clean_id(group_id)), stored.moment_in(since, "--since")
    query = findings.from_flags(ForecastQuery, context.params)
    patch = stored.settings_from(GroupSettings, assignments or ())
    with opened_service() as service:
        if assignments:
            with service.long_work(actor()) as work:
                configure_group(work, subject.id, patch, patch=True)
        with service.reading() as work:
            stated = known_profile(work, subject).own
            rates = relative_rates_of(work, subject.id, query.kind, start)
            growth = growth_of(work, subject, query.kind, to_last_event=to_last_event)
            is_fleet = stated.get("fleet")
            fleet = stored.report_on(work, subject, query, lookback, rows) if is_fleet else None
    if as_json:
        parts = {"rates": rates, "growth": growth, "fleet": fleet}
        return print_json(
            {"settings": stated} | {k: v and v.model_dump() for k, v in parts.items()}
        )
    stored.print_settings(f"Group {subject.id}", stated)
    _print_rates(rates, members)
    findings.print_growth(growth)
    findings.heading("The fleet")
    if not fleet:
        return findings.say("It is not screened as one system; --set fleet=true starts that.")
    return stored.print_report(fleet)


def _print_rates(rates: GroupRates, most: int) -> None:
    findings.heading("Bad actors")
    findings.say(rates.summary)
    if compared := [_member(each) for each in rates.items[: min(most, rates.compared)]]:
        out.print()
        titles = ("asset", "events", f"{rates.unit} ", "expected", "relative rate", "p", "")
        findings.print_table(titles, compared)
    left_out = [each for each in rates.items if each.reason]
    findings.print_notes(f"{each.asset_id} is left out. {each.reason}" for each in left_out[:most])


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
