"""The review of a month as a message, for the recipients who choose it."""

from datetime import date
from typing import NamedTuple

from app.analysis.review_period import Period, month_of
from app.domain.addresses import one_line
from app.environment import Settings
from app.notify.render import fill_templates
from app.store import subjects
from app.store.digests import DigestContent
from app.store.recipients import Recipient
from app.wording.links import review_path
from app.wording.numbers import amount, counted, money
from app.wording.periods import change_from
from app.workflows.review import NOT_IMPORTED, AssetSums, Review, ReviewQuery, review_of
from app.workflows.service import Transaction

_MOST_GROUPS = 10
_NAMED = 3


class _ReviewPart(NamedTuple):
    heading: str
    lines: list[tuple[str, str]]
    link: str


def write_review(
    transaction: Transaction, settings: Settings, recipient: Recipient, queued_on: date
) -> DigestContent:
    """Of the month before the day on which it was queued, with a part for each of their groups."""
    month = month_of(queued_on, -1)
    # Undoing an import can take a group away.
    groups = sorted({*recipient.groups} & {*subjects.all_ids(transaction.connection, "group")})
    covered = groups[:_MOST_GROUPS] if recipient.groups else [None]
    values = {
        "title": f"review of {month.first:%B %Y}",
        "parts": [_part(transaction, settings, month, group) for group in covered],
        "more": len(groups[_MOST_GROUPS:]),
        "link": settings.base_url + review_path(*month),
    }
    return fill_templates("review", values, str(values["title"]), recipient, transaction.now)


def _part(
    transaction: Transaction, settings: Settings, month: Period, group: str | None
) -> _ReviewPart:
    query = ReviewQuery.model_validate({"from": month.first, "to": month.last, "group": group})
    lines = [
        (label, one_line(text)) for label, text in _lines(review_of(transaction, query)) if text
    ]
    heading = one_line(f"Group {group}") if group else "The whole plant"
    return _ReviewPart(heading, lines, settings.base_url + review_path(*month, group))


def _lines(review: Review) -> list[tuple[str, str]]:
    def spelt(figure: str, value: float) -> str:
        if figure == "cost":
            return money(value, review.currency)
        return f"{value:,}" if figure == "failures" else amount(value, "hours")

    def compared(figure: str) -> str:
        now, before = review.stated(figure), review.before.stated(figure)
        if now is None:
            return NOT_IMPORTED
        if figure != "failures" and not (now or before):
            return ""
        if before is None:
            return f"{spelt(figure, now)}; {NOT_IMPORTED} for {review.before.first_day:%B}"
        change = f"{change_from(before, now)} {spelt(figure, before)}"
        return f"{spelt(figure, now)}, {change} in {review.before.first_day:%B}"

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
        ("Most failures", top("failures", review.by_failures)),
        ("Most cost", top("cost", review.by_cost)),
        ("Most downtime", top("downtime_hours", review.by_downtime)),
        ("Top modes", ", ".join(f"{m.mode} ({m.failures:,})" for m in review.by_mode[:_NAMED])),
        (counted(len(actors), "bad actor"), ", ".join(each.asset_id for each in actors[:_NAMED])),
        (
            "Alarms",
            f"{len(alarms.opened):,} opened, {closed:,} closed, {len(alarms.overdue):,} overdue",
        ),
        ("Fixes of the last year", fix_counts.format(**fixes) if any(fixes.values()) else ""),
        ("Note", " ".join(review.notes)),
    ]
