"""The alarms, clusters and fixes of a review's period, in the words of their one description."""

from datetime import date
from typing import NamedTuple, get_args

from app.analysis.fixes import FixState
from app.analysis.review_period import Period, month_of
from app.domain.dates import day_of, instant_of
from app.domain.settings import FAILURE
from app.screening.episodes import Outcome
from app.store import alarms, clusters
from app.store.alarms import AlarmFilter, AlarmState
from app.wording.links import map_path
from app.workflows.alarms.descriptions import AlarmDescription, describe
from app.workflows.clusters.descriptions import describe_clusters
from app.workflows.review.shapes import ReviewedAlarm, ReviewedAlarms, ReviewQuery
from app.workflows.service import Transaction


class AlarmsInView(NamedTuple):
    alarms: ReviewedAlarms
    fixes: dict[FixState, list[ReviewedAlarm]]
    asset_ids: set[str]
    """The assets whose failures were in alarm in the period."""


def alarms_and_fixes(transaction: Transaction, query: ReviewQuery, period: Period) -> AlarmsInView:
    zone, fixes_from = transaction.zone, min(period.first, month_of(period.last, -11).first)
    in_view = AlarmFilter(
        get_args(AlarmState),
        group_id=query.group,
        location=query.location,
        live_since=instant_of(fixes_from, zone),
    )
    found = alarms.find_alarms(transaction.connection, in_view, transaction.now)
    described = describe(
        transaction,
        [each for each in found if each.episode.level == "alarm" or each.outcome or each.due],
    )
    asset_ids = {
        each.stream.asset_id
        for each in found
        if each.stream.asset_id
        and (each.stream.kind, each.episode.level) == (FAILURE, "alarm")
        and each.state != "retracted"
        and day_of(each.episode.first_at, zone) <= period.last
        and day_of(each.episode.last_at, zone) >= period.first
    }
    fixes = _fixes_of(described, Period(fixes_from, period.last))
    return AlarmsInView(_alarms_of(transaction, described, period), fixes, asset_ids)


def clusters_of(
    transaction: Transaction, query: ReviewQuery, period: Period
) -> list[ReviewedAlarm]:
    stored = clusters.find_clusters(
        transaction.connection, transaction.now, group_id=query.group, location=query.location
    )
    in_period = [
        each
        for each in stored
        if each.state != "retracted"
        and min(each.found.strongest.since, each.found.first_flagged) <= period.last
        and each.found.last_flagged >= period.first
    ]
    return [
        ReviewedAlarm(
            id=each.cluster.id,
            title=each.title,
            map=each.path,
            day=each.cluster.found.first_flagged,
            owner=each.cluster.owner,
            summary=" ".join(filter(None, (f"{each.how_many}.", each.caution, each.closing))),
        )
        for each in describe_clusters(transaction, in_period)
    ]


def _listed(described: AlarmDescription, day: date, summary: str | None = None) -> ReviewedAlarm:
    alarm, stream = described.alarm, described.alarm.stream
    return ReviewedAlarm(
        id=alarm.id,
        title=" · ".join(filter(None, (stream.subject_id, stream.mode))),
        map=map_path(*stream),
        day=day,
        owner=alarm.owner,
        summary=summary or f"{described.what_happened}.",
    )


def _alarms_of(
    transaction: Transaction, found: list[AlarmDescription], period: Period
) -> ReviewedAlarms:
    listed = ReviewedAlarms(opened=[], closed={each: [] for each in get_args(Outcome)}, overdue=[])
    for described in found:
        alarm = described.alarm
        opened_on = day_of(alarm.opened_at, transaction.zone)
        is_alarm = alarm.episode.level == "alarm" and alarm.state != "retracted"
        if is_alarm and period.includes(opened_on):
            listed.opened.append(_listed(described, opened_on))
        if alarm.outcome and alarm.ended_at:
            closed_on = day_of(alarm.ended_at, transaction.zone)
            if period.includes(closed_on):
                listed.closed[alarm.outcome].append(_listed(described, closed_on, alarm.note))
        if alarm.due and alarm.is_overdue(transaction.today):
            listed.overdue.append(_listed(described, alarm.due))
    listed.overdue.sort(key=lambda each: each.day)
    return listed


def _fixes_of(found: list[AlarmDescription], period: Period) -> dict[FixState, list[ReviewedAlarm]]:
    fixes: dict[FixState, list[ReviewedAlarm]] = {state: [] for state in get_args(FixState)}
    for described in found:
        # Alarms that were closed together had one repair.
        if (
            (fix := described.fix)
            and period.includes(fix.fixed_at)
            and not described.alarm.closed_with
        ):
            fixes[fix.state].append(_listed(described, fix.fixed_at, fix.summary))
    return fixes
