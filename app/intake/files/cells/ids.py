"""Ids and labels, without what spreadsheets do to them."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

from app.domain.fields import clean_asset_id, clean_id
from app.errors import InputError
from app.intake.files.formats.document import printable, quoted
from app.intake.word_matching import NOTHING

KEY_JOINER = "/"
_AS_FORMULA = re.compile(r'="(.*)"')
_WITH_EXPONENT = re.compile(r"[1-9][.,]([0-9]{1,30})[eE]\+([0-9]{1,2})")
_AS_AMOUNT = re.compile(r"[0-9]+\.0|[1-9][0-9]{0,2}(?:[,\xa0\u202f][0-9]{3})+(?:\.0+)?")
_ORDINARY_ID = re.compile(r"[A-Za-z0-9-]{0,40}[1-9][0-9]{0,20}")
# Full-width digits become plain ones, and invisible marks go.
_PLAINER = str.maketrans("０１２３４５６７８９", "0123456789", "\ufeff\u200b\u200e\u200f")


def _bare(cell: str) -> str:
    """Empty where the cell only says "none"."""
    text = cell.translate(_PLAINER).rstrip("\0").strip()
    if found := _AS_FORMULA.fullmatch(text):
        text = found[1].strip()
    if _AS_AMOUNT.fullmatch(text):
        return re.sub("[^0-9]", "", text.partition(".")[0])
    if found := _WITH_EXPONENT.fullmatch(text):
        # Excel saves a long number as 1.00047E+11, which many ids then share.
        if len(found[1]) < int(found[2]):
            raise InputError(f"{quoted(text)} has lost digits in Excel; export it as text")
        return f"{Decimal(text.replace(',', '.')).normalize():f}"
    return "" if text.lower() in NOTHING else text


@lru_cache(maxsize=2**16)
def asset_id_in(*cells: str) -> str | None:
    parts = [_bare(cell) for cell in cells]
    # 0 stands for "no asset", though it may be one part of a longer key.
    if not all(parts) or not "".join(parts).strip("0"):
        return None
    return clean_asset_id(KEY_JOINER.join(map(clean_asset_id, parts)))


def order_id_in(cell: str) -> str | None:
    if _ORDINARY_ID.fullmatch(cell):
        return cell
    text = _bare(cell)
    return clean_id(text) if text.strip("0") else None


def order_id_if_any(cell: str) -> str | None:
    """None for a cell that cannot be read, too."""
    try:
        return order_id_in(cell)
    except InputError:
        return None


@lru_cache(maxsize=4096)
def label_in(cell: str) -> str | None:
    return clean_id(text) if (text := _bare(cell)) else None


@lru_cache(maxsize=2**16)
def name_in(cell: str) -> str | None:
    name = " ".join(printable(unicodedata.normalize("NFC", cell.rstrip("\0")[:500])).split())
    return None if name.lower() in NOTHING else name
