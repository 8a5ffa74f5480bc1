"""An order that is a sum: of its tasks, and of its child orders."""

from collections.abc import Iterable
from datetime import timedelta

Parts = dict[str, dict[str, list[float | None] | None]]
"""Cost and downtime by order number and then by task. A cancelled part has None for them."""
WHOLE = ""
"""The task of an order that is not listed task by task."""
LATEST_CHILD = timedelta(days=30)
"""A child that is further than this from its parent is another failure under a standing order."""


def sum_of(amounts: Iterable[float | None]) -> float | None:
    stated = [each for each in amounts if each is not None]
    return round(sum(stated), 9) if stated else None


def hours_of(amounts: Iterable[float | None]) -> float | None:
    """Hours that are the same on every part are the order's, repeated, and count once."""
    stated = [each for each in amounts if each is not None]
    return max(stated) if len({*stated} - {0}) == 1 else sum_of(stated)


def totals_of(parts: Parts) -> tuple[float | None, float | None, bool]:
    """The cost, the downtime, and whether the order is cancelled, as it is if all its parts are."""
    live = [part for tasks in parts.values() for part in tasks.values() if part]
    return sum_of(part[0] for part in live), hours_of(part[1] for part in live), not live


def with_earlier(parts: Parts, earlier: Parts) -> Parts:
    """Add the earlier parts that are not listed now. A whole order and its tasks never add up."""
    merged = earlier | parts
    for number in earlier.keys() & parts.keys():
        if [WHOLE] not in (list(earlier[number]), list(parts[number])):
            merged[number] = earlier[number] | parts[number]
    return merged


def worth_keeping(parts: Parts, number: str | None) -> Parts | None:
    """None where the order's only part is the order itself."""
    listed = [(its_number, task) for its_number, tasks in parts.items() for task in tasks]
    return None if listed == [(number, WHOLE)] else parts
