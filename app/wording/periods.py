"""Periods, and changes between two of them, in words."""

from datetime import date, timedelta


def period_name(first: date, last: date) -> str:
    """`2024`, `Mar 2024`, `1–20 Mar 2024`, `Mar 2023 – Feb 2024` or `5 Mar 2023 – 4 Mar 2024`."""
    is_whole = first.day == 1 and (last + timedelta(days=1)).day == 1
    if (first.year, first.month) == (last.year, last.month):
        days = f"{last.day} " if first == last else f"{first.day}–{last.day} "
        return f"{'' if is_whole else days}{last:%b %Y}"
    if is_whole and (first.year, first.month, last.month) == (last.year, 1, 12):
        return str(last.year)
    return " – ".join(f"{'' if is_whole else f'{day.day} '}{day:%b %Y}" for day in (first, last))


def change_from(before: float, now: float) -> str:
    """What stands before the earlier figure: `up 12% from`."""
    if now == before:
        return "the same as"
    way = "up" if now > before else "down"
    share = abs(now / before - 1) if before > 0 and now >= 0 else 0
    if now > 0 and way == "down" and share > 0.99:
        return "down over 99% from"
    return f"{way} {share:,.0%} from" if share > 0.005 else f"{way} from"
