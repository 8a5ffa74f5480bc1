"""Puts a review together."""

from datetime import date

from app.analysis.reliability.tally import Tally, by_mode
from app.analysis.review_period import Period, month_of, period_to_review
from app.domain.streams import Subject
from app.errors import InputError, NotFoundError
from app.store import locations, subjects
from app.workflows.review.alarms import alarms_and_fixes, clusters_of
from app.workflows.review.bad_actors import steady_and_sudden
from app.workflows.review.notes import notes_on
from app.workflows.review.parts_of_plant import Tables
from app.workflows.review.record import Record, load_record
from app.workflows.review.shapes import (
    TOP,
    AssetSums,
    ComparedSums,
    ModeSums,
    PeriodSums,
    Review,
    ReviewQuery,
    Sums,
)
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction, collecting_seldom

_STRAY_SHARE = 0.05
_NOTHING = Tally([], [])


@collecting_seldom()
def review_of(transaction: Transaction, query: ReviewQuery) -> Review:
    return review_from(transaction, query, load_record(transaction, query.group, query.location))


def review_from(transaction: Transaction, query: ReviewQuery, record: Record) -> Review:
    _check(transaction, query, record)
    newest, today = record.span and record.span.last, transaction.today
    if newest and not (query.first_day or query.last_day):
        newest = _newest_but_strays(record, newest, today)
    period = period_to_review(query.first_day, query.last_day, newest, today)
    months, earlier = period.months(), period.months_before()
    record = record.with_outages(earlier[0].first)
    by_month = [
        ComparedSums.of(now, **_days(month), before=PeriodSums.of(before, **_days(month_before)))
        for month, month_before, now, before in zip(
            months, earlier, record.in_parts(months), record.in_parts(earlier), strict=True
        )
    ]
    stretch = record.stretch_of(period)
    by_asset = record.tally.within(stretch).split(str)
    modes = by_mode(record.tally.failures, stretch)
    tables = Tables.of(record, period, Period(earlier[0].first, earlier[-1].last))
    its_alarms = alarms_and_fixes(transaction, query, period)
    steady, sudden = steady_and_sudden(transaction, record, period, its_alarms.asset_ids)
    review = Review.over(
        by_month,
        group=query.group,
        location=query.location,
        currency=subjects.currency(transaction.connection),
        overall=tables.overall(),
        by_location=tables.by_location(query.location),
        by_group=tables.by_group(),
        by_month=by_month,
        by_failures=_top(transaction, by_asset, "failures"),
        by_cost=_top(transaction, by_asset, "cost"),
        by_downtime=_top(transaction, by_asset, "downtime_hours"),
        by_mode=[ModeSums.of(tally, mode=mode) for mode, tally in modes.items() if mode][:TOP],
        no_mode=Sums.of(modes.get(None, _NOTHING)),
        bad_actors=steady,
        sudden_changes=sudden,
        alarms=its_alarms.alarms,
        clusters=clusters_of(transaction, query, period),
        fixes=its_alarms.fixes,
        notes=[],
    )
    review.notes = notes_on(review, record, newest, today)
    return review


def _check(transaction: Transaction, query: ReviewQuery, record: Record) -> None:
    if query.group:
        known_profile(transaction, Subject("group", query.group))
    is_empty = query.location and not record.assets
    if is_empty and query.location not in locations.all_locations(transaction.connection):
        raise NotFoundError(f"No asset stands at the location {query.location!r}.")
    if query.first_day and query.last_day and query.last_day < query.first_day:
        raise InputError("is before the first day", "to")


def _days(period: Period) -> dict[str, date]:
    return {"first_day": period.first, "last_day": period.last}


def _newest_but_strays(record: Record, newest: date, today: date) -> date:
    """An export may have an order or two long after the rest, which fill no year or month."""
    months = [month_of(newest, later) for later in range(-24, 1)]
    tallies = record.in_parts(months)
    counts = [len(each.failures) for each in tallies]
    usual = [count for count in counts[-13:-1] if count]
    # A month that has only just begun is short of orders for another reason.
    may_be_filling = newest >= month_of(today, -1).first and counts[-2] > 0
    if sum(counts[-12:]) < _STRAY_SHARE * sum(counts[-24:-12]):
        kept = tallies[:-12]
    elif counts[-1] * len(usual) < _STRAY_SHARE * sum(usual) and not may_be_filling:
        kept = tallies[:-1]
    else:
        return newest
    last = next(each for each in reversed(kept) if each.failures).failures[-1]
    return _newest_but_strays(record, record.day_at(last.at), today)


def _top(transaction: Transaction, by_asset: dict[str, Tally], figure: str) -> list[AssetSums]:
    def size(tally: Tally) -> float:
        return len(tally.failures) if figure == "failures" else getattr(tally, figure) or 0

    ranked = sorted((-round(size(tally), 6), id_) for id_, tally in by_asset.items())
    top = [asset_id for less, asset_id in ranked[:TOP] if less < 0]
    profiles = subjects.asset_profiles(transaction.connection, top)
    return [AssetSums.of(by_asset[id_], asset_id=id_, name=profiles[id_].name) for id_ in top]
