"""A group's bad actors, and the growth fits of an asset, a fleet or a group."""

from app.analysis.bad_actors import GroupRates, rank_members
from app.analysis.growth import Growth, growth_fits, no_growth
from app.analysis.mtbf import is_overdue
from app.analysis.usage import replaced_since
from app.domain.dates import Moment
from app.domain.orders import check_past
from app.domain.settings import FAILURE
from app.screening.exposure import event_at
from app.screening.intervals import Step
from app.screening.scorer import Stream
from app.store import subjects
from app.store.subjects import Subject
from app.wording.numbers import amount
from app.workflows.admin.configure import known_profile
from app.workflows.reports.forecasts import usage_now
from app.workflows.scoring.fits import members_of
from app.workflows.scoring.load_streams import load_stream
from app.workflows.service import Transaction

# Past this share, merging has bent the curve.
_MANY_MERGED = 0.1


def relative_rates_of(
    transaction: Transaction, group_id: str, kind: str = FAILURE, since: Moment | None = None
) -> GroupRates:
    """Every member, those that never failed too, the clearest bad actor first."""
    known_profile(transaction, Subject("group", group_id))
    if since:
        check_past(since, transaction.zone, transaction.now, "since")
    members = [
        member for _, its_kind, member in members_of(transaction, group_id) if its_kind == kind
    ]
    profiles = subjects.asset_profiles(transaction.connection, [each.asset_id for each in members])
    names = {asset_id: profile.name for asset_id, profile in profiles.items()}
    start = event_at(since, transaction.zone) if since else None
    return rank_members(members, names, kind, transaction.now, start)


def growth_of(
    transaction: Transaction, subject: Subject, kind: str = FAILURE, *, to_last_event: bool = False
) -> Growth:
    """Fit the whole history since the last reset, up to now. Any group is taken as a fleet."""
    profile = known_profile(transaction, subject)
    if subject.scope == "group":
        profile = profile._replace(own=profile.own | {"fleet": True})
    stream = load_stream(transaction, profile, kind)
    steps = _steps_since_reset(stream)
    unit = stream.rules.unit
    rows = [step for step in steps if step.role == "row"]
    if not rows:
        return growth_fits([], 0.0, unit)
    if reason := replaced_since(stream, rows[-1].event.at, transaction.now):
        return no_growth(unit, reason)
    intervals = [row.interval for row in rows]
    elapsed, caveat = (
        (0.0, None) if to_last_event else usage_now(transaction, profile, stream).elapsed()
    )
    growth = growth_fits(intervals, elapsed, unit)
    if growth.reason:
        return growth
    if is_overdue(len(intervals), sum(intervals) / len(intervals), elapsed):
        growth.notes.append(
            f"The last {amount(elapsed, unit)} had no event, and count as good running. If the "
            "record simply stops, end the fit at the last event."
        )
    if (merged := sum(step.role == "merged" for step in steps)) > _MANY_MERGED * len(steps):
        growth.notes.append(f"{merged:,} events were merged into the one before, and do not count.")
    growth.notes += [caveat] if caveat else []
    return growth


def _steps_since_reset(stream: Stream) -> list[Step]:
    steps = list(stream.steps())
    return steps[max((at for at, step in enumerate(steps) if step.restarts), default=0) :]
