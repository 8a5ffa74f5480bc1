"""The assets that failed more than their groups: the steady ones, and the sudden changes."""

from collections.abc import Collection

from app.analysis.reliability.missing_time import missing_in_part
from app.analysis.reliability.steadiness import YEARS_JUDGED, is_steady
from app.analysis.reliability.stretches import without
from app.analysis.reliability.tally import grouped
from app.analysis.review_period import Period
from app.screening.record_span import DAYS_A_YEAR
from app.workflows.reports.groups import bad_actors_in
from app.workflows.review.record import Record
from app.workflows.review.shapes import SteadyBadActor
from app.workflows.service import Transaction


def steady_and_sudden(
    transaction: Transaction, record: Record, period: Period, alarmed: Collection[str]
) -> tuple[list[SteadyBadActor], list[SteadyBadActor]]:
    """Each is set against its whole group, even where the review is narrowed to a location."""
    start, end = record.stretch_of(period)
    failed = {record.assets[each.asset_id] for each in record.tally.within((start, end)).failures}
    group_ids = sorted({each.group_id for each in failed if each.group_id})
    failures = grouped(record.tally.failures, "asset_id")
    steady: list[SteadyBadActor] = []
    sudden: list[SteadyBadActor] = []
    for group_id, rate in bad_actors_in(transaction, *period, group_ids):
        if not (times := [each.at for each in failures[rate.asset_id]]):
            continue
        since, until = record.assets[rate.asset_id].in_service
        judged = max(since, min(start, end - YEARS_JUDGED * DAYS_A_YEAR)), min(until, end)
        recorded = without(judged, record.missing + missing_in_part(times, record.covered))
        actor = SteadyBadActor(**dict(rate), group=group_id, failures=rate.events)
        is_sudden = not is_steady(times, recorded, has_alarm=rate.asset_id in alarmed)
        (sudden if is_sudden else steady).append(actor)
    return steady, sudden
