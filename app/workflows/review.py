"""The monthly review: what failed in a period, what it cost, and what was done about it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from app.analysis.fixes import FixState
from app.analysis.review_period import Period, month_of, period_to_review
from app.domain.dates import day_of, instant_of
from app.domain.events import StoredEvent
from app.domain.fields import Id
from app.domain.settings import Day
from app.domain.streams import Subject
from app.errors import InputError
from app.screening.episodes import Outcome
from app.store import alarms, order_search, subjects
from app.store.alarms import AlarmFilter, AlarmState
from app.store.order_search import OrderFilter, OrderTotal
from app.wording.links import map_path
from app.wording.numbers import counted
from app.workflows.alarms.descriptions import AlarmDescription, describe
from app.workflows.reports.groups import steady_bad_actors
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction

TOP = 10
NOT_IMPORTED = "not imported"
_STRAY_SHARE = 0.05


class ReviewQuery(BaseModel):
    first_day: Day | None = Field(None, alias="from", description="12 months back, unless given.")
    last_day: Day | None = Field(
        None, alias="to", description="Included. The newest order's month ends it, unless given."
    )
    group: Id | None = None


class Sums(BaseModel):
    failures: int = Field(description="Orders, each counted even where it merges with another.")
    cost: float
    downtime_hours: float
    _unstated: frozenset[str] = PrivateAttr(frozenset())

    @classmethod
    def of(cls, totals: Iterable["OrderTotal | Sums"], **more: Any) -> Self:
        listed = list(totals)
        # Rounding takes off only what adding in binary has put on.
        sums = cls(
            failures=sum(each.failures for each in listed),
            cost=round(sum(each.cost or 0 for each in listed), 6),
            downtime_hours=round(sum(each.downtime_hours or 0 for each in listed), 6),
            **more,
        )
        filled = [each for each in listed if each.failures]
        sums._unstated = frozenset(
            figure
            for figure in ("cost", "downtime_hours")
            if filled and all(_stated(each, figure) is None for each in filled)
        )
        return sums

    def stated(self, figure: str) -> float | None:
        """None where there are orders and none carries the figure. The JSON has 0 for that."""
        return None if figure in self._unstated else getattr(self, figure)


def _stated(total: OrderTotal | Sums, figure: str) -> float | None:
    return total.stated(figure) if isinstance(total, Sums) else getattr(total, figure)


class PeriodSums(Sums):
    model_config = ConfigDict(populate_by_name=True)

    first_day: date = Field(alias="from")
    last_day: date = Field(alias="to")


class ComparedSums(PeriodSums):
    before: PeriodSums = Field(description="The matching days of the period before.")

    @classmethod
    def over(cls, parts: Sequence["ComparedSums"], **more: Any) -> Self:
        """Consecutive parts as one."""
        earlier = [part.before for part in parts]
        days = {"first_day": parts[0].first_day, "last_day": parts[-1].last_day}
        before = PeriodSums.of(
            earlier, first_day=earlier[0].first_day, last_day=earlier[-1].last_day
        )
        return cls.of(parts, **days, before=before, **more)


class AssetSums(Sums):
    asset_id: str
    name: str | None


class ModeSums(Sums):
    mode: str


class SteadyBadActor(BaseModel):
    asset_id: str
    name: str | None
    group: str
    failures: int = Field(description="As its group's rates count them: quick repeats are one.")
    expected: float | None = Field(description="At its group's rate.")
    relative_rate: float | None


class ReviewedAlarm(BaseModel):
    id: int
    title: str
    map: str
    day: date = Field(description="When it opened, was closed, was due or was fixed, by its list.")
    owner: str | None
    summary: str


class ReviewedAlarms(BaseModel):
    opened: list[ReviewedAlarm] = Field(description="Without watches and retracted alarms.")
    closed: dict[Outcome, list[ReviewedAlarm]]
    overdue: list[ReviewedAlarm] = Field(description="Today.")


class Review(ComparedSums):
    group: str | None
    currency: str | None
    by_month: list[ComparedSums]
    by_failures: list[AssetSums]
    by_cost: list[AssetSums]
    by_downtime: list[AssetSums]
    by_mode: list[ModeSums]
    no_mode: Sums
    bad_actors: list[SteadyBadActor]
    alarms: ReviewedAlarms
    fixes: dict[FixState, list[ReviewedAlarm]] = Field(
        description="Those of the period or of its last 12 months, as they stand today."
    )
    notes: list[str] = Field(description="What to know before trusting the sums.")


def review_of(transaction: Transaction, query: ReviewQuery) -> Review:
    connection, zone, group = transaction.connection, transaction.zone, query.group
    if group:
        known_profile(transaction, Subject("group", group))
    if query.first_day and query.last_day and query.last_day < query.first_day:
        raise InputError("is before the first day", "to")
    ordered = order_search.span_of(connection, OrderFilter(group_id=group))
    span = Period(*(day_of(at, zone) for at in ordered)) if ordered else None
    newest = span and span.last
    if newest and not (query.first_day or query.last_day):
        newest = _newest_but_strays(transaction, newest, group)
    period = period_to_review(query.first_day, query.last_day, newest, transaction.today)
    wanted = orders_in(transaction, period, group)
    months, earlier = (
        _by_part(transaction, each, group) for each in (period.months(), period.months_before())
    )
    by_month = [
        ComparedSums.of([month], first_day=month.first_day, last_day=month.last_day, before=before)
        for month, before in zip(months, earlier, strict=True)
    ]
    by_asset = order_search.totals_by_asset(connection, wanted)
    by_mode = order_search.totals_by_mode(connection, wanted)
    no_mode = Sums.of([by_mode[None]] if None in by_mode else [])
    fixes_from = min(period.first, month_of(period.last, -11).first)
    in_view = AlarmFilter(
        get_args(AlarmState), group_id=group, live_since=instant_of(fixes_from, zone)
    )
    found = alarms.find_alarms(connection, in_view, transaction.now)
    its_alarms = describe(
        transaction,
        [each for each in found if each.episode.level == "alarm" or each.outcome or each.due],
    )
    review = Review.over(
        by_month,
        group=group,
        currency=subjects.currency(connection),
        by_month=by_month,
        by_failures=_top_assets(transaction, by_asset, "failures"),
        by_cost=_top_assets(transaction, by_asset, "cost"),
        by_downtime=_top_assets(transaction, by_asset, "downtime_hours"),
        by_mode=[ModeSums.of([sums], mode=mode) for mode, sums in by_mode.items() if mode][:TOP],
        no_mode=no_mode,
        bad_actors=[
            SteadyBadActor(**dict(rate), group=group_id, failures=rate.events)
            for group_id, rate in steady_bad_actors(transaction, *period, group)
        ],
        alarms=_alarms_of(transaction, its_alarms, period),
        fixes=_fixes_of(its_alarms, Period(fixes_from, period.last)),
        notes=[],
    )
    review.notes = _notes(
        review, span, order_search.stated_in(connection, wanted), transaction.today
    )
    is_old = period.last < month_of(transaction.today, -1).first
    if newest and is_old and month_of(period.last).first <= newest < period.last:
        review.notes.append(f"The orders stop on {newest}, so the last month may not be whole.")
    if span and newest != span.last:
        review.notes.append(f"A few stray orders come later, the last on {span.last}.")
    return review


def _newest_but_strays(transaction: Transaction, newest: date, group: str | None) -> date:
    """An old export may have an order or two long after the rest, which fill no year or month."""
    if newest >= month_of(transaction.today, -1).first:
        return newest
    months = [month_of(newest, later) for later in range(-24, 1)]
    counts = [month.failures for month in _by_part(transaction, months, group)]
    if sum(counts[-12:]) < _STRAY_SHARE * sum(counts[-24:-12]):
        last = months[-13].last
    elif counts[-1] < _STRAY_SHARE * sum(counts[-13:-1]) / 12:
        last = months[-2].last
    else:
        return newest
    before = orders_in(transaction, Period(months[0].first, last), group)
    span = order_search.span_of(transaction.connection, before)
    return (
        _newest_but_strays(transaction, day_of(span[1], transaction.zone), group)
        if span
        else newest
    )


def orders_in(transaction: Transaction, period: Period, group: str | None) -> OrderFilter:
    since, before = (
        instant_of(day, transaction.zone) for day in (period.first, period.last + timedelta(1))
    )
    return OrderFilter(group_id=group, since=since, before=before)


def _by_part(transaction: Transaction, parts: list[Period], group: str | None) -> list[PeriodSums]:
    wanted = orders_in(transaction, Period(parts[0].first, parts[-1].last), group)
    starts = [instant_of(part.first, transaction.zone) for part in parts]
    totals = order_search.totals_by_time(transaction.connection, wanted, starts)
    return [
        PeriodSums.of([total], first_day=part.first, last_day=part.last)
        for part, total in zip(parts, totals, strict=True)
    ]


def _top_assets(
    transaction: Transaction, totals: Mapping[str, OrderTotal], figure: str
) -> list[AssetSums]:
    ranked = sorted((-(getattr(sums, figure) or 0), id_) for id_, sums in totals.items())
    top = [asset_id for less, asset_id in ranked[:TOP] if less < 0]
    profiles = subjects.asset_profiles(transaction.connection, top)
    return [AssetSums.of([totals[id_]], asset_id=id_, name=profiles[id_].name) for id_ in top]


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


def _notes(review: Review, span: Period | None, stated: tuple[int, int], today: date) -> list[str]:
    if not span:
        return ["There are no orders yet."]
    notes = [
        f"{what} is stated on {count:,} of the {counted(review.failures, 'order')}."
        for what, count in zip(("A cost", "Downtime"), stated, strict=True)
        if 0 < count < review.failures
    ]
    if span.first > review.before.last_day:
        notes.append(f"The orders begin on {span.first}, so there is no period to compare with.")
    elif month_of(span.first).first > review.before.first_day:
        notes.append(f"The orders begin on {span.first}, so the period before is not whole.")
    if month_of(span.last).last < min(review.last_day, month_of(today, -1).last):
        notes.append(f"There is no order after {span.last}.")
    if review.last_day > today:
        notes.append("The period is not over yet.")
    return notes


class ReviewDetails(NamedTuple):
    """What lies behind a review's sums, for its page and its workbook."""

    modes_by_asset: dict[str, list[ModeSums]]
    """For the assets that failed most, their most frequent modes."""
    costliest: list[StoredEvent]
    notes: list[str]
    """The review's own, and more."""


def details_of_review(transaction: Transaction, review: Review) -> ReviewDetails:
    connection = transaction.connection
    wanted = orders_in(transaction, Period(review.first_day, review.last_day), review.group)
    modes_by_asset = {}
    for asset in review.by_failures if review.by_mode else []:
        totals = order_search.totals_by_mode(connection, wanted._replace(asset_id=asset.asset_id))
        if modes := [ModeSums.of([sums], mode=mode) for mode, sums in totals.items() if mode]:
            modes_by_asset[asset.asset_id] = modes[:TOP]
    by_cost = order_search.find_orders(connection, wanted, "cost", slice(0, TOP))
    notes = [*review.notes]
    # An export often writes 0 for a cost that was never booked.
    if review.cost and (zeros := order_search.count_zero_costs(connection, wanted)):
        notes.append(f"The cost is 0 on {zeros:,} of the {counted(review.failures, 'order')}.")
    costliest = [order for order in by_cost if (order.cost or 0) > 0]
    return ReviewDetails(modes_by_asset, costliest, notes)
