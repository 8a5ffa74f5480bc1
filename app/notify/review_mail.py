"""The review of a month as a message, for the recipients who choose it."""

from collections.abc import Sequence
from datetime import date
from itertools import product
from typing import NamedTuple

from app.analysis.review_period import Period, month_of
from app.domain.addresses import one_line
from app.environment import Settings
from app.notify.render import fill_templates
from app.store import locations, subjects
from app.store.digests import DigestContent
from app.store.recipients import Recipient
from app.wording.links import review_path
from app.wording.numbers import amount, counted
from app.workflows.review import wording
from app.workflows.review.assemble import review_of
from app.workflows.review.shapes import AssetSums, PartOfPlant, Review, ReviewQuery
from app.workflows.review.wording import NOT_IMPORTED
from app.workflows.service import Transaction

_MOST_PARTS = 10
_NAMED = 3
_MOST_CHANGES = 5


class _ReviewPart(NamedTuple):
    heading: str
    lines: list[tuple[str, str]]
    link: str


def write_review(
    transaction: Transaction, settings: Settings, recipient: Recipient, queued_on: date
) -> DigestContent:
    """Of the month before the day on which it was queued, for each group and location of theirs."""
    month, connection = month_of(queued_on, -1), transaction.connection
    groups = _still_there(recipient.groups, subjects.all_ids(connection, "group"))
    covered = [
        *product(groups, _still_there(recipient.locations, locations.all_locations(connection)))
    ]
    values = {
        "title": f"review of {month.first:%B %Y}",
        "parts": [_part(transaction, settings, month, *each) for each in covered[:_MOST_PARTS]],
        "more": len(covered[_MOST_PARTS:]),
        "link": settings.base_url + review_path(*month),
    }
    return fill_templates("review", values, str(values["title"]), recipient, transaction.now)


def _still_there(chosen: list[str], known: list[str]) -> Sequence[str | None]:
    """Undoing an import can take a group or a location away. None stands for all."""
    return sorted({*chosen} & {*known}) if chosen else [None]


def _part(
    transaction: Transaction,
    settings: Settings,
    month: Period,
    group: str | None,
    location: str | None,
) -> _ReviewPart:
    wanted = {"from": month.first, "to": month.last, "group": group, "location": location}
    review = review_of(transaction, ReviewQuery.model_validate(wanted))
    return _ReviewPart(
        one_line(wording.what_is_covered(group, location, as_title=True)),
        [(label, one_line(text)) for label, text in _lines(review) if text],
        settings.base_url + review_path(month.first, month.last, **review.narrowed_to),
    )


def _lines(review: Review) -> list[tuple[str, str]]:
    month_before = f"{review.before.first_day:%B}"

    def spelt(figure: str, value: float) -> str:
        if figure == "downtime_hours":
            return amount(value, "hours")
        return wording.spelt(figure, value, review.currency)

    def compared(figure: str) -> str:
        now, before = review.stated(figure), review.before.stated(figure)
        if now is None:
            return NOT_IMPORTED
        if figure != "failures" and not (now or before):
            return ""
        if before is None:
            return f"{spelt(figure, now)}; {NOT_IMPORTED} for {month_before}"
        change = wording.change_of(review, figure)
        joint = f", {change}" if change else ";"
        return f"{spelt(figure, now)}{joint} {spelt(figure, before)} in {month_before}"

    def most_failures(table: list[PartOfPlant]) -> str:
        named = [each for each in table if each.name and each.failures][:_NAMED]
        return ", ".join(
            f"{each.name} ({each.failures:,}; before, {each.before.failures:,})" for each in named
        )

    def top(figure: str, assets: list[AssetSums]) -> str:
        return ", ".join(
            f"{a.asset_id} ({spelt(figure, getattr(a, figure))})" for a in assets[:_NAMED]
        )

    alarms, fixes = review.alarms, {str(s): len(found) for s, found in review.fixes.items()}
    closed, actors = sum(map(len, alarms.closed.values())), review.bad_actors
    fix_counts = (
        "{holding:,} holding, {failing_again:,} failing again, {too_early:,} too early to tell"
    )
    return [
        ("Failures", compared("failures")),
        ("Cost", compared("cost")),
        ("Downtime", compared("downtime_hours")),
        ("More than chance", _real_changes(review)),
        ("By location", most_failures(review.by_location)),
        ("By group", most_failures(review.by_group)),
        ("Most failures", top("failures", review.by_failures)),
        ("Most cost", top("cost", review.by_cost)),
        ("Most downtime", top("downtime_hours", review.by_downtime)),
        ("Top modes", ", ".join(f"{m.mode} ({m.failures:,})" for m in review.by_mode[:_NAMED])),
        (
            counted(len(actors), "steady bad actor"),
            ", ".join(each.asset_id for each in actors[:_NAMED]),
        ),
        (
            "Alarms",
            f"{len(alarms.opened):,} opened, {closed:,} closed, {len(alarms.overdue):,} overdue",
        ),
        ("Clusters", ", ".join(each.title for each in review.clusters[:_MOST_CHANGES])),
        ("Fixes of the last year", fix_counts.format(**fixes) if any(fixes.values()) else ""),
        ("Note", " ".join(review.notes)),
    ]


def _real_changes(review: Review) -> str:
    """Those that got worse come first."""
    lines = [each for each in (*review.by_location, *review.by_group) if each.name]
    changed = [each for each in (review.overall, *lines) if each.changes]
    changed.sort(key=lambda each: "worse" not in each.changes.values())
    named = [f"{each.name or 'Overall'} ({wording.changes_in_words(each)})" for each in changed]
    more = len(named[_MOST_CHANGES:])
    return ", ".join(named[:_MOST_CHANGES]) + (f" and {more:,} more" if more else "")
