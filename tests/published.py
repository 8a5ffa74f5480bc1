"""The figures printed in Jan B. Smith's papers."""

import json
from datetime import date, timedelta
from itertools import accumulate
from pathlib import Path

PUBLISHED = json.loads((Path(__file__).parent / "fixtures" / "published-values.json").read_text())
MAPS = PUBLISHED["maps"]
PUMP = MAPS["pump"]


def pump_dates(last=date(2025, 1, 21)):
    """The 14 failure dates of the published pump, ending on `last`."""
    first = last - timedelta(days=sum(PUMP["intervals"]))
    return [first + timedelta(days=days) for days in accumulate(PUMP["intervals"], initial=0)]


def assert_matches_published(cells, published):
    """Compare rows of p-values with a printed map, passing over its misprinted cells."""
    assert len(cells) == len(published["p"])
    for n, (row, printed_row) in enumerate(zip(cells, published["p"], strict=True), 1):
        for k, printed in enumerate(printed_row):
            if printed is not None:
                assert abs(row[k] - printed) <= published["tolerance"], (n, k + 1, row[k], printed)
