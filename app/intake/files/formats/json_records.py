"""JSON and JSON Lines, as a table with a column for each key."""

import json
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from app.errors import InputError, TooLargeError
from app.intake.files.formats.document import (
    MAX_COLUMNS,
    BrokenLine,
    Document,
    Line,
    Sheet,
    StoredNumber,
    number_cell,
)
from app.intake.files.formats.encoding import Decoded

MAX_JSON_BYTES = 50 * 2**20
"""One JSON document is parsed whole, and takes about ten times its size in memory."""
_DEEPEST = 4
Records = Callable[[], Iterator[tuple[int, dict[str, str] | BrokenLine]]]


def read_records(text: Decoded) -> Document:
    is_lines = _is_json_lines(text)
    records: Records = (lambda: _each_line(text)) if is_lines else _each_item(text)
    keys: dict[str, None] = {}
    for _, record in records():
        if isinstance(record, dict):
            keys.update(dict.fromkeys(record))
        if len(keys) > MAX_COLUMNS:
            raise TooLargeError(f"The file has more than {MAX_COLUMNS:,} different keys.")

    def lines() -> Iterator[Line]:
        yield 0, list(keys)
        for number, record in records():
            yield number, [record.get(k, "") for k in keys] if isinstance(record, dict) else record

    form = "jsonl" if is_lines else "json"
    return Document(form, [Sheet(None, lines)], text.encoding, warning=text.warning)


def _is_json_lines(text: Decoded) -> bool:
    lines = list(islice(filter(None, map(str.strip, text.open())), 3))
    return len(lines) > 1 and all(line.startswith("{") for line in lines[:2])


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, " if error.lineno > 1 else ""
        raise InputError(f"is not valid JSON ({place}column {error.colno}: {error.msg})") from error
    except ValueError as error:
        raise InputError("holds a number with thousands of digits") from error


def _each_line(text: Decoded) -> Iterator[tuple[int, dict[str, str] | BrokenLine]]:
    for number, line in enumerate(text.open(), 1):
        try:
            if line.strip():
                yield number, _record(_parse(line.strip()))
        except InputError as error:
            yield number, BrokenLine(line.strip()[:1000], error.reason)


def _each_item(text: Decoded) -> Records:
    if len(text.content) > MAX_JSON_BYTES:
        limit = MAX_JSON_BYTES // 2**20
        raise TooLargeError(f"The limit for JSON is {limit} MB. Use JSON Lines or CSV.")
    try:
        document = _parse(text.open().read())
    except InputError as error:
        raise InputError(f"The file {error.reason}.") from error
    items = document if isinstance(document, list) else _longest_list(document) or [document]
    records = [_record(item) for item in items]
    return lambda: enumerate(records, 1)


def _longest_list(value: object, depth: int = 0) -> list[Any]:
    """APIs wrap their records, as in {"d": {"results": […]}}."""
    if isinstance(value, list):
        return value if any(isinstance(item, dict) for item in value) else []
    if not isinstance(value, dict) or depth == _DEEPEST:
        return []
    return max((_longest_list(each, depth + 1) for each in value.values()), key=len, default=[])


def _record(item: object) -> dict[str, str] | BrokenLine:
    if isinstance(item, dict):
        record = dict(_flattened(item, "", 0))
        if any(isinstance(cell, StoredNumber) and "inf" in cell for cell in record.values()):
            return BrokenLine(", ".join(record.values()), "holds an infinite number")
        return record
    return BrokenLine("[…]" if isinstance(item, list) else str(item)[:1000], "is not a JSON object")


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if not isinstance(value, dict):
            yield prefix + key, _cell(value)
        elif depth < _DEEPEST:
            yield from _flattened(value, f"{prefix}{key}.", depth + 1)


def _cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(_cell(each) for each in value if not isinstance(each, list | dict))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return number_cell(value)
    return "" if value is None else str(value)
