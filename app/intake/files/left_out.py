"""The warnings on what a file's balance leaves out, each with the option that would count it."""

import shlex
from collections import Counter
from collections.abc import Iterable

from app.intake.files import ledger as reasons
from app.intake.files.columns.filters import PLANNED, UNMARKED, type_column_of
from app.intake.files.options import write_filter
from app.intake.files.repeated_lines import Doubt, Repeats
from app.intake.files.report import Balance, FileReport
from app.wording.numbers import counted, money

_NO_LOSS = (PLANNED, reasons.CANCELLED, reasons.NO_ORDER, reasons.PART, reasons.CHILD)
"""These lines are plainly no failures, or were added to an order that counts."""
_MUCH = 0.1
_REASONS_NAMED = 3
_MOST_TYPES_NAMED = 12
_NO_NUMBERS = 'If each line is a failure of its own, pass --id "".'
_ADVICE = {
    reasons.NO_ASSET: "If another column names their assets, pass --asset with it.",
    reasons.UNREADABLE: "If another column has their dates, pass --date twice, once with each.",
    reasons.IDENTICAL: "If each is a failure of its own, pass --count-identical.",
    reasons.ON_OTHER_SHEET: "To choose among the sheets, pass --sheet.",
    reasons.VERSION: f"If their amounts add, pass --repeats parts. {_NO_NUMBERS}",
    reasons.SHARED_TOTAL: "If each asset had that cost, pass --repeats parts.",
    reasons.REPEATED_HOURS: _NO_NUMBERS,
    reasons.EXCLUDED: "Each can be counted again from its asset's page.",
    reasons.SAME_EVENT: "Their assets have been joined, or a webhook sent the order for one.",
    reasons.STORED_OTHERWISE: "What a webhook or a newer file has said of an order stands.",
}
_FILTERED = "To count them, change --only or --skip."


def explained(report: FileReport, repeats: Repeats, unmarked: Counter[str]) -> list[str | None]:
    """First the warning that much is left out, or None. Then the joins that the file left open.

    `unmarked` are the types of the lines that are not marked as failures.
    """
    assert report.balance
    doubts = _about_joins(report, report.balance, repeats)
    if not (report.assets or report.balance.lines.counted):
        return [_about_nothing_counted(report), *doubts.values()]
    shares, gravest = _shares_left_out(report.balance)
    if not shares:
        return [None, *doubts.values()]
    advice = _ADVICE | {UNMARKED: _how_to_count(report, unmarked)}
    said = [f"Over a tenth of the file is left out: {_and(shares)}."]
    for reason in gravest:
        lines = report.balance.lines.left_out.get(reason)
        amount = f" ({counted(lines, 'line')})" if lines else ""
        said.append(f"{'Another' if said[1:] else 'The main'} reason: {reason}{amount}.")
        said.append(doubts.pop(reason, "") or advice.get(reason, _FILTERED))
    return [" ".join(said), *doubts.values()]


def _shares_left_out(balance: Balance) -> tuple[list[str], list[str]]:
    """In words, each figure that lacks over a tenth; and the main reasons for that."""
    figures = {"lines": balance.lines, "cost": balance.cost, "hours": balance.downtime_hours}
    shares, weights = [], dict[str, float]()
    for name, figure in figures.items():
        if figure is None:
            continue
        left_out = {why: abs(n) for why, n in figure.left_out.items() if why != reasons.NO_ORDER}
        # A credit that is left out matters as much as a cost.
        whole = abs(figure.counted) + sum(left_out.values())
        if (stored_more := figure.left_out.get(reasons.STORED_OTHERWISE, 0)) < 0:
            whole += 2 * stored_more
            del left_out[reasons.STORED_OTHERWISE]
        doubtful = {why: n for why, n in left_out.items() if why not in _NO_LOSS}
        if whole > 0 and sum(doubtful.values()) > _MUCH * whole:
            shares.append(f"{min(sum(doubtful.values()) / whole, 1):.0%} of its {name}")
            weights |= {why: max(n / whole, weights.get(why, 0)) for why, n in doubtful.items()}
    gravest = sorted(weights, key=weights.__getitem__, reverse=True)[:_REASONS_NAMED]
    return shares, gravest[:1] + [why for why in gravest[1:] if weights[why] >= _MUCH / 4]


def _about_joins(report: FileReport, balance: Balance, repeats: Repeats) -> dict[str, str]:
    """By the reason that each explains."""
    said = {}
    cost = _and(dict.fromkeys(n for each in report.headers for n in each.used.get("cost", ())))
    if repeats.overlaps:
        (smaller, larger), shared = next(iter(repeats.overlaps.items()))
        covered = {each for each, _ in repeats.overlaps}
        sheets = dict.fromkeys(each.sheet for each in report.headers)
        kept = " ".join(f"--sheet {shlex.quote(s)}" for s in sheets if s and s not in covered)
        others = f", and {len(covered) - 1:,} more sheets overlap too" * (len(covered) > 1)
        said[reasons.ON_OTHER_SHEET] = (
            f"The sheets {larger} and {smaller} overlap in {counted(shared, 'order')}{others}. "
            "Lines that read the same count once, but with no order number, lines that differ "
            f"count on each sheet. To read each order once, pass {kept or '--sheet'}."
        )
    if (doubt := repeats.taken_as_versions).orders:
        said[reasons.VERSION] = (
            f"The file does not tell whether the lines of one number are versions or parts "
            f"({_which(doubt)}). The last line of each was counted, which gives "
            f"{_both_sums(balance, doubt)} if they are parts. To add them, pass --repeats parts."
        )
    if (doubt := repeats.taken_as_parts).orders:
        said[reasons.PART] = (
            f"{cost} is the same on each task of an order ({_which(doubt)}). The tasks were added, "
            f"which gives {_both_sums(balance, doubt)} if that is the order's total, repeated. "
            "To count it once, pass --repeats versions."
        )
    if (doubt := repeats.shared).orders:
        said[reasons.SHARED_TOTAL] = (
            f"{cost} is the same for each asset of an order ({_which(doubt)}). It was shared among "
            f"them, which gives {_both_sums(balance, doubt)} if each asset had that cost. "
            "To count it for each, pass --repeats parts."
        )
    return said


def _which(doubt: Doubt) -> str:
    many = f"{doubt.orders:,} orders, such as" if doubt.orders > 1 else "order"
    return f"{many} {doubt.example}"


def _both_sums(balance: Balance, doubt: Doubt) -> str:
    change = doubt.change
    figures = (
        ("{} orders", balance.lines, change.lines),
        ("a cost of {}", balance.cost, change.cost),
        ("{} hours", balance.downtime_hours, change.hours),
    )
    now, otherwise = (
        _and(
            words.format(money(figure.counted + sign * more, None))
            for words, figure, more in figures
            if figure and more
        )
        for sign in (0, 1)
    )
    return f"{now}, against {otherwise}"


def _how_to_count(report: FileReport, unmarked: Counter[str]) -> str:
    column = type_column_of(report)
    counting = [each.value for each in report.values.get(column, ()) if each.counted]
    values = list(dict.fromkeys([*counting, *unmarked]))
    if PLANNED in report.skipped_for and unmarked and len(values) <= _MOST_TYPES_NAMED:
        option = f"--only {shlex.quote(write_filter(column, values))}"
    else:
        option = "--all-types"
    return f"That is judged by {column}. If they are failures, pass {option}."


def _about_nothing_counted(report: FileReport) -> str:
    why = "; ".join(f"{reason} ({lines:,})" for reason, lines in report.skipped_for.items())
    said = f"No line counts as a failure: {why or 'none could be read'}."
    column = type_column_of(report)
    if report.skipped_for.keys() & {PLANNED, UNMARKED} and report.values.get(column):
        only = shlex.quote(f"{column}={report.values[column][0].value}")
        return f"{said} If they are failures, pass --only {only}, or --all-types."
    if reasons.NO_ASSET in report.skipped_for:
        return f"{said} Pass --asset with the column of assets."
    return f"{said} Choose the lines with --only or --skip."


def _and(texts: Iterable[str]) -> str:
    *others, last = list(texts) or [""]
    return f"{', '.join(others)} and {last}" if others else last
