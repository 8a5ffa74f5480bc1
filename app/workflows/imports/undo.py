"""Undoes an import as a whole. No event is deleted, and importing the file again revives them."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import BaseModel, Field

from app.domain.events import StoredEvent, content_of, with_date
from app.domain.settings import Stated
from app.errors import ConflictError
from app.store import events, imports, subjects
from app.store.asset_details import IMPORT_UNDONE
from app.store.audit import Change, changes_by_import
from app.store.imports import StoredImport
from app.store.postgres.database import attempt
from app.workflows.admin.configure import save_stated
from app.workflows.clusters.looking import look_for_clusters
from app.workflows.events.ingest import EventWriter, in_chunks
from app.workflows.imports.importing import known_import
from app.workflows.imports.storing import fleets_among
from app.workflows.scoring import fits
from app.workflows.scoring.bulk import rebuild
from app.workflows.scoring.incremental import Touched
from app.workflows.service import Transaction

_Unwound = dict[int, list[int]]
"""For each import to put back, oldest first, the ids of the later imports that are not undone."""


class Undone(BaseModel):
    id: int
    withdrawn: int = Field(description="Events that it had brought.")
    restored: int = Field(description="Events and assets put back as they were before it.")
    kept: int = Field(description="Events that it had brought and that a later import lists too.")

    def in_words(self) -> str:
        kept = f", {self.kept:,} kept since a later import lists them too" if self.kept else ""
        counts = f"{self.withdrawn:,} withdrawn, {self.restored:,} put back as they were{kept}"
        return f"Import {self.id} is undone: {counts}."


def undo_import(transaction: Transaction, import_id: int) -> Undone:
    """Withdraw an import's events, put back the events and settings that it changed, and rescore.

    An event that a later import also gave is kept. Call it inside `Service.long_work`.
    """
    connection, stored = transaction.connection, known_import(transaction, import_id)
    if stored.state != "done":
        raise ConflictError(f"Import {import_id} is {stored.state}, so there is nothing to undo.")
    later = imports.done_after(connection, stored)
    unwound = _to_unwind(transaction, stored)
    refitted = fits.drop_fits_of_import(transaction, import_id)
    restored, asset_ids = _restore_events(transaction, import_id, unwound)
    kept = sum(
        attempt(connection, partial(imports.hand_over, connection, import_id, heir))
        for heir in later
    )
    withdrawn = attempt(connection, partial(imports.withdraw_events, connection, import_id))
    configured, group_ids = attempt(
        connection, partial(_restore_settings, transaction, import_id, unwound)
    )
    if later:
        # The later imports made no fits for the years that had one.
        fits.backfill_fits(transaction, refitted, later[-1])
    asset_ids |= {*withdrawn, *configured, *subjects.member_ids(connection, refitted)}
    undone = Undone(
        id=import_id,
        withdrawn=sum(withdrawn.values()),
        restored=restored + len(configured),
        kept=kept,
    )
    imports.save_import(
        connection,
        import_id,
        state="undone",
        undone_at=transaction.now,
        undone_by=transaction.actor,
    )
    transaction.log("import", import_id, IMPORT_UNDONE, after=undone.model_dump())
    look_for_clusters(transaction)
    rebuild(transaction, lambda: asset_ids, fleets_among(transaction, group_ids))
    still_listed = imports.stated_by(connection, later).keys()
    imports.unlist_bare(connection, asset_ids - still_listed, group_ids)
    return undone


def _to_unwind(transaction: Transaction, stored: StoredImport) -> _Unwound:
    """The imports whose changes must be put back: this one, and earlier ones undone since it ran.

    When an earlier import was undone, its changes to orders that this import lists too were kept.
    Once this one is undone, nothing supports them any more.
    """
    connection = transaction.connection
    earlier = (known_import(transaction, id_) for id_ in imports.undone_since(connection, stored))
    return {
        each.id: [id_ for id_ in imports.done_after(connection, each) if id_ != stored.id]
        for each in (*earlier, stored)
    }


def _restore_events(
    transaction: Transaction, import_id: int, unwound: _Unwound
) -> tuple[int, set[str]]:
    """Put back the events that it changed. Returns their number and the assets to rescore."""
    connection = transaction.connection
    listed = imports.also_listed_by(connection, import_id)
    logged: dict[int, list[Change]] = defaultdict(list)
    for each, heirs in unwound.items():
        ours = listed.difference(*(imports.also_listed_by(connection, heir) for heir in heirs))
        for change in changes_by_import(connection, each):
            if change.action == "resent" and int(change.subject_id) in ours:
                logged[int(change.subject_id)].append(change)
    count, asset_ids = 0, set[str]()
    for chunk in in_chunks(logged.items()):
        restored, touched = attempt(connection, partial(_restore_chunk, transaction, dict(chunk)))
        count += restored
        asset_ids.update(asset_id for asset_id, _ in touched)
    return count, asset_ids


def _restore_chunk(
    transaction: Transaction, logged: dict[int, list[Change]]
) -> tuple[int, Touched]:
    writer, count = EventWriter(transaction), 0
    connection = transaction.connection
    found = events.events_by_id(connection, logged)
    former = {id_: _before(transaction, event, logged[id_]) for id_, event in found.items()}
    joined = subjects.joined_ids(connection, {event.asset_id for event in former.values()})
    for id_, event in former.items():
        if event.asset_id in joined:
            event = replace(event, asset_id=joined[event.asset_id], joined_from=event.asset_id)
        count += writer.revise(found[id_], event, IMPORT_UNDONE)
    return count, writer.save()


def _before(transaction: Transaction, event: StoredEvent, logged: list[Change]) -> StoredEvent:
    """The event with these changes taken back. A change that was since overwritten is skipped."""
    for change in reversed(logged):
        before: dict[str, Any] = dict(change.before or {})
        content = content_of(event, transaction.zone)
        if "withdrawn" in before or any(
            content[name] != v for name, v in (change.after or {}).items()
        ):
            continue
        if date := before.pop("occurred_at", None):
            event = with_date(event, date, transaction.zone)
        joined_from = None if "asset_id" in before else event.joined_from
        # The file's time of change goes too, or the earlier version would count as stale.
        event = replace(event, **before, joined_from=joined_from, updated_at=None)
    return replace(event, cancelled=True) if event.cancelled_by_sender else event


def _restore_settings(
    transaction: Transaction, import_id: int, unwound: _Unwound
) -> tuple[list[str], set[str]]:
    """Returns the assets that it changed, and the groups that they left or returned to."""
    logged = _settings_to_unwind(transaction, import_id, unwound)
    profiles = subjects.asset_profiles(transaction.connection, {each.subject_id for each in logged})
    wanted = {id_: profile.own for id_, profile in profiles.items()}
    for change in reversed(logged):
        wanted[change.subject_id] = _settings_before(wanted[change.subject_id], change)
    pairs = [(profiles[id_], own) for id_, own in wanted.items() if profiles[id_].is_stored]
    save_stated(transaction, "asset", pairs, import_id, IMPORT_UNDONE)
    changed = [(old, new) for old, new in pairs if new != old.own or not new]
    groups = {own.get("group") for old, new in changed for own in (old.own, new)}
    return [old.subject.id for old, _ in changed], set(filter(None, groups))


def _settings_to_unwind(
    transaction: Transaction, import_id: int, unwound: _Unwound
) -> list[Change]:
    """Oldest first, each cut down to the settings that this import states and no later one does."""
    stated, logged = imports.stated_by(transaction.connection, [import_id]), []
    for each, heirs in unwound.items():
        theirs = imports.stated_by(transaction.connection, heirs)
        for change in changes_by_import(transaction.connection, each):
            if change.subject == "asset" and change.subject_id in stated:
                ours = stated[change.subject_id].difference(theirs.get(change.subject_id, ()))
                after = {name: v for name, v in (change.after or {}).items() if name in ours}
                logged.append(change._replace(after=after))
    return logged


def _settings_before(current: Stated, change: Change) -> Stated:
    before, after = change.before or {}, change.after or {}
    still_ours = [name for name, value in after.items() if current.get(name) == value]
    restored = current | {name: before.get(name) for name in still_ours}
    return {name: value for name, value in restored.items() if value is not None}
