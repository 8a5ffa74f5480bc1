"""Sorts the stored orders into a changed list of modes, while posts go on.

Done at once, it would lock every order for as long as all the rescoring takes. So the list is
committed first, and the assets follow in the order of their ids, a batch to a transaction. The
plant's row says how far that has come, so any worker can carry on after a crash.
"""

from collections import defaultdict

from app.domain.modes import ModeFinder
from app.domain.settings import resolve_rules
from app.store import event_modes, subjects
from app.store.postgres import locks
from app.store.postgres.database import attempt
from app.workflows.alarms.relapses import keep_relapses
from app.workflows.scoring.bulk import rebuild
from app.workflows.scoring.handover import hand_over
from app.workflows.service import SYSTEM, Service, Transaction

ORDERS_A_BATCH = 1000


def start_sorting(transaction: Transaction) -> None:
    """The last step of the long work that changes the list. `sort_orders` must follow it."""
    event_modes.set_sorted_up_to(transaction.connection, "")
    # From here on no event can be stored under the former list unseen.
    locks.close_gate(transaction.connection)


def sort_orders(service: Service, actor: str = SYSTEM) -> None:
    """Return once every order has the mode that the stored list gives it."""
    while service.read(_is_unfinished):
        with service.long_work(actor) as transaction:
            sort_next_batch(transaction)


def _is_unfinished(transaction: Transaction) -> bool:
    return event_modes.sorted_up_to(transaction.connection) is not None


def sort_next_batch(transaction: Transaction) -> None:
    """Give the next assets' orders the modes of the stored list, and rescore those that change.

    Call it inside `Service.long_work`. It does nothing once every order has been sorted.
    """
    connection = transaction.connection
    if (after := event_modes.sorted_up_to(connection)) is None:
        return
    last = event_modes.end_of_batch(connection, after, ORDERS_A_BATCH)
    finder = ModeFinder.of_plant(subjects.plant_settings(connection))
    ids_by_mode, asset_ids = defaultdict(list), set()
    for event in attempt(connection, lambda: event_modes.hold_batch(connection, after, last)):
        if (mode := finder.mode_of(event.stated_mode, event.description)) != event.mode:
            ids_by_mode[mode].append(event.id)
            asset_ids.add(event.asset_id)
    keep_relapses(transaction, asset_ids)
    event_modes.set_modes(connection, ids_by_mode)
    event_modes.set_sorted_up_to(connection, last)

    def screened() -> list[str]:
        profiles = subjects.asset_profiles(connection, asset_ids)
        return [id_ for id_, each in profiles.items() if resolve_rules(each.layers).screen_modes]

    if asset_ids:
        # No fleet is screened by mode, and each would be rescored in every batch.
        rebuild(transaction, screened, fleets=False)
        # Assets that are no longer screened by mode may still have closed alarms of one.
        hand_over(transaction, "asset", asset_ids.difference(screened()))
