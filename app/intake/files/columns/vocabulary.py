"""What the words in a cell say of the work: a failure or planned work, open or cancelled.

The patterns match `plain` words in English, German, Spanish, Portuguese, French, Italian and Dutch.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from app.analysis.filler_words import SYMPTOMS
from app.domain.modes import phrase_of
from app.intake.word_matching import plain, words_of

WorkType = Literal["failure", "planned", "unknown"]
Status = Literal["open", "closed", "cancelled", "unknown"]


def _set(listed: str) -> frozenset[str]:
    return frozenset(map(plain, listed.split()))


YES = _set("x y yes true 1 ja j wahr sí sim s verdadero verdadeiro oui vrai vero waar")
NO = _set("n no false 0 nein falsch não falso non faux nee onwaar")
NEGATIONS = _set("not no non never without nicht kein keine ohne sin não sem pas sans senza niet")
NEGATIONS |= _set("geen zonder un")
_FILLER = re.compile(
    r"maint\w*|mtce|man[tu]\w*|mtto|instandhaltung|onderhoud|entretien|work|order|job|task|is|flag|"
    r"stop\w*|down(time)?|outage|event|report|call|type|service|action|activity|parada|paro|arret|"
    r"fermo|stillstand|interven\w+|trabajo|trabalho|orde[mn]|auftrag|de|da|di|por|per|par|a|wo|\d+"
)

_FAILURE_CODES = _set("CM EM BD BM RM M2 PM01")
_PLANNED_CODES = _set("PM PdM PPM CBM CAL CP INSP M1 M3 MP PREV")
ABBREVIATED_PAIRS = (_set("corr prev"), _set("MC MP"))
"""Corrective and preventive. Only the planned one is known by itself, and the rest then counts."""
_CORRECTIVE = re.compile(
    r"(corr?e[ct]?t|korrekt|[ck]urat|rea[ckt]?t)i(v|e?f|ev)\w*|breakdowns?|ausserplan\w+|"
    r"impre(vu|vist)\w*|ongepland\w*|straordinari[ao]"
)
_FAILURE = re.compile(
    r"emergen[cz]\w*|notfall\w*|failures?|faults?|malfunctions?|repairs?|r[ei]para[tczo]\w*|reparo|"
    r"\w*sto(e?rung|ring)\w*|stoe?rmeldung|instandsetzung\w*|av[ae]ri[ae]s?|fal[lh][ao]s?|quebras?|"
    r"pannes?|depannage|defaillances?|guast[oi]|ausf(ae?)ll\w*"
)
_ON_A_PLAN = re.compile(
    r"planned|scheduled|geplan[td]\w*|planma(e?)ssig\w*|plan(ific|ej|e)ad[ao]s?|programad[ao]s?|"
    r"planifiee?s?|programmee?s?|(pianific|programm)at[aeio]|ordinari[ao]|prevue?|previst[ao]"
)
_PREVENTIVE = re.compile(
    r"pr(e|ae?)vent(at)?i(v|e?f|ev)\w*|pre?a?di[ckt]?ti(v|e?f|ev)\w*|vorbeug\w+"
)
_UPKEEP = re.compile(
    r"inspe[ck]\w*|ispezion\w|[ck]alibr\w+|etalonnage|taratura|lubri[cf]i?[ck]?a[tcz]\w+|schmierung|"
    r"graissage|smering|ro?utin\w+|rotina|periodi\w+|proj?y?e[ck]?to?s?|progetto|improvements?|"
    r"modifications?|mejoras?|melhorias?|amelioration|systematique|conditionnel\w*"
)
_NEGATING_PREFIX = re.compile(r"(un|non|nicht|niet|on)(?=.{5})")


class TypeMeaning(NamedTuple):
    work: WorkType = "unknown"
    is_whole: bool = False
    """The cell says nothing else: "Breakdown", but not "Bearing failure"."""
    is_sure: bool = False
    """Its word has no other use in a plant, as "corrective" has none and "repair" has."""
    is_code: bool = False


@lru_cache(maxsize=4096)
def type_meaning(cell: str) -> TypeMeaning:
    if (code := plain(cell)) in _FAILURE_CODES | _PLANNED_CODES:
        work: WorkType = "failure" if code in _FAILURE_CODES else "planned"
        return TypeMeaning(work, True, code in ("cm", "pm", "ppm", "pdm", "pm01"), True)
    # Some exports put a code before its text, as in "M2 - Malfunction report".
    head, dash, _ = cell.strip()[:200].partition(" - ")
    if dash and type_meaning(head).is_whole:
        return type_meaning(head)
    words = ("breakdown",) if plain(cell) == "breakdown" else words_of(cell)
    said, others = _said_in(words)
    is_whole = not others
    if said & {"corrective", "unplanned"} and not said & {"preventive"}:
        return TypeMeaning("failure", is_whole, True)
    if "failure" in said:
        is_mixed = said & {"preventive", "upkeep"}
        return TypeMeaning() if is_mixed else TypeMeaning("failure", is_whole)
    if said and not said & {"corrective", "unplanned"}:
        return TypeMeaning("planned", is_whole, bool(said & {"preventive", "on a plan"}))
    return TypeMeaning()


def _said_in(words: tuple[str, ...]) -> tuple[set[str], int]:
    """The ideas in these words, with negations applied, and the count of other words."""
    said, others, is_negated = set(), 0, False
    for word in words:
        if word in NEGATIONS:
            is_negated = True
            continue
        idea = _idea_of(word)
        if not idea and (prefix := _NEGATING_PREFIX.match(word)):
            idea = _idea_of(word[prefix.end() :])
            is_negated = is_negated or bool(idea)
        if not idea:
            others += not _FILLER.fullmatch(word)
            continue
        if not is_negated:
            said.add(idea)
        elif idea in ("on a plan", "preventive", "upkeep"):
            said.add("unplanned")
        # Work that is no emergency may still mend a failure.
        elif not word.removeprefix("non").startswith(("emergen", "notfall")):
            said.add("no failure")
        is_negated = False
    return said, others


def _idea_of(word: str) -> str | None:
    if word == "cm" or _CORRECTIVE.fullmatch(word):
        return "corrective"
    if word in ("pm", "ppm", "pdm") or _PREVENTIVE.fullmatch(word):
        return "preventive"
    if word == "wartung":
        return "servicing"
    ideas = {"failure": _FAILURE, "on a plan": _ON_A_PLAN, "upkeep": _UPKEEP}
    return next((idea for idea, pattern in ideas.items() if pattern.fullmatch(word)), None)


_CANCELLED = re.compile(
    r"cancel(l?ed|l?ation|ad[ao]s?|lat[aeio])?|storn(o|iert)|anulad[ao]s?|annulee?s?|annullat[aeio]|"
    r"geannuleerd|dlfl|lo(e?)vm|lokz|ncmp"
)
_DROPPED = re.compile(
    r"dlt|rjct|canc|cncl|deleted|rejected|void(ed)?|skipped|duplicated?|withdrawn|gelo(e?)scht|"
    r"abgelehnt|abgebrochen|abandoned|"
    r"(rechazad|rejeitad|eliminad|excluid|duplicad)[ao]|(rejete|refuse|supprime)e?|"
    r"(rifiutat|respint|eliminat)[ao]|afgewezen|vervallen|verwijderd"
)
_CARRIED_OUT = re.compile(
    r"executed|performed|required|needed|(aus|durch)gefu(e?)hrt|(e[jx]ecutad|realizad)[ao]|"
    r"(execute|realise|effectue)e?|(eseguit|effettuat)[ao]|uitgevoerd"
)
_CLOSED = re.compile(
    r"noco|teco|clsd|mmab|tabg|msen|mece|comp|closed?|completed?|finished|done|resolved|"
    r"abgeschlossen|erledigt|geschlossen|(cerrad|fechad|encerrad|concluid|finalizad|terminad|"
    r"completad)[ao]|(termine|cloture|ferme)e?|clos|(chius|completat|conclus)[ao]|gesloten|gereed|"
    r"afgerond|voltooid"
)
_CLOSED_UNDONE = re.compile("closed (not (done|completed?)|incomplete)")
_OPEN = re.compile(
    r"wappr|appr|wsch|wmatl|wpcond|inprg|osno|nopr|crtd|rel|mofn|miar|erof|frei|mspn|mspr|meab|metr|"
    r"open|new|pending|progress|hold|waiting|offen|bearbeitung|abi?ert[ao]|pend[ei]e?nte|andamento|"
    r"curso|proceso|ouverte?|cours|attente|apert[ao]|corso|behandeling"
)


@lru_cache(maxsize=4096)
def status_meaning(cell: str) -> Status:
    """SAP lists several statuses in one cell, so every word is looked at."""
    words = words_of(cell)
    # CAN is a code only by itself: "can not reproduce" is no cancellation.
    is_cancelled = words == ("can",) or _CLOSED_UNDONE.fullmatch(" ".join(words))
    found: set[Status] = {"cancelled"} if is_cancelled else set()
    for before, word in zip(("", *words), words, strict=False):
        is_negated = before in NEGATIONS
        if _CANCELLED.fullmatch(word) or _DROPPED.fullmatch(word):
            found.add("unknown" if is_negated else "cancelled")
        elif _CARRIED_OUT.fullmatch(word):
            found.add("cancelled" if is_negated else "closed")
        elif _CLOSED.fullmatch(word):
            found.add("open" if is_negated else "closed")
        elif _OPEN.fullmatch(word):
            found.add("open")
    return next((each for each in ("cancelled", "closed", "open") if each in found), "unknown")


def is_symptom(cell: str) -> bool:
    """True of "Leak" and "Trip". Beside "Fault" they are failures too, though no type of work."""
    words = phrase_of(cell)
    return bool(words) and SYMPTOMS.issuperset(words)


def says_if_needed(cell: str) -> bool:
    """True of "Not required", which is said of permits and follow-ups as well as of orders."""
    return not {"required", "needed"}.isdisjoint(words_of(cell))


def says_only_cancelled(cell: str) -> bool:
    """True of "Cancelled". "Rejected" and "Train cancelled" may be said of other things."""
    words = [word for word in words_of(cell) if not _FILLER.fullmatch(word)]
    return bool(words and _CANCELLED.fullmatch(words[0]))
