"""Edits the plant's list of failure modes, one mode at a time. Each edit is long work."""

from collections.abc import Sequence

from app.domain.modes import folded, phrase_of
from app.domain.settings import PlantSettings, Stated
from app.errors import InputError, NotFoundError
from app.intake.validation import validated
from app.store import subjects
from app.workflows.admin.configure import configure_plant
from app.workflows.service import Transaction


def listed_modes(transaction: Transaction) -> list[Stated]:
    modes: list[Stated] = subjects.plant_settings(transaction.connection).get("modes", [])
    return modes


def add_words(transaction: Transaction, name: str, words: Sequence[str]) -> None:
    """Give words to a mode. A new mode goes last, so that orders keep the modes they have."""
    modes = listed_modes(transaction)
    if mode := next((each for each in modes if folded(each["name"]) == folded(name)), None):
        mode["words"] = [*mode["words"], *words]
    else:
        modes.append({"name": name, "words": words})
    _save(transaction, modes)


def change_mode(transaction: Transaction, name: str, new_name: str, words: Sequence[str]) -> None:
    modes = listed_modes(transaction)
    modes[_place_of(name, modes)] = {"name": new_name, "words": words}
    _save(transaction, modes)


def move_up(transaction: Transaction, name: str) -> None:
    modes = listed_modes(transaction)
    place = _place_of(name, modes)
    modes.insert(max(place - 1, 0), modes.pop(place))
    _save(transaction, modes)


def remove_mode(transaction: Transaction, name: str) -> None:
    modes = listed_modes(transaction)
    del modes[_place_of(name, modes)]
    _save(transaction, modes)


def _place_of(name: str, modes: list[Stated]) -> int:
    names = [mode["name"] for mode in modes]
    if name not in names:
        raise NotFoundError(f"There is no mode {name!r}; someone may have changed it.")
    return names.index(name)


def _save(transaction: Transaction, modes: list[Stated]) -> None:
    for mode in modes:
        mode["words"] = list({phrase_of(word): word for word in mode["words"]}.values())
    try:
        settings = validated(PlantSettings, {"modes": modes or None})
    except InputError as error:
        # The place in the whole list would mean nothing to someone who edited one mode.
        raise InputError(f"The mode was not saved: it {error.reason}.") from error
    configure_plant(transaction, settings, patch=True)
