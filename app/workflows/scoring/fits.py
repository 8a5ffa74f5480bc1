"""Makes the groups' dated fits: one a month from now on, and one for each past year."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from app.domain.dates import instant_of
from app.domain.settings import FAILURE
from app.domain.streams import StreamKey, Subject
from app.screening.peer_fits import (
    FEWEST_EVENTS,
    FEWEST_MEMBERS,
    GroupFit,
    Member,
    Pool,
    fit_pool,
    new_years,
    pools_of,
)
from app.store import fits, readings, stream_events, subjects
from app.store.audit import add_changes
from app.wording.numbers import amount, counted, quantity
from app.workflows.scoring.bulk import rebuild
from app.workflows.scoring.load_streams import define_streams, known_profile
from app.workflows.service import Service, Transaction

Fits = Mapping[Pool, Sequence[GroupFit]]
_DatesWanted = Callable[[Sequence[Member], Sequence[date], date], list[date]]
"""Picks the dates of new fits, given a pool's members, the dates of its fits, and today."""
_FORMING = timedelta(days=1)


class FitSummary(BaseModel):
    """What a group's events before `valid_from` say of its members' rates."""

    kind: str
    unit: str
    valid_from: date
    a: float = Field(description="A member's mean starts with this many events …")
    b: float = Field(description="… in this much exposure. Rates are Gamma(a, b).")
    mean: float = Field(description="b / a: the mean of a member with no history of its own.")
    members: int
    events: int
    exposure: float


def fits_of_group(
    transaction: Transaction,
    group_id: str,
    limit: int | None = None,
    after: tuple[date, str, str] | None = None,
) -> list[FitSummary]:
    """Newest first. `after` is the last one's date, kind and unit."""
    known_profile(transaction, Subject("group", group_id))
    return [
        FitSummary(
            kind=pool.kind,
            unit=pool.unit,
            valid_from=fit.valid_from,
            a=fit.events,
            b=fit.exposure,
            mean=fit.exposure / fit.events,
            members=len(fit.members or ()),
            events=round(fit.pooled_events),
            exposure=fit.pooled_exposure,
        )
        for pool, fit in fits.fits_page(transaction.connection, group_id, limit, after)
    ]


def fit_in_words(transaction: Transaction, group_id: str) -> str:
    """What the group's newest fit says of its members' failures, or why it has none."""
    stored = fits.fits_of(transaction.connection, [group_id], with_members=False)
    newest = {unit: its[-1] for (_, kind, unit), its in sorted(stored.items()) if kind == FAILURE}
    if newest:
        return " ".join(
            f"A new member is expected to have an MTBF of {amount(fit.exposure / fit.events, unit)}"
            f", by the {fit.pooled_events:,.0f} failures before {fit.valid_from}. That counts for "
            f"as much as {quantity(fit.events)} of its own failures."
            for unit, fit in newest.items()
        )
    pools = pools_of(each for each in members_of(transaction, group_id) if each[1] == FAILURE)
    if any(fit_pool(each, [_tomorrow(transaction)], transaction.zone) for each in pools.values()):
        return "This group has no peer fit yet. The running service makes one within a minute."
    failed = [m.stream.events for members in pools.values() for m in members if m.stream.events]
    return (
        f"This group has no peer fit, so each member is judged by its own past. A fit needs "
        f"{FEWEST_MEMBERS} members measured in one unit, and {FEWEST_EVENTS} failures besides each "
        f"one's first. So far {counted(len(failed), 'member')} had "
        f"{counted(sum(map(len, failed)), 'failure')}."
    )


def backfill_fits(
    transaction: Transaction, group_ids: Collection[str], import_id: int | None = None
) -> set[str]:
    """Give each past year a fit, unless it began with one.

    Call it inside `Service.long_work`. Returns the groups whose fits changed, whose members the
    caller must `rebuild`.
    """
    made = _make_fits(transaction, group_ids, _missing_years, import_id)
    return _log(transaction, made, "backfilled")


def drop_fits_of_import(transaction: Transaction, import_id: int) -> set[str]:
    """Drop an import's fits, and the later monthly ones that learnt from its assets.

    Call it inside `Service.long_work`. Returns the groups whose fits changed, whose members the
    caller must `rebuild`.
    """
    return _log(transaction, fits.remove_of_import(transaction.connection, import_id), "dropped")


def refit_if_due(service: Service) -> set[str]:
    """Make the fits that groups lack, past years' too, and return the groups that got one."""
    with service.reading() as transaction:
        if not _due(transaction):
            return set()
    with service.long_work() as transaction:
        # Another replica may have done it while this one waited its turn.
        due, connection = _due(transaction), transaction.connection
        # Members are often added one at a time, and the first fits would miss the later ones.
        forming = fits.groups_first_fitted_since(connection, due, transaction.now - _FORMING)
        dropped = _log(transaction, fits.remove_of_groups(connection, forming), "dropped")
        made = _refit(transaction, due)
        past = dropped | {
            pool.group_id for pool, its in made.items() if its[0].valid_from <= transaction.today
        }
        refitted = {pool.group_id for pool in made}
        since = instant_of(_tomorrow(transaction), transaction.zone)
        if refitted or past:
            rebuild(
                transaction,
                lambda: {
                    *subjects.member_ids(connection, past),
                    *fits.members_with_events_since(connection, refitted, since),
                },
            )
    return refitted


def backfill_groups(
    transaction: Transaction, named: Collection[str] | None, *, replace: bool = False
) -> set[str]:
    """Fit the named groups, or all, for the past years and this month, and rescore.

    Call it inside `Service.long_work`. Fits that exist are kept, unless `replace` is set. Returns
    the groups whose fits changed.
    """
    for group_id in named or ():
        known_profile(transaction, Subject("group", group_id))
    connection = transaction.connection
    group_ids = subjects.all_ids(connection, "group") if named is None else sorted(set(named))
    changed = set()
    if replace:
        changed = _log(transaction, fits.remove_of_groups(connection, group_ids), "dropped")
    changed |= backfill_fits(transaction, group_ids)
    changed |= {pool.group_id for pool in _refit(transaction, group_ids)}
    if changed:
        rebuild(transaction, lambda: subjects.member_ids(connection, changed))
    return changed


def _due(transaction: Transaction) -> list[str]:
    month_start = instant_of(transaction.today.replace(day=1), transaction.zone)
    return fits.groups_to_refit(transaction.connection, month_start, FEWEST_MEMBERS)


def _missing_years(members: Sequence[Member], fitted: Sequence[date], today: date) -> list[date]:
    # A monthly fit is dated a day or more into its month.
    begun = {day.year for day in fitted if day.month == 1}
    return [day for day in new_years(members, today) if day.year not in begun]


def _tomorrow(transaction: Transaction) -> date:
    """A new fit holds from then, since today may have rows already."""
    return transaction.today + timedelta(days=1)


def _refit(transaction: Transaction, group_ids: Collection[str]) -> Fits:
    """Fit each past year that has no fit, and this month."""

    def lacking(members: Sequence[Member], fitted: Sequence[date], today: date) -> list[date]:
        is_fitted = fitted and fitted[-1] >= today.replace(day=1)
        return _missing_years(members, fitted, today) + (
            [] if is_fitted else [_tomorrow(transaction)]
        )

    made = _make_fits(transaction, group_ids, lacking)
    days: dict[str, set[str]] = defaultdict(set)
    for pool, its_fits in made.items():
        days[pool.group_id] |= {fit.valid_from.isoformat() for fit in its_fits}
    # Undoing an import finds these fits by their entries. A group that got none has an entry too,
    # or it would be read again at every tick.
    entries = [
        transaction.change(
            fits.AUDIT_SUBJECT, group_id, fits.REFITTED, after={"valid_from": day} if day else None
        )
        for group_id in group_ids
        for day in sorted(days[group_id]) or [""]
    ]
    add_changes(transaction.connection, entries)
    return made


def _make_fits(
    transaction: Transaction,
    group_ids: Collection[str],
    wanted: _DatesWanted,
    import_id: int | None = None,
) -> Fits:
    stored = fits.fits_of(transaction.connection, group_ids, with_members=False)
    made = {}
    for group_id in sorted(set(group_ids)):
        for pool, members in pools_of(members_of(transaction, group_id)).items():
            dates = wanted(
                members, [fit.valid_from for fit in stored.get(pool, ())], transaction.today
            )
            if its_fits := fit_pool(members, dates, transaction.zone):
                made[pool] = its_fits
    fits.add_fits(transaction.connection, made, import_id)
    return made


def members_of(transaction: Transaction, *group_ids: str) -> Iterator[tuple[str, str, Member]]:
    """Yield (group, kind, member) for each kind in these groups, members with no such event too."""
    asset_ids = subjects.member_ids(transaction.connection, group_ids)
    events = stream_events.counted_by_stream(transaction.connection, asset_ids)
    if not events:
        return
    kinds = sorted({key.kind for key in events})
    keys = [StreamKey("asset", asset_id, kind) for kind in kinds for asset_id in asset_ids]
    meters = readings.readings_by_meter(transaction.connection, asset_ids)
    for key, each in define_streams(transaction, keys).items():
        meter = meters.get((key.subject_id, each.rules.unit), ())
        stream = each.stream(events.get(key, []), meter, {})
        member = Member(key.subject_id, stream, [reading.at for reading in meter])
        # An asset may have been taken out of its group since its id was read.
        if (group_id := each.profile.group_id) and group_id in group_ids:
            yield group_id, key.kind, member


def _log(
    transaction: Transaction, changed: Fits, action: Literal["backfilled", "dropped"]
) -> set[str]:
    """Write the fits to the audit log, and return their groups."""
    side = "before" if action == "dropped" else "after"
    by_group: dict[str, list[object]] = defaultdict(list)
    for pool, its_fits in changed.items():
        by_group[pool.group_id] += [
            [pool.kind, pool.unit, fit.valid_from.isoformat(), fit.events, fit.exposure]
            for fit in its_fits
        ]
    entries = [
        transaction.change(fits.AUDIT_SUBJECT, group_id, action, **{side: {"fits": figures}})
        for group_id, figures in by_group.items()
    ]
    add_changes(transaction.connection, entries)
    return set(by_group)
