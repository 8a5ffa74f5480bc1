"""Compares words as people write them: in any case, with or without accents."""

import re
import unicodedata
from functools import lru_cache

NOTHING = frozenset(
    ["", "-", "--", "–", "—", "?", "#", "n/a", "#n/a", "null", "none", "nan", "nat"]
)
"""What people and programs write in a cell that has no value, in lower case."""
_NOT_A_LETTER = re.compile(r"[\W_]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_LONGEST = 200


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Without case, accents, spaces and punctuation: `Notif.date` is `notifdate`."""
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKD", text[:_LONGEST]).casefold())


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Each word made `plain`: `Fecha_Avería` and `fechaAveria` both give `fecha` and `averia`."""
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", text[:_LONGEST]))
    return tuple(filter(None, map(plain, _NOT_A_LETTER.split(spaced))))
