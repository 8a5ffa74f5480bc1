"""Whatever overlapping exports of one plant are imported, the stored orders are the plant's."""

import random
from dataclasses import dataclass
from datetime import date, timedelta

import pytest

from tests.files import imported, stored_events

STYLES = {
    "no numbers": "Row,Asset,Date,Text,Failure mode,Status,Cost,Downtime (min)",
    "row numbers": "ID,Asset,Date,Text,Failure mode,Status,Cost,Downtime (min)",
    "tasks": "Work Order,Task,Asset,Date,Status,Cost,Downtime (min)",
    "children": "Work Order,Parent,Asset,Date,Status,Cost,Downtime (min)",
}


@dataclass
class Line:
    failure: int
    part: int
    asset: str
    day: int
    text: str
    mode: str
    cost: int
    minutes: int
    status: str = "Open"

    def cells(self, style, row):
        when = self.asset, date(2024, 1, 13) + timedelta(self.day)
        amounts = self.status, self.cost, self.minutes
        if style == "tasks":
            return 500 + self.failure, self.part + 1, *when, *amounts
        if style == "children":
            parent = 500 + 10 * self.failure
            return parent + self.part, parent if self.part else "", *when, *amounts
        return row, *when, self.text, self.mode, *amounts


def plant(rng, has_parts):
    """Few assets, texts and costs, so that many lines differ in one cell or only by their row."""
    lines = []
    for failure in range(60):
        asset, day = rng.choice("AB"), rng.randrange(24)
        for part in range(rng.choice((1, 2, 3)) if has_parts else 1):
            words = rng.choice(("stop", "stop", "noise")), rng.choice(("Jam", "Leak"))
            minutes = 0 if part else rng.choice((30, 90))
            lines.append(
                Line(failure, part, asset, day + 2 * part, *words, rng.choice((0, 0, 70)), minutes)
            )
    return lines


def export(rng, style, lines):
    rows = (line.cells(style, row) for row, line in enumerate(rng.sample(lines, len(lines)), 1))
    return "\n".join([STYLES[style], *(",".join(map(str, row)) for row in rows)])


def figures(orders, cost, hours):
    return orders, pytest.approx(cost), pytest.approx(hours)


def stored(client):
    live = [each for each in stored_events(client) if not each["cancelled"]]
    return len(live), *(sum(e[name] or 0 for e in live) for name in ("cost", "downtime_hours"))


def truth(lines):
    live = [each for each in lines if each.status != "Cancelled"]
    cost, minutes = sum(each.cost for each in live), sum(each.minutes for each in live)
    return figures(len({each.failure for each in live}), cost, minutes / 60)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("style", STYLES)
def test_overlapping_exports_in_any_order_of_lines(client, style, seed):
    rng = random.Random(seed)
    lines = plant(rng, has_parts=style in ("tasks", "children"))
    for first, last in ((0, 12), (0, 12), (6, 20), (13, 40), (0, 40)):
        listed = [each for each in lines if first <= each.day <= last]
        for line in listed:
            # Children that come without their cancelled parent have nothing to join them.
            may_cancel = style != "children" or line.part
            if line.status == "Open" and rng.random() < 0.3:
                line.status = "Cancelled" if may_cancel and rng.random() < 0.3 else "Closed"
                line.cost += rng.choice((0, 0, 25))
        content = export(rng, style, listed)
        dry_run, report = imported(client, content, dry_run=True), imported(client, content)
        assert dry_run["balance"] == report["balance"]
        assert stored(client) == truth([each for each in lines if each.day <= last])
        if not first:
            assert stored(client) == figures(*(f["counted"] for f in report["balance"].values()))


@pytest.mark.parametrize("style", ["no numbers", "tasks"])
def test_a_file_that_was_read_short_is_made_whole(client, style):
    """Release 0.2.0 kept the last line of each number, or of each asset, date, text and cost."""
    rng = random.Random(2)
    lines = plant(rng, has_parts=style == "tasks")
    if style == "tasks":
        last = {each.failure: each for each in lines}
        imported(client, export(rng, style, list(last.values())), column="task=")
    else:
        last = {(each.asset, each.day, each.text, each.cost): each for each in lines}
        imported(client, export(rng, style, list(last.values())))
    assert stored(client) != truth(lines)
    imported(client, export(rng, style, lines), fresh=True)
    assert stored(client) == truth(lines)
