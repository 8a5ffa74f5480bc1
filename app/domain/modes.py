"""Failure modes: what failed, going by an order's code or by the words of its description."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Self

# Chinese and Japanese put no space between words, so there each character stands alone.
_UNSPACED = "\u3040-\u30ff\u4e00-\u9fff"
_WORD = re.compile(f"[{_UNSPACED}]|[^\\W_{_UNSPACED}]+")
_ACCENT = re.compile("[\u0300-\u036f]")
# Unicode has no decomposition for these.
_STROKED = str.maketrans("øłđ", "old")


def words_in(text: str) -> list[str]:
    """The words of a text in lower case, with their accents."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).lower().replace("i\u0307", "i"))


@lru_cache(maxsize=65_536)
def folded(word: str) -> str:
    """A word as it is compared: without case or accents."""
    return _ACCENT.sub("", unicodedata.normalize("NFD", word.casefold())).translate(_STROKED)


def phrase_of(text: str) -> tuple[str, ...]:
    """A text as it is compared: its folded words, whatever stands between them."""
    return tuple(map(folded, words_in(text)))


class ModeFinder:
    """Gives events their modes, by the plant's `modes` and `mode_codes`."""

    def __init__(
        self, modes: Sequence[Mapping[str, Any]] = (), codes: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        self._names: list[str] = [mode["name"] for mode in modes]
        self._by_name = {folded(name): name for name in self._names}
        self._by_code = {folded(each["code"]): each.get("mode") for each in codes}
        self._by_first_word: dict[str, list[tuple[int, tuple[str, ...]]]] = {}
        for rank, mode in enumerate(modes):
            for phrase in map(phrase_of, mode["words"]):
                self._by_first_word.setdefault(phrase[0], []).append((rank, phrase))

    @classmethod
    def of_plant(cls, plant: Mapping[str, Any]) -> Self:
        return cls(plant.get("modes") or (), plant.get("mode_codes") or ())

    def mode_of(self, stated_mode: str | None, description: str | None) -> str | None:
        """A mode that a sender or a person stated wins; else the first listed whose words match.

        A stated mode takes the spelling of a listed one, so that `SEAL` and `seal` are one.
        A code that was dropped counts as not stated.
        """
        if mode := stated_mode and self._by_code.get(folded(stated_mode), stated_mode):
            return self._by_name.get(folded(mode), mode)
        if not (description and self._names):
            return None
        words = phrase_of(description)
        ranks = [
            rank
            for start, word in enumerate(words)
            for rank, phrase in self._by_first_word.get(word, ())
            if words[start : start + len(phrase)] == phrase
        ]
        return self._names[min(ranks)] if ranks else None
