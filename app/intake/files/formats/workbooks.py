"""Excel and OpenDocument workbooks."""

import pickle
import re
import subprocess
import sys
import time
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import psutil

from app.errors import InputError, TooLargeError
from app.intake.files.formats.document import Document, Line, Sheet, number_cell

MAX_UNPACKED_BYTES = 500 * 2**20
MAX_MEMORY_BYTES = 2**30
MAX_SECONDS = 300
ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMAT_OF_PART = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_OUT_OF_ROOM = re.compile(b"memory allocation|limit exceeded")
_DAMAGED = "The workbook is damaged, or protected by a password. Save it again as xlsx or CSV."
_TOO_LARGE = "The workbook is too large to read. Delete far-off cells, or save it as CSV."


def read_workbook(content: bytes) -> Document:
    form = _zipped_format(content) if content.startswith(ZIP_MARK) else "xls"
    chunks: dict[tuple[str, bool], list[bytes]] = defaultdict(list)
    with TemporaryFile() as unpacked:
        _unpack(content, unpacked)
        unpacked.seek(0)
        while unpacked.peek(1):
            name, hidden, chunk = pickle.load(unpacked)
            chunks[name, hidden].append(chunk)
    sheets = [Sheet(name, partial(_lines, each), hidden) for (name, hidden), each in chunks.items()]
    return Document(form, sheets)


def _zipped_format(content: bytes) -> str:
    try:
        parts = zipfile.ZipFile(BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(_DAMAGED) from error
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 2**20
        raise TooLargeError(f"The workbook unpacks to more than {limit} MB. Save it as CSV.")
    for part in parts:
        if form := _FORMAT_OF_PART.get(part.filename.lower()):
            return form
    raise InputError("The file is a zip archive, not a workbook. Unpack it first.")


def _unpack(content: bytes, output: IO[bytes]) -> None:
    # -P keeps this folder, with its numbers.py, off the program's import path.
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py"))]
    with TemporaryFile() as source, TemporaryFile() as errors:
        source.write(content)
        source.seek(0)
        with subprocess.Popen(command, stdin=source, stdout=output, stderr=errors) as program:
            try:
                _watch(program, output)
            finally:
                program.kill()
        errors.seek(0)
        if program.returncode and _OUT_OF_ROOM.search(errors.read(10_000)):
            raise TooLargeError(_TOO_LARGE)
    if program.returncode:
        raise InputError(_DAMAGED)


def _watch(program: subprocess.Popen[bytes], output: IO[bytes]) -> None:
    deadline = time.monotonic() + MAX_SECONDS
    while program.poll() is None:
        with suppress(psutil.Error, subprocess.TimeoutExpired):
            # On Windows, a virtual environment's python.exe only starts the real one.
            process = psutil.Process(program.pid)
            memory = sum(each.memory_info().rss for each in [process, *process.children()])
            is_too_large = memory > MAX_MEMORY_BYTES or output.tell() > MAX_UNPACKED_BYTES
            if is_too_large or time.monotonic() > deadline:
                raise TooLargeError(_TOO_LARGE)
            program.wait(0.05)


def _lines(chunks: list[bytes]) -> Iterator[Line]:
    for chunk in chunks:
        for number, row in pickle.loads(chunk):
            yield number, [cell if type(cell) is str else _as_text(cell) for cell in row]


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return number_cell(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
