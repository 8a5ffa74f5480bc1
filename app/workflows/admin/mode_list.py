"""Edits the plant's failure modes one at a time, and says what each edit did to the orders."""

from collections import Counter
from collections.abc import Callable, Sequence

from app.domain.mode_list import ModeList
from app.domain.modes import ModeFinder, folded
from app.domain.settings import PlantSettings
from app.errors import InputError
from app.intake.validation import validated
from app.store import event_modes, subjects
from app.wording.mode_changes import ModeChanges
from app.workflows.admin.configure import configure_plant
from app.workflows.admin.mode_sorting import sort_orders
from app.workflows.service import Service, Transaction


def edit_modes(
    service: Service,
    actor: str,
    edit: Callable[[ModeList], None],
    name: str = "",
    words: Sequence[str] = (),
) -> ModeChanges:
    """The answer also tells of the orders that say `words` and yet are not in the mode `name`."""
    with service.long_work(actor) as transaction:
        connection = transaction.connection
        modes = ModeList(subjects.plant_settings(connection), event_modes.stated_modes(connection))
        edit(modes)
        try:
            settings = validated(PlantSettings, modes.as_patch())
        except InputError as error:
            # The place in the whole list would mean nothing to someone who edited one mode.
            raise InputError(f"The mode was not saved: it {error.reason}.") from error
        changes = _changes_under(transaction, ModeFinder.of_plant(settings.given()), name, words)
        configure_plant(transaction, settings, patch=True)
    sort_orders(service, actor)
    return changes


def _changes_under(
    transaction: Transaction, finder: ModeFinder, name: str, words: Sequence[str]
) -> ModeChanges:
    by_words = ModeFinder([{"name": name, "words": words}] if words else ())
    changes = ModeChanges(Counter(), Counter(), Counter())
    for order in event_modes.counted_failures(transaction.connection):
        mode = finder.mode_of(order.stated_mode, order.description)
        if mode != order.mode:
            changes.moved[order.mode, mode] += 1
        if mode and folded(mode) != folded(name) and by_words.mode_of(None, order.description):
            is_coded = finder.mode_of(order.stated_mode, None)
            (changes.kept_by_code if is_coded else changes.kept_by_words)[mode] += 1
    return changes
