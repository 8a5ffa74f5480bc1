"""What the words in a cell say of the work: a failure or planned work, open or cancelled."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from app.analysis.filler_words import SYMPTOMS
from app.domain.modes import phrase_of
from app.intake.files.words import means
from app.intake.word_matching import plain, words_of

WorkType = Literal["failure", "planned", "unknown"]
Status = Literal["open", "closed", "cancelled", "unknown"]

TYPE_ROLES = ("type", "breakdown", "planned")
STATUS_ROLES = ("status", "cancelled")
_IDEAS = ("corrective", "preventive", "servicing", "emergency", "repair", "on_a_plan", "upkeep")
_NEGATING_PREFIX = re.compile(r"(un|non|nicht|niet|on)(?=.{5})")
_STATUSES: tuple[tuple[tuple[str, ...], Status, Status], ...] = (
    (("cancelled", "dropped"), "cancelled", "unknown"),
    (("carried_out", "needed"), "closed", "cancelled"),
    (("closed",), "closed", "open"),
    (("open",), "open", "open"),
)
"""What a word means, and what it means after a "not"."""


class TypeMeaning(NamedTuple):
    work: WorkType = "unknown"
    is_whole: bool = False
    """The cell says nothing else: "Breakdown", but not "Bearing failure"."""
    is_sure: bool = False
    """Its word has no other use in a plant, as "corrective" has none and "repair" has."""
    is_code: bool = False


@lru_cache(maxsize=4096)
def type_meaning(cell: str) -> TypeMeaning:
    if means(code := plain(cell), "failure_code", "planned_code"):
        work: WorkType = "failure" if means(code, "failure_code") else "planned"
        return TypeMeaning(work, True, means(code, "sure_code"), True)
    # Some exports put a code before its text, as in "M2 - Malfunction report".
    head, dash, _ = cell.strip()[:200].partition(" - ")
    if dash and type_meaning(head).is_whole:
        return type_meaning(head)
    words = ("breakdown",) if plain(cell) == "breakdown" else words_of(cell)
    said, others = _said_in(words)
    is_whole = not others
    if said & {"corrective", "unplanned"} and not said & {"preventive"}:
        return TypeMeaning("failure", is_whole, True)
    if said & {"repair", "emergency"}:
        is_mixed = said & {"preventive", "upkeep"}
        return TypeMeaning() if is_mixed else TypeMeaning("failure", is_whole)
    if said and not said & {"corrective", "unplanned"}:
        return TypeMeaning("planned", is_whole, bool(said & {"preventive", "on_a_plan"}))
    return TypeMeaning()


def _said_in(words: tuple[str, ...]) -> tuple[set[str], int]:
    """The ideas in these words, with negations applied, and the count of other words."""
    said, others, is_negated = set(), 0, False
    for word in words:
        if means(word, "negation"):
            is_negated = True
            continue
        idea = _idea_of(word)
        if not idea and (prefix := _NEGATING_PREFIX.match(word)):
            idea = _idea_of(word[prefix.end() :])
            is_negated = is_negated or bool(idea)
        if not idea:
            others += not _is_filler(word)
            continue
        if not is_negated:
            said.add(idea)
        elif idea in ("on_a_plan", "preventive", "upkeep"):
            said.add("unplanned")
        # Work that is no emergency may still mend a failure.
        elif idea != "emergency":
            said.add("no failure")
        is_negated = False
    return said, others


def _idea_of(word: str) -> str | None:
    return "corrective" if word == "cm" else next((i for i in _IDEAS if means(word, i)), None)


def _is_filler(word: str) -> bool:
    return word.isdigit() or means(word, "filler")


@lru_cache(maxsize=4096)
def status_meaning(cell: str) -> Status:
    """SAP lists several statuses in one cell, so every word is looked at."""
    words = words_of(cell)
    found: set[Status] = {"cancelled"} if means(plain(cell), "cancelled_phrase") else set()
    for before, word in zip(("", *words), words, strict=False):
        for ideas, meaning, negated in _STATUSES:
            if means(word, *ideas):
                found.add(negated if means(before, "negation") else meaning)
    return next((each for each in ("cancelled", "closed", "open") if each in found), "unknown")


def work_in(cells: Iterable[tuple[str, str]]) -> WorkType:
    """What the cells of one line say together. Each comes after its column's role."""
    found = {_work_in(role, cell) for role, cell in cells}
    return next((each for each in ("failure", "planned") if each in found), "unknown")


def _work_in(role: str, cell: str) -> WorkType:
    if role == "breakdown":
        return "failure" if means(plain(cell), "yes") else "unknown"
    if role == "planned" and means(plain(cell), "yes", "no"):
        return "planned" if means(plain(cell), "yes") else "failure"
    return "failure" if _is_symptom(cell) else type_meaning(cell).work


def _is_symptom(cell: str) -> bool:
    """True of "Leak" and "Trip". Beside "Fault" they are failures too, though no type of work."""
    words = phrase_of(cell)
    return bool(words) and SYMPTOMS.issuperset(words)


def says_only_cancelled(cell: str) -> bool:
    """True of "Cancelled". "Rejected" and "Train cancelled" may be said of other things."""
    return means(next((word for word in words_of(cell) if not _is_filler(word)), ""), "cancelled")


def says_only_status(cell: str) -> bool:
    """True of "Completed" and "Not done", but not of "Complete plugging"."""
    words = words_of(cell)
    others = [word for word in words if status_meaning(word) == "unknown"]
    is_bare = all(_is_filler(word) or means(word, "negation", "status") for word in others)
    return (is_bare and len(others) < len(words)) or means(plain(cell), "cancelled_phrase")


def says_total(cell: str) -> bool:
    """Whether a line that begins with this cell sums up others."""
    words = words_of(cell)
    return any(means("".join(words[:count]), "totals_line") for count in (1, 2))
