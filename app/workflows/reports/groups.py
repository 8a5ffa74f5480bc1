"""A group's bad actors, and the growth fits of an asset, a fleet or a group."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from app.analysis.bad_actors import GroupRates, MemberRate, rank_members
from app.analysis.growth import Growth, growth_fits, no_growth
from app.analysis.mtbf import is_overdue
from app.analysis.observation_window import GroupObservation, last_observed
from app.analysis.usage import replaced_since, usage_of
from app.domain.dates import Moment, day_of, instant_of
from app.domain.orders import check_past
from app.domain.settings import FAILURE
from app.domain.streams import StreamKey, Subject
from app.screening.exposure import Fleet, event_at
from app.screening.intervals import Step
from app.screening.peer_fits import Member
from app.screening.scorer import Stream
from app.store import subjects
from app.wording.numbers import amount
from app.wording.sentences import orders_stop
from app.workflows.reports.forecasts import plant_record_end
from app.workflows.scoring.fits import members_of
from app.workflows.scoring.load_streams import define_stream, known_profile, load_stream
from app.workflows.service import Transaction

# Past this share, merging has bent the curve.
_MANY_MERGED = 0.1


class BadActor(NamedTuple):
    group_id: str
    rate: MemberRate


def relative_rates_of(
    transaction: Transaction, group_id: str, kind: str = FAILURE, since: Moment | None = None
) -> GroupRates:
    """Every member, those that never failed too, the clearest bad actor first."""
    known_profile(transaction, Subject("group", group_id))
    if since:
        check_past(since, transaction.zone, transaction.now, "since")
    start = event_at(since, transaction.zone) if since else None
    members = _members(transaction, kind, group_id)[group_id]
    rates = rank_members(members, kind, transaction.now, plant_record_end(transaction), start)
    _add_names(transaction, rates.items)
    return rates


def bad_actors_in(
    transaction: Transaction, first_day: date, last_day: date, group_ids: Sequence[str]
) -> list[BadActor]:
    """These groups' bad actors over these days, both included, the clearest first."""
    since, until = (event_at(day, transaction.zone) for day in (first_day, last_day + timedelta(1)))
    plant_end = plant_record_end(transaction)
    found = [
        BadActor(group_id, rate)
        for group_id, members in _members(transaction, FAILURE, *group_ids).items()
        for rate in rank_members(members, FAILURE, transaction.now, plant_end, since, until).items
        if rate.bad_actor
    ]
    _add_names(transaction, [each.rate for each in found])
    return sorted(found, key=lambda each: (each.rate.p, each.rate.asset_id))


def _members(
    transaction: Transaction, kind: str, *group_ids: str
) -> defaultdict[str, list[Member]]:
    by_group = defaultdict(list)
    for group_id, its_kind, member in members_of(transaction, *group_ids):
        if its_kind == kind:
            by_group[group_id].append(member)
    return by_group


def _add_names(transaction: Transaction, rates: Sequence[MemberRate]) -> None:
    profiles = subjects.asset_profiles(transaction.connection, [each.asset_id for each in rates])
    for each in rates:
        each.name = profiles[each.asset_id].name


def growth_of(transaction: Transaction, key: StreamKey, *, to_last_event: bool = False) -> Growth:
    """Fit what was watched since the last reset. Any group is taken as a fleet."""
    profile, watch = known_profile(transaction, key.subject), None
    as_fleet = profile._replace(own=profile.own | {"fleet": True})
    definition = define_stream(transaction, key._replace(subject_id=profile.subject.id), as_fleet)
    stream = load_stream(transaction, definition)
    if definition.has_members and stream.events:
        members = _members(transaction, key.kind, key.subject_id)[key.subject_id]
        watch = GroupObservation(members, plant_record_end(transaction))
        stream = _while_watched(stream, members, watch)
    steps, unit = _steps_since_reset(stream), stream.rules.unit
    if not (rows := _rows_of(steps, watch)):
        return growth_fits([], 0.0, unit)
    if reason := replaced_since(stream, rows[-1].event.at, transaction.now):
        return no_growth(unit, reason)
    intervals, times = [row.interval for row in rows], [row.event.at for row in rows]
    end = watch.end if watch else last_observed(times, stream.rules, plant_record_end(transaction))
    usage = replace(usage_of(stream, transaction.now), now=end)
    elapsed, caveat = (0.0, None) if to_last_event else usage.elapsed()
    days = [day_of(at, transaction.zone) for at in times]
    growth = growth_fits(intervals, elapsed, unit, days)
    if growth.reason:
        return growth
    if end < transaction.now:
        growth.notes.append(orders_stop(day_of(end, transaction.zone)))
    if is_overdue(len(intervals), sum(intervals) / len(intervals), elapsed):
        growth.notes.append(
            f"The last {amount(elapsed, unit)} had no event, and count as good running. If it was "
            "out of service, set the date on which it was retired."
        )
    if (merged := sum(step.role == "merged" for step in steps)) > _MANY_MERGED * len(steps):
        growth.notes.append(f"{merged:,} events were merged into the one before, and do not count.")
    growth.notes += [caveat] if caveat else []
    return growth


def _while_watched(fleet: Stream, members: Sequence[Member], watch: GroupObservation) -> Stream:
    """The fleet's stream, with each member adding exposure only while it was watched."""
    rules, start = fleet.rules, fleet.rules.in_service_at
    if start and watch.predates(instant_of(start, fleet.zone)):
        rules = replace(rules, in_service_at=None)
    exposure = Fleet(fleet.zone, {member.asset_id: watch.rules_of(member) for member in members})
    return replace(fleet, rules=rules, exposure=exposure)


def _rows_of(steps: Sequence[Step], watch: GroupObservation | None) -> list[Step]:
    """The steps that end an interval, less any silence in a group's record."""
    if watch:
        steps = [
            step._replace(interval=step.interval * watch.share_kept(last.event.at, step.event.at))
            for last, step in pairwise([*steps[:1], *steps])
        ]
    return [step for step in steps if step.role == "row" and step.interval > 0]


def _steps_since_reset(stream: Stream) -> list[Step]:
    steps = list(stream.steps())
    return steps[max((at for at, step in enumerate(steps) if step.restarts), default=0) :]
