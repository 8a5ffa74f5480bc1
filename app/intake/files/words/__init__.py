"""The words of exports, from one file a language. `en.toml` explains the form."""

import re
import tomllib
from collections import defaultdict
from functools import cache, lru_cache
from importlib.resources import files

from app.intake.word_matching import plain, words_of

_FIRST = "en.toml"
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_WILDCARD = re.compile(r"(\*|\[[a-z]+\])")


@cache
def _lists() -> dict[tuple[str, str], list[str]]:
    lists: dict[tuple[str, str], list[str]] = defaultdict(list)
    paths = [path for path in files(__package__).iterdir() if path.name.endswith(".toml")]
    for path in sorted(paths, key=lambda path: (path.name != _FIRST, path.name)):
        for section, entries in tomllib.loads(path.read_text("utf-8")).items():
            for key, listed in entries.items():
                lists[section, key] += [entry.strip() for entry in listed.split(",")]
    return dict(lists)


@cache
def names(*keys: str) -> dict[str, int]:
    """The `plain` whole names in these lists, each with its rank. The likeliest is 0."""
    endings = [*_lists()["names", "number_ending"], ""]
    found = dict.fromkeys(
        plain(entry + ending)
        for key in keys
        for entry in _lists()["names", key]
        for ending in (endings if entry.endswith("#") else [""])
    )
    return {name: rank for rank, name in enumerate(found)}


def rank_of(column: str, *keys: str) -> int | None:
    """None if the column has none of these names. `Cost (EUR)` is a `Cost`."""
    known = names(*keys)
    return known.get(plain(column), known.get(plain(_UNIT.sub("", column))))


@cache
def _pattern(idea: str) -> re.Pattern[str]:
    def translated(entry: str) -> str:
        parts = _WILDCARD.split(entry)
        return "".join(".*" if p == "*" else p if p[:1] == "[" else plain(p) for p in parts)

    return re.compile("|".join(map(translated, _lists()["words", idea])))


@lru_cache(maxsize=2**14)
def means(word: str, *ideas: str) -> bool:
    """Whether a `plain` word stands for one of these ideas."""
    return any(_pattern(idea).fullmatch(word) for idea in ideas)


@lru_cache(maxsize=2**14)
def says(text: str, *ideas: str) -> bool:
    """Whether a word of the text, or all its words run together, stand for one of them."""
    return any(means(word, *ideas) for word in (*words_of(text), plain(text)))


def says_only(text: str, *ideas: str) -> bool:
    """Whether every word stands for one of them, small words such as "of" aside."""
    words = [word for word in words_of(text) if means(word, *ideas) or not means(word, "of")]
    return bool(words) and all(means(word, *ideas) for word in words)
