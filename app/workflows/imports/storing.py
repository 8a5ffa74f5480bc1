"""Stores one file's orders or asset settings, and rescores, all in one transaction."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import islice, repeat, takewhile
from typing import Any

from app.domain.dates import day_of, instant_of
from app.domain.events import StoredEvent
from app.domain.orders import Order
from app.domain.settings import Stated, check_service_dates
from app.domain.streams import Profile, Subject
from app.errors import InputError
from app.intake.files import OptionNeededError, OrderFile, RegisterFile
from app.intake.files import ledger as reasons
from app.intake.files.ledger import Ledger
from app.store import imports, subjects
from app.store.asset_details import FROM_ORDERS, joined_ids_and_news
from app.store.postgres.database import attempt
from app.wording.numbers import counted
from app.workflows.admin.configure import save_stated
from app.workflows.events.ingest import in_chunks, store_orders, with_late_changes
from app.workflows.imports.changed_columns import Rereading
from app.workflows.imports.child_orders import StoredFamilies, stop_counting
from app.workflows.imports.remembered_choices import EarlierImport, FileChoices
from app.workflows.imports.report import ImportProgress, ImportReport
from app.workflows.imports.stored_balance import enter_stored
from app.workflows.imports.unnumbered import UnnumberedLines
from app.workflows.scoring import fits
from app.workflows.scoring.bulk import one_ahead, rebuild
from app.workflows.service import Transaction

_SHOWN = 10
_MOST_REPLACED = 2
_CANCELS = "The file cancels {}, which will no longer count: {}."
_ABSORBS = "The file shows {} to be children of others. They now count under their parents: {}."


@dataclass(slots=True)
class Importer:
    """With no `import_id` it is a dry run, which stores nothing."""

    transaction: Transaction
    import_id: int | None
    progress: ImportProgress
    _counts: Counter[str] = field(default_factory=Counter)
    _orders_of: Counter[str] = field(default_factory=Counter)
    _preview: list[dict[str, Any]] = field(default_factory=list)
    _ledger: Ledger = field(default_factory=Ledger)
    """Apart from the file's own, which another thread writes to."""
    _cancelled: list[StoredEvent] = field(default_factory=list)
    _absorbed: list[StoredEvent] = field(default_factory=list)
    """The child orders that were stored as orders of their own."""
    _assets: set[str] = field(default_factory=set)
    """Those to rescore."""
    _groups: set[str] = field(default_factory=set)
    """Those that gained or lost members."""

    def store(
        self, file: OrderFile | RegisterFile, choices: FileChoices, earlier: Sequence[EarlierImport]
    ) -> ImportReport:
        self.progress.begin("storing", file.line_count)
        if isinstance(file, OrderFile):
            rereading = Rereading(self.transaction, choices)
            rereading.compare(file.report.headers, earlier)
            surplus = self._store_orders(file, rereading)
        else:
            self._store_register(file)
            surplus = 0
        report = ImportReport(
            **dict(file.report),
            id=self.import_id,
            created=self._counts["created"],
            updated=self._counts["updated"],
            preview=self._preview,
            busiest_assets=dict(self._orders_of.most_common(_SHOWN)),
            remembered_from=choices.remembered_from,
            no_longer_counted=surplus,
        )
        report.duplicate += self._counts["duplicate"] + self._counts["stale"]
        report.notes[:0] = choices.notes()
        return report

    def _about_surplus(self, surplus: list[StoredEvent]) -> str:
        ids = imports.imports_listing(self.transaction.connection, [each.id for each in surplus])
        numbers = " and ".join(", ".join(map(str, ids)).rsplit(", ", 1))
        return (
            f"{counted(len(surplus), 'stored order')} would no longer count as this file is read "
            f"now: {self._listed(surplus)}. To be rid of them, import this file and then undo "
            f"import{'s' * (len(ids) > 1)} {numbers}. That keeps the orders that count here, and "
            "withdraws the rest, so first import again any earlier file that this does not cover."
        )

    def _listed(self, found: Sequence[StoredEvent]) -> str:
        zone = self.transaction.zone
        named = (
            f"{each.work_order_id} ({each.asset_id}, {day_of(each.occurred_at, zone)})"
            if each.work_order_id
            else f"{each.asset_id} on {day_of(each.occurred_at, zone)}"
            for each in found[:_SHOWN]
        )
        return ", ".join(named) + f" and {len(found) - _SHOWN:,} more" * (len(found) > _SHOWN)

    def rescore(self) -> None:
        """Make any missing peer fits, and rescore every asset that the import has touched.

        It closes the gate, so posts wait from then until the commit. Do nothing slow after it.
        """
        connection = self.transaction.connection
        profiles = subjects.asset_profiles(connection, self._assets).values()
        groups = self._groups | {each.group_id for each in profiles if each.group_id}
        refitted = fits.backfill_fits(self.transaction, groups, self.import_id)
        self._assets.update(subjects.member_ids(connection, refitted))
        self.progress.begin("scoring", self._orders_of.total())
        fleets = fleets_among(self.transaction, self._groups)
        assets = with_late_changes(self.transaction, self._assets, self.import_id)
        rebuild(self.transaction, assets, fleets, self.progress.advance)

    def _store_orders(self, file: OrderFile, rereading: Rereading) -> int:
        """Returns how many stored orders would no longer count as the file is read now."""
        unnumbered = UnnumberedLines(
            self.transaction,
            self.import_id,
            file.options.repeats == "versions",
            rereading.drops_numbers,
            rereading.paired_ids(),
        )
        chunks = in_chunks(file.with_cancelled())
        # The next chunk is read while this one is stored.
        for chunk in takewhile(bool, one_ahead(lambda rest: next(rest, []), repeat(chunks))):
            live = (order for order in chunk if not order.cancelled)
            self._preview = self._preview or [self._shown(each) for each in islice(live, _SHOWN)]
            self._store_chunk(unnumbered.keyed(rereading.as_stored(chunk)))
            self.progress.done = file.report.read
        self._store_chunk(unnumbered.changed_or_new())
        self._check_ids_are_ours()
        if self.import_id:
            attempt(self.transaction.connection, rereading.take_numbers_as_keys)
        for asset_ids in in_chunks(file.groups | file.names | file.locations):
            self._configure(self._stated_with_orders(file, asset_ids), FROM_ORDERS)
        report, surplus = file.report, rereading.no_longer_counted(unnumbered.taken)
        report.skip(reasons.CANCELLED, self._counts["unknown"])
        report.note(unnumbered.note())
        for found, said in ((self._cancelled, _CANCELS), (self._absorbed, _ABSORBS)):
            if found:
                report.note(said.format(counted(len(found), "stored order"), self._listed(found)))
        file.ledger.take_over(self._ledger)
        file.sum_up([self._about_surplus(surplus) if surplus else None, unnumbered.warning()])
        return len(surplus)

    def _stated_with_orders(self, file: OrderFile, asset_ids: list[str]) -> dict[str, Stated]:
        """The groups, names and locations that a file of orders gives. It replaces no name."""
        located = [file.locations[each] for each in asset_ids if each in file.locations]
        _, news = joined_ids_and_news(self.transaction.connection, (), located)
        profiles = subjects.asset_profiles(self.transaction.connection, asset_ids)
        stated: dict[str, Stated] = {}
        for asset_id, profile in profiles.items():
            name, given = file.names.get(asset_id), {"group": file.groups.get(asset_id)}
            if not profile.joined_to and profile.own.get("name") in (None, name):
                given["name"] = name
            place = None if profile.joined_to else file.locations.get(asset_id)
            if place and (place in news or place.value == profile.location):
                given["location"] = place.value
            if its := {setting: value for setting, value in given.items() if value}:
                stated[asset_id] = its
        return stated

    def _store_chunk(self, as_read: Sequence[Order]) -> None:
        connection, dry_run = self.transaction.connection, self.import_id is None
        families = StoredFamilies(self.transaction, as_read)
        orders = families.as_parts()
        step = partial(store_orders, self.transaction, orders, "file", self.import_id, dry_run)
        choices, touched = attempt(connection, step)
        position, known, absorbed = self._counts.total(), [], list[StoredEvent]()
        for order, (status, event, _, replaces_another) in zip(orders, choices, strict=True):
            if order.parts:
                absorbed += families.counted_twice(order, event)
            if event and status != "created":
                known.append(event.id)
                self._counts["replaced"] += replaces_another and not order.stored_key
                if order.cancelled and event.cancelled and status == "updated":
                    self._cancelled.append(event)
        self._counts.update([each.status for each in choices])
        self._orders_of.update([e.asset_id for _, e, *_ in choices if e and not e.cancelled])
        enter_stored(self._ledger, as_read, choices)
        self._assets.update(asset_id for asset_id, _ in touched)
        self._absorbed += absorbed
        if self.import_id:
            if absorbed:
                attempt(
                    connection, partial(stop_counting, self.transaction, absorbed, self.import_id)
                )
                self._assets.update(each.asset_id for each in absorbed)
            known += [each.id for each in absorbed]
            imports.add_also_listed(connection, self.import_id, position, known)

    def _check_ids_are_ours(self) -> None:
        """Refuse a file from another system whose order numbers would overwrite stored orders."""
        counts = self._counts
        known = counts["updated"] + counts["duplicate"] + counts["stale"]
        if counts["replaced"] > max(_MOST_REPLACED, known / 2):
            raise OptionNeededError(
                f"{counts['replaced']:,} orders in this file have the number of a stored order "
                "but a date or an asset far from its own, and would replace it.",
                "If another system numbered them, name it with --source. If an earlier import "
                "was wrong, undo that first.",
                "source",
            )

    def _shown(self, order: Order) -> dict[str, Any]:
        at = order.occurred_at
        local = instant_of(at, self.transaction.zone).astimezone(self.transaction.zone)
        return {
            "asset_id": order.asset_id,
            "occurred_at": (local if isinstance(at, datetime) else at).isoformat(),
            "work_order_id": order.work_order_id,
            "description": order.description and order.description[:200],
            "cost": order.cost,
            "mode": order.mode,
            "downtime_hours": order.downtime_hours and round(order.downtime_hours, 2),
        }

    def _store_register(self, file: RegisterFile) -> None:
        for chunk in in_chunks(file):
            shown = [{"asset_id": asset_id} | stated for asset_id, stated in chunk[:_SHOWN]]
            self._preview = self._preview or shown
            wanted = self._configure(dict(chunk))
            created = sum(not profile.is_stored for profile, _ in wanted)
            updated = len(wanted) - created
            self._counts.update(
                created=created, updated=updated, duplicate=len(chunk) - len(wanted)
            )
            self.progress.advance(len(chunk))

    def _configure(
        self, stated: Mapping[str, Stated], reason: str | None = None
    ) -> list[tuple[Profile, Stated]]:
        """Add settings to assets, and return those that change."""
        wanted = attempt(
            self.transaction.connection, partial(self._try_to_configure, stated, reason)
        )
        for profile, settings in wanted:
            self._assets.add(profile.subject.id)
            self._groups.update(filter(None, (profile.group_id, settings.get("group"))))
        return wanted

    def _try_to_configure(
        self, stated: Mapping[str, Stated], reason: str | None
    ) -> list[tuple[Profile, Stated]]:
        # An id that was joined to another has no settings of its own any more.
        profiles = subjects.asset_profiles(self.transaction.connection, stated)
        targets = {each.joined_to: stated[id_] for id_, each in profiles.items() if each.joined_to}
        stated = targets | {id_: stated[id_] for id_ in stated if not profiles[id_].joined_to}
        profiles |= subjects.asset_profiles(self.transaction.connection, targets)
        merged = ((profiles[id_], profiles[id_].own | given) for id_, given in stated.items())
        wanted = [(old, new) for old, new in merged if not old.is_stored or new != old.own]
        for profile, settings in wanted:
            try:
                check_service_dates(settings, self.transaction.zone)
            except InputError as error:
                raise InputError(str(error), f"asset {profile.subject.id}") from error
        if self.import_id:
            save_stated(self.transaction, "asset", wanted, self.import_id, reason)
            imports.add_stated(self.transaction.connection, self.import_id, stated)
        return wanted


def fleets_among(transaction: Transaction, group_ids: Iterable[str]) -> list[str]:
    profiles = (
        subjects.profile_of(transaction.connection, Subject("group", id_)) for id_ in group_ids
    )
    return [profile.subject.id for profile in profiles if profile.own.get("fleet")]
