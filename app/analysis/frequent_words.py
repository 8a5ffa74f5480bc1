"""The words that many work orders share: to name modes by, and to say what an alarm is about."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.analysis.filler_words import FILLER, SYMPTOMS
from app.domain.modes import folded, phrase_of, words_in

_Term = tuple[str, ...]
# What failed is said at the start; a long text goes on with pasted checklists.
_CHARACTERS_READ = 1000


class FrequentWord(NamedTuple):
    text: str
    """A word or a pair of words, as it is most often spelled."""
    orders: int
    example: str


class InCommon(NamedTuple):
    """`orders` of the `out_of` share `text`, as their mode or as a word of their description."""

    text: str
    orders: int
    out_of: int
    is_mode: bool


def _terms_in(description: str, left_out: Collection[str]) -> dict[_Term, str]:
    """A description's telling words and pairs of such words, each with its spelling there."""
    words = [(folded(word), word) for word in words_in(description[:_CHARACTERS_READ])]
    telling = {
        key for key, _ in words if key not in FILLER and key not in left_out and not key.isdigit()
    }
    terms: dict[_Term, str] = {(key,): word for key, word in words if key in telling and key[1:]}
    for (first_key, first), (second_key, second) in pairwise(words):
        pair = (first_key, second_key)
        # One Latin letter is no word, but two Chinese characters are.
        if telling.issuperset(pair) and not any(len(key) == 1 and key.isascii() for key in pair):
            terms[pair] = f"{first} {second}" if first[1:] or second[1:] else first + second
    return terms


def frequent_words(
    descriptions: Mapping[str, int], most: int, left_out: Collection[str] = ()
) -> list[FrequentWord]:
    """Rank the words and pairs that two or more orders have. `descriptions` counts each text."""
    orders: Counter[_Term] = Counter()
    spellings: dict[_Term, Counter[str]] = defaultdict(Counter)
    examples: dict[_Term, str] = {}
    for description, count in sorted(descriptions.items(), key=lambda each: (-each[1], each[0])):
        for term, spelling in _terms_in(description, left_out).items():
            orders[term] += count
            spellings[term][spelling] += count
            examples.setdefault(term, description)

    def adds_only_a_symptom(term: _Term) -> bool:
        parts = [(word,) for word in term if word not in SYMPTOMS]
        return len(parts) < len(term) and any(orders[part] == orders[term] for part in parts)

    # A pair that is as frequent as its words says more than they do.
    ranked = sorted(
        (term for term, count in orders.items() if count > 1 and not adds_only_a_symptom(term)),
        key=lambda term: (-orders[term], not SYMPTOMS.isdisjoint(term), -len(term), term),
    )
    return [
        FrequentWord(spellings[term].most_common(1)[0][0], orders[term], examples[term])
        for term in ranked[:most]
    ]


def in_common(
    modes: Sequence[str | None], descriptions: Sequence[str | None], asset_names: Iterable[str] = ()
) -> InCommon | None:
    """The mode or word that most of these orders share, if half of them do, and at least two.

    The words of the asset's own id and name say nothing new, so they are passed over.
    """
    own_words = {word for name in asset_names for word in phrase_of(name)}
    words = frequent_words(Counter(filter(None, descriptions)), 10, own_words)
    candidates = [
        *((mode, count, True) for mode, count in Counter(filter(None, modes)).most_common(1)),
        *((word.text, word.orders, False) for word in words),
    ]
    for text, count, is_mode in candidates:
        if count >= max(2, len(modes) / 2):
            return InCommon(text, count, len(modes), is_mode)
    return None
