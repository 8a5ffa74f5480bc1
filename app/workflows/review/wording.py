"""A review's figures in words, the same on the page, in the mail and in the workbook."""

from math import floor, log10

from app.analysis.reliability.changes import Figure
from app.domain.locations import levels_of
from app.wording.numbers import money, quantity
from app.wording.periods import change_from
from app.workflows.review.shapes import PartOfPlant, Review

NOT_IMPORTED = "not imported"
TITLES: dict[Figure, str] = {
    "failures": "Failures",
    "cost": "Cost",
    "downtime_hours": "Hours down",
    "mtbf": "MTBF (days)",
    "mttr": "MTTR (hours)",
    "availability": "Availability",
}
ASSUMPTIONS = {
    "Hours down": "run from an order's date and time, for the hours that it states. Orders that "
    "overlap on one asset count once, and a long outage falls in the months that it spans.",
    "MTBF": "is the days that the assets were up, added together, over their failures. An asset "
    "counts as running round the clock while in service, and one that was never listed and never "
    "failed is not counted.",
    "MTTR": "is the hours down over the number of stops, so it includes waiting. Orders that "
    "overlap on one asset are one stop, and an order with no downtime is none.",
    "Availability": "is the share of that time in which they were not down for a failure. Planned "
    "stops, standby and orders with no downtime count as up.",
    "Worse or better": "marks a change that chance does not explain, allowing for the assets in "
    "service. Nothing is marked where one period lacks more of the record than the other. The "
    "season is not allowed for.",
}


def spelt(figure: str, value: float, currency: str | None) -> str:
    if figure == "cost":
        return money(value, currency)
    if figure == "availability":
        return _availability(value)
    return f"{value:,}" if figure == "failures" else quantity(value)


def _availability(share: float) -> str:
    """With two figures of the time down, since most assets are up over 99% of the time."""
    if share >= 1:
        return "100%"
    places = min(max(1 - floor(log10(100 * (1 - share))), 1), 4)
    return f"{min(share, 0.999999):.{places}%}"


def change_of(review: Review, figure: str) -> str | None:
    """As in `up 12% from`. None where the sum before cannot be set against this one."""
    now, before = review.stated(figure), review.before.stated(figure)
    if now is None or before is None or not review.overall.is_comparable:
        return None
    return change_from(before, now)


def what_is_covered(group: str | None, location: str | None, *, as_title: bool = False) -> str:
    if group:
        return f"{'Group' if as_title else 'group'} {group}" + (
            f" in {location}" if location else ""
        )
    return location or ("The whole plant" if as_title else "the whole plant")


def location_name(name: str | None, review: Review) -> str:
    """A line's last level, since the review names the rest."""
    if name:
        return levels_of(name)[-1]
    return f"{levels_of(review.location)[-1]} itself" if review.location else "No location"


def changes_in_words(line: PartOfPlant) -> str:
    """As in `worse: failures, MTBF; better: MTTR`."""
    names = {"failures": "failures", "cost": "cost", "downtime_hours": "hours down"}
    names |= {"mtbf": "MTBF", "mttr": "MTTR", "availability": "availability"}
    by_direction = {
        direction: [names[figure] for figure, its in line.changes.items() if its == direction]
        for direction in ("worse", "better")
    }
    return "; ".join(f"{way}: {', '.join(found)}" for way, found in by_direction.items() if found)
