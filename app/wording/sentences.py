"""Rows in plain words, the same on a page, in a mail and at the command line."""

from collections.abc import Sequence
from datetime import date

from app.domain.settings import FAILURE, Rules
from app.screening.episodes import Finding, finding_of
from app.screening.exposure import MEMBER_DAYS
from app.screening.levels import IMPROVEMENT_P
from app.screening.scorer import Row
from app.wording.numbers import amount, one_in

_WHOSE_MEAN = {
    "running": "its mean",
    "peer": "its peers' mean",
    "blend": "its expected mean",
}
# Past this share of the mean, merging hides about one true failure in twenty.
WIDE_MERGE_SHARE = 0.05
# At a constant rate, a wait of this many means comes 2 times in a billion.
_TOO_LONG_TO_BELIEVE = 20


def events_noun(kind: str, count: int = 2) -> str:
    noun = FAILURE if kind == FAILURE else f"{kind} event"
    return noun if count == 1 else f"{noun}s"


def mtbf_name(kind: str, unit: str) -> str:
    """What to call the mean interval, at the start of a sentence."""
    name = "MTBF" if kind == FAILURE else f"The mean time between {events_noun(kind)}"
    return f"{name} per machine" if unit == MEMBER_DAYS else name


def burst_in_words(count: int, span: float, kind: str, unit: str) -> str:
    """As in "4 failures in 103 days". The time counts from the event before the first of them."""
    return f"{count:,} {events_noun(kind, count)} in {amount(span, unit)}"


def what_happened(finding: Finding, kind: str, unit: str) -> str:
    """As in "4 failures in 103 days; its mean is 365 days between failures"."""
    return (
        f"{burst_in_words(finding.burst, finding.span, kind, unit)}; "
        f"{_WHOSE_MEAN[finding.baseline]} is {amount(finding.mean, unit)} "
        f"between {events_noun(kind)}"
    )


def how_unusual(finding: Finding, prior: float = 1.0, subject: str = "asset") -> str:
    """As in "A healthy asset would look this bad 1 time in 2,000"."""
    if finding.chance is None:
        return "One interval is too little to judge against its own mean"
    plain = f"A healthy {subject} would look this bad {one_in(finding.chance)}"
    if prior == 1:
        return plain
    return f"{plain}, which the prior of {prior:g} makes {one_in(finding.chance * prior)}"


def verdict(row: Row, kind: str, rules: Rules, subject: str = "asset") -> str:
    """One sentence on what a row means."""
    finding = finding_of(row)
    unusual = how_unusual(finding, rules.prior, subject)
    if finding.chance is None:
        return f"{unusual}."
    if row.level != "normal":
        return f"{what_happened(finding, kind, rules.unit)}, and {unusual[0].lower()}{unusual[1:]}."
    # A long spell further back is no improvement if the newest interval was short.
    is_better = max(row.p) >= IMPROVEMENT_P and row.interval >= row.mean
    opening = "A sign of improvement" if is_better else "Nothing unusual"
    if row.interval > _TOO_LONG_TO_BELIEVE * row.mean and row.baseline != "peer":
        opening = "So long a gap suggests a standstill, or missing orders"
    return (
        f"{opening}: the last "
        f"{events_noun(kind, 1)} came after {amount(row.interval, rules.unit)}; "
        f"{_WHOSE_MEAN[row.baseline]} is {amount(row.mean, rules.unit)}."
    )


def orders_stop(day: date) -> str:
    return f"The orders stop on {day}, so the time since does not count as good running."


def merge_caution(rows: Sequence[Row], rules: Rules) -> str | None:
    """Return a warning if the merge window is over 5% of the usual time between events."""
    if len(rows) < 2:
        return None
    hours_apart = (rows[-1].at - rows[0].at).total_seconds() / 3600 / (len(rows) - 1)
    if rules.merge_hours <= WIDE_MERGE_SHARE * hours_apart:
        return None
    return (
        f"Events within {rules.merge_hours:g} hours count as one, and they come about every "
        f"{amount(hours_apart / 24, 'days')} here. Some true repeats are merged away, "
        "so the test is cautious: it alarms less often than its threshold says."
    )
