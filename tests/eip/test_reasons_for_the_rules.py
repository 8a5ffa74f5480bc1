"""The figures that justify `chance` and the merge window."""

import csv
from collections import defaultdict
from datetime import date

import numpy as np
import pytest

from app.eip import probability_map
from app.eip.p_values import p_values
from tests.support import public_data


def test_some_cell_is_at_or_under_005_on_12_percent_of_healthy_rows():
    histories = np.random.default_rng(0).exponential(1.0, (100_000, 13))
    cells = p_values(histories[:, :6], histories.mean(axis=1, keepdims=True))
    assert np.mean(cells.min(axis=1) <= 0.05) == pytest.approx(0.12, abs=0.005)


def test_merging_takes_the_excavators_from_45_percent_alarms_to_02():
    days = defaultdict(list)
    # Read raw, since the figure counts exact duplicates, which the import drops.
    with public_data("excavators.csv").open(encoding="utf-8", errors="replace") as file:
        for row in csv.DictReader(file):
            if row["PMType"] == "PM01":
                days[row["Asset"]].append(date.fromisoformat(row["BscStartDate"]).toordinal())
    assert sum(map(len, days.values())) == 5216

    def share_of_alarms(histories):
        return np.mean(np.concatenate([probability_map(each).chance for each in histories]) <= 0.01)

    # An interval cannot be zero, so orders of one day are put a millisecond apart.
    unmerged = [np.maximum(np.diff(sorted(each)), 1e-8) for each in days.values()]
    assert share_of_alarms(unmerged) == pytest.approx(0.45, abs=0.005)
    merged = [np.diff(np.unique(each)) for each in days.values()]
    assert share_of_alarms(merged) == pytest.approx(0.002, abs=0.0005)
