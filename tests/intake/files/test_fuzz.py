"""Damaged input is read or refused, never a crash. FUZZ_EXAMPLES=100000 makes a long run."""

import io
import os
import random
import zipfile
from contextlib import suppress

import pytest

from app.domain.fields import clean_asset_id, clean_text
from app.errors import InputError
from app.intake.files import OrderFile, RegisterFile, read_numbers
from tests.files import EXPORTS, read, read_dates

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 300))
PIECES = [
    *'0123456789,;\t|"\r\n-+./: TZhe()[]{}<>=#@\\\0\x1a\x85\u2028\ufeff²٣３éß年',
    *("2024", "13", "00", "24:00", "PM", "Jan", "1e999", "NaN", "9999", "E+", "/Date(", "\\ud800"),
    *(
        "Asset",
        "Date",
        "Time",
        "Total",
        "sep=",
        "<td>",
        "<tr>",
        "&#0;",
        "<![",
        "null",
        "CAN",
        "UTC",
    ),
]
DATES = ["2024-03-21T09:05:00+01:00", "3/21/24 9:05 PM", "21. März 2024", "45372.5", "20240321"]
FILES = [
    *(path.read_bytes() for path in sorted(EXPORTS.glob("*.csv"))),
    b'{"asset_id":"A","occurred_at":"2024-01-20","cost":1.5,"kind":"trip","meter":3}\n' * 3,
    b'{"d":[{"asset":{"id":7},"date":"20/01/2024","time":"9:30","id":1,"modified":"2024-02-01"}]}',
    b"<table><tr><th>Asset<th colspan=2>Date<tr><td>A<td>20-Jan-24<td>9:30</table>",
    b"id,name,group,in service,retired,MTBF\nA,Pump,pumps,20.01.2010,2020-01-01,365\n",
    "Asset\tDate\tSite\nA\t2024-01-20\tN\n".encode("utf-16"),
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 6)):
        start = chance.randint(0, len(content))
        piece = chance.choice(PIECES) * chance.choice([0, 1, 1, 1, 2, 40])
        if isinstance(content, bytes):
            other = chance.choice(FILES)[: chance.randint(0, 90)]
            piece = chance.choice([piece.encode(), piece.encode(), chance.randbytes(1), other])
        content = content[:start] + piece + content[start + chance.choice([0, 0, 1, 2, 9]) :]
    return content


def test_damaged_dates_and_numbers():
    chance, accepted = random.Random(1), 0
    for _ in range(EXAMPLES * 10):
        texts = [damaged(chance.choice(DATES), chance), chance.choice(DATES)]
        with suppress(InputError):
            assert all(1800 <= each.year <= 2201 for each in read_dates(texts))
            accepted += 1
        with suppress(InputError):
            assert all(abs(each) <= 1e15 for each in read_numbers([damaged("1.250,5", chance)]))
    assert accepted > EXAMPLES / 10


@pytest.mark.slow
@pytest.mark.parametrize("reader", [OrderFile, RegisterFile])
def test_damaged_files(reader):
    chance, accepted = random.Random(2), 0
    for _ in range(EXAMPLES):
        try:
            items, report = read(damaged(chance.choice(FILES), chance), reader=reader)
        except InputError as error:
            clean_text(str(error)[:30_000])
            continue
        accepted += 1
        # All of it must be fit for Postgres, which takes no NUL and no lone surrogate.
        assert "\\u0000" not in report.model_dump_json().replace("\\\\", "")
        assert all(item[0] == clean_asset_id(item[0]) for item in items)
    assert accepted > EXAMPLES / 4


def test_damaged_workbooks():
    """The damage is inside the archive, where no checksum stops it."""
    chance, book = random.Random(3), zipfile.ZipFile(EXPORTS / "two-sheets.xlsx")
    for _ in range(EXAMPLES // 100):
        target = chance.choice([name for name in book.namelist() if name.startswith("xl/w")])
        with zipfile.ZipFile(saved := io.BytesIO(), "w") as copy:
            for name in book.namelist():
                part = book.read(name)
                copy.writestr(name, damaged(part, chance) if name == target else part)
        with suppress(InputError):
            assert len(read(saved.getvalue())[0]) <= 14
