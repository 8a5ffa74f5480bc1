"""Finds the encoding of a text file."""

import codecs
import io
import re
from itertools import islice
from typing import NamedTuple

import charset_normalizer

from app.errors import InputError
from app.intake.files.options import OptionNeededError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"),
    *("cp932", "gb18030", "big5", "cp949", "cp850", "mac_roman"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman")
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_WESTERN_LETTERS}€£§°ºª±²³µ×½¼¾·«»¿¡©®™–—‘’“”„…•´\xa0]|[^\x00-\x7f]{{4}}"
    rf"|[a-z][€£§ºª±²³×½¼¾«»¿¡©®™“”„•][a-z]",
    re.IGNORECASE,
)
_CAPITAL_IN_A_WORD = re.compile(f"[a-z][{_WESTERN_LETTERS.replace('ß', '').upper()}]")
_AROUND_NON_ASCII = re.compile(rb"[\x80-\xff][^\r\n]{0,200}")
_SAMPLES = 300
_BLOCK = 2**20
_AS_CP1252 = "eipwatch-cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_CP1252, _as_cp1252)


class Decoded(NamedTuple):
    content: bytes
    encoding: str
    errors: str = "strict"
    warning: str | None = None

    def open(self) -> io.TextIOWrapper:
        text = io.TextIOWrapper(io.BytesIO(self.content), self.encoding, self.errors, newline="")
        if text.read(1) != "\ufeff":
            text.seek(0)
        return text


def decode(content: bytes, encoding: str | None) -> Decoded:
    if encoding := encoding or _wide_encoding(content):
        if (line := _first_bad_line(content, encoding)) is not None:
            cause = f"The file is not valid {encoding}, from about line {line}."
            raise OptionNeededError(cause, "Pass its --encoding.", "encoding")
        return Decoded(content, encoding)
    if content[:4096].count(0) > 8 + len(content[:4096]) // 50:
        raise InputError("The file is not text or a workbook. Save it as CSV or xlsx.")
    if (line := _first_bad_line(content, "utf-8")) is None:
        return Decoded(content, "utf-8")
    return _guess(content, line)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero in every other byte of digits and Latin letters.
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > len(content[:4096]) / 6 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_bad_line(content: bytes, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(content), _BLOCK):
        try:
            decoder.decode(content[start : start + _BLOCK], start + _BLOCK >= len(content))
        except ValueError as error:
            return content.count(b"\n", 0, start + getattr(error, "start", 0)) + 1
    return None


def _guess(content: bytes, bad_line: int) -> Decoded:
    """Nothing in a file names its code page, so the report says that this is a guess."""
    found = islice(_AROUND_NON_ASCII.finditer(content), _SAMPLES)
    sample = b"\n".join(_with_its_word(content, each) for each in found)
    as_utf8 = sample.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if sum(not c.isascii() for c in as_utf8) >= 2 * faults or content.startswith(codecs.BOM_UTF8):
        warning = f"The file is UTF-8 but for some bytes (line {bad_line}), read as Windows-1252."
        return Decoded(content, "utf-8", _AS_CP1252, warning)
    encoding = next((each for each in _WESTERN if _is_western(sample, each)), None)
    if encoding == "cp1252":
        return Decoded(content, encoding, "replace")
    if not encoding:
        best = charset_normalizer.from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
        encoding = best.encoding if best else "cp1252"
    warning = f"The encoding {encoding} is a guess. If letters look wrong, pass --encoding."
    return Decoded(content, encoding, "replace", warning)


def _with_its_word(content: bytes, found: re.Match[bytes]) -> bytes:
    before = content[max(0, found.start() - 20) : found.start()].rpartition(b"\n")[2]
    return (before if before.isascii() else b"") + found[0]


def _is_western(sample: bytes, encoding: str) -> bool:
    """Statistical detectors take a few umlauts for Czech or Turkish, so this is tried first."""
    text = sample.decode(encoding, "replace")
    odd = len(_NOT_WESTERN.findall(text)) + len(_CAPITAL_IN_A_WORD.findall(text))
    return odd <= sum(not c.isascii() for c in text) // 50
