"""Tells a file's format from its content, since its name is often wrong."""

import re
from pathlib import Path

from app.errors import InputError, TooLargeError
from app.intake.files.formats.delimited import read_delimited
from app.intake.files.formats.document import Document
from app.intake.files.formats.encoding import decode
from app.intake.files.formats.html_tables import read_web_page
from app.intake.files.formats.json_records import read_records
from app.intake.files.formats.workbooks import XLS_MARK, ZIP_MARK, read_workbook
from app.intake.files.options import FileOptions

MAX_FILE_BYTES = 200 * 2**20
_NOT_READ = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed", b"\x89PNG": "a picture"}
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_MARKUP_START = re.compile(r"\s*<(\?xml|!doctype|!--|html|head|meta|body|table|style)", re.I)


def content_of(path: Path) -> bytes:
    try:
        _check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from error


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // 2**20
        raise TooLargeError(f"The file is larger than the limit of {limit} MB. Split it.")


def open_document(source: bytes | Path, options: FileOptions) -> Document:
    content = content_of(source) if isinstance(source, Path) else source
    _check_size(len(content))
    if content.startswith((ZIP_MARK, XLS_MARK)):
        return read_workbook(content)
    for mark, what in _NOT_READ.items():
        if content.startswith(mark):
            raise InputError(f"The file is {what}. Give a CSV file, a workbook or JSON.")
    # DOS programs end a file with Ctrl-Z.
    text = decode(content.removesuffix(b"\x1a"), options.encoding)
    start = text.open().read(1000)
    if _JSON_START.match(start):
        return read_records(text)
    if _MARKUP_START.match(start):
        return read_web_page(text)
    return read_delimited(text, options.separator)
