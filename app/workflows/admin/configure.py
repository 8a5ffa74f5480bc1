"""Reads and changes the settings of the plant, its groups and its assets. A change rescores."""

from collections.abc import Collection, Sequence

from app.domain.settings import (
    SETTINGS,
    Stated,
    StreamSettings,
    check_service_dates,
    merge_patch,
)
from app.domain.streams import Profile, Scope, Subject
from app.errors import ConflictError
from app.store import streams, subjects
from app.store.audit import add_changes
from app.store.postgres import locks
from app.store.postgres.database import attempt
from app.workflows.admin.mode_sorting import start_sorting
from app.workflows.alarms.relapses import keep_relapses
from app.workflows.scoring.bulk import rebuild, rebuild_all
from app.workflows.scoring.incremental import rescore_subject
from app.workflows.scoring.load_streams import known_profile
from app.workflows.service import Transaction


def restated(current: Stated, settings: StreamSettings, *, patch: bool) -> Stated:
    """The settings after a PUT, or after a PATCH, in which null takes a setting away."""
    return merge_patch(current if patch else {}, settings.given())


def _may_stop_screening(before: Stated, after: Stated) -> bool:
    return any(before.get(name) != after.get(name) for name in ("screen_modes", "group"))


def configure_asset(
    transaction: Transaction, asset_id: str, settings: StreamSettings, *, patch: bool
) -> Profile:
    """Store an asset's settings, and rescore it and any fleet that it leaves or belongs to.

    Call it through `Service.run`. It takes the locks that it needs.
    """
    subject = Subject("asset", asset_id)
    locks.begin_short_work(transaction.connection)
    streams.claim_subject(transaction.connection, subject)
    before = subjects.profile_of(transaction.connection, subject)
    if before.joined_to:
        raise ConflictError(f"{asset_id!r} was joined to {before.joined_to!r}; change that asset.")
    wanted = restated(before.own, settings, patch=patch)
    if _may_stop_screening(before.own, wanted):
        keep_relapses(transaction, [asset_id])
    if not save_stated(transaction, "asset", [(before, wanted)]):
        return before
    after = subjects.profile_of(transaction.connection, subject)
    rescore_subject(transaction, subject)
    for fleet in sorted({fleet for fleet in (before.fleet, after.fleet) if fleet}):
        rescore_subject(transaction, fleet)
    return after


def group_assets(transaction: Transaction, asset_ids: Collection[str], group_id: str | None) -> int:
    """Put assets into a group, or with None into no group, rescore them, and say how many moved.

    Call it inside `Service.long_work`.
    """
    connection = transaction.connection

    def save() -> list[Profile]:
        profiles = (known_profile(transaction, Subject("asset", id_)) for id_ in sorted(asset_ids))
        moving = {each.subject: each for each in profiles if each.group_id != group_id}.values()
        wanted = [(each, merge_patch(each.own, {"group": group_id})) for each in moving]
        save_stated(transaction, "asset", wanted)
        return list(moving)

    keep_relapses(transaction, asset_ids)
    moved = attempt(connection, save)
    fleets_left = {each.fleet.id for each in moved if each.fleet}
    rebuild(transaction, lambda: [each.subject.id for each in moved], fleets_left)
    return len(moved)


def configure_group(
    transaction: Transaction, group_id: str, settings: StreamSettings, *, patch: bool
) -> Profile:
    """Store a group's settings, and rescore its members and its fleet.

    Call it inside `Service.long_work`.
    """
    subject = Subject("group", group_id)
    connection = transaction.connection
    before = subjects.profile_of(connection, subject)
    wanted = restated(before.own, settings, patch=patch)
    if _may_stop_screening(before.own, wanted):
        keep_relapses(transaction, subjects.member_ids(connection, [group_id]))
    if save_stated(transaction, "group", [(before, wanted)]):
        was_or_is_fleet = before.own.get("fleet") or getattr(settings, "fleet", False)
        fleets = [group_id] if was_or_is_fleet else []
        rebuild(transaction, lambda: subjects.member_ids(connection, [group_id]), fleets)
    return subjects.profile_of(connection, subject)


def configure_plant(transaction: Transaction, settings: StreamSettings, *, patch: bool) -> Stated:
    """Store the plant's settings, and rescore everything if a changed one bears on the scores.

    Call it inside `Service.long_work`. If the modes may have changed, call `sort_orders` after the
    commit, to apply them to the stored orders.
    """
    before = subjects.plant_settings(transaction.connection)
    after = restated(before, settings, patch=patch)
    if not (changed := {name for name in before | after if before.get(name) != after.get(name)}):
        return after
    if _may_stop_screening(before, after):
        keep_relapses(transaction, subjects.all_ids(transaction.connection, "asset"))
    subjects.save_plant(transaction.connection, settings=after)
    transaction.log("plant", "", "settings", before=before, after=after)
    if any(SETTINGS[name].rescores for name in changed):
        rebuild_all(transaction)
    if changed & {"modes", "mode_codes"}:
        start_sorting(transaction)
    return after


def save_stated(
    transaction: Transaction,
    scope: Scope,
    wanted: Sequence[tuple[Profile, Stated]],
    import_id: int | None = None,
    reason: str | None = None,
) -> list[str]:
    """Store settings and log them, and return the ids that changed. It does not rescore."""
    changed = [(old, new) for old, new in wanted if not old.is_stored or new != old.own]
    for _, stated in changed:
        check_service_dates(stated, transaction.zone)
    named_groups = {stated["group"] for _, stated in changed if "group" in stated}
    connection = transaction.connection
    subjects.add_missing(connection, "group", named_groups)
    subjects.save_settings(connection, scope, {old.subject.id: new for old, new in changed})
    logged = [
        transaction.change(
            *old.subject, "settings", before=old.own, after=new, import_id=import_id, reason=reason
        )
        for old, new in changed
    ]
    add_changes(connection, logged)
    return [old.subject.id for old, _ in changed]
