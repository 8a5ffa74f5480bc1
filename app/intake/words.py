"""Compares words as people write them: in any case, with or without accents."""

import re
import unicodedata
from functools import lru_cache

NOTHING = frozenset(
    ["", "-", "--", "–", "—", "?", "#", "n/a", "#n/a", "null", "none", "nan", "nat"]
)
"""What people and programs write in a cell that has no value, in lower case."""
_NOT_A_LETTER = re.compile(r"[\W_]+")
_LONGEST = 200


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Without case, accents, spaces and punctuation: `Notif.date` is `notifdate`."""
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKD", text[:_LONGEST]).casefold())
