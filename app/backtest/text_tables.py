"""A backtest's tables as text, for the terminal and the page alike."""

from typing import NamedTuple

from app.backtest.report import Backtest, EarlyShare, RuleFigures, Yearly
from app.backtest.sentences import (
    FORETOLD,
    NOT_KNOWN,
    RULE_TITLES,
    about,
    about_percent,
    money,
    per_year,
    share_with_interval,
)
from app.wording.numbers import counted, probability
from app.wording.sentences import events_noun


class TextTable(NamedTuple):
    title: str
    header: list[str]
    lines: list[list[str]]
    text_columns: tuple[int, ...] = (0,)
    """The others hold numbers."""


def extent(report: Backtest) -> str:
    counts = (
        f"{counted(report.orders, 'order')} on {counted(report.assets, 'asset')}, "
        f"{counted(report.rows, 'row')}"
    )
    if not report.first_on:
        return counts
    return f"{counts}, {report.first_on} to {report.last_on} ({report.years:.1f} years)"


def settings_used(report: Backtest) -> str:
    settings = ", ".join(f"{name} {value:g}" for name, value in report.settings.items())
    baselines = ", ".join(f"{rows:,} {name}" for name, rows in report.baselines.items() if rows)
    return f"Scored with {settings}. Rows by baseline: {baselines}." if report.rows else ""


def levels_sheet(report: Backtest) -> TextTable:
    header = ["Level", "Rows", "A year", "By chance", "Episodes", "A year", "By chance"]
    lines = [
        [level, *_yearly_cells(figures.rows), *_yearly_cells(figures.episodes)]
        for level, figures in report.by_level.items()
    ]
    return TextTable("How much there would have been to read", header, lines)


def early_sheet(report: Backtest) -> TextTable:
    def cells(early: EarlyShare) -> list[str]:
        shares = share_with_interval(early), about_percent(early.share_by_chance)
        return [*shares, f"{early.judged:,}", f"{early.cut_short:,}"]

    return TextTable(
        f"How often the next {events_noun(report.kind, 1)} came early",
        ["After", "Early", "By chance", "Rows judged", "Left out"],
        [[level, *cells(figures.early)] for level, figures in report.by_level.items()],
    )


def rules_sheet(report: Backtest) -> TextTable:
    columns = [_rule_cells(rule, report.kind) for rule in report.rules]
    lines = [[label, *(column[label] for column in columns)] for label in columns[0]]
    header = ["", *(RULE_TITLES[rule.rule] for rule in report.rules)]
    return TextTable("Beside two other rules", header, lines)


def _rule_cells(rule: RuleFigures, kind: str) -> dict[str, str]:
    def beside_chance(yearly: Yearly) -> str:
        return f"{per_year(yearly.a_year)} ({about(yearly.a_year_by_chance)})"

    followed = rule.followed
    cells = {
        "Rows a year (by chance)": beside_chance(rule.rows),
        "Episodes a year (by chance)": beside_chance(rule.episodes),
        "Early after a flagged row": share_with_interval(rule.early),
        "Early after an unflagged row": share_with_interval(rule.early_otherwise),
        "Foretold anything": FORETOLD[rule.foretold],
        f"{events_noun(kind).capitalize()} that followed (by chance)": (
            f"{followed.failures:,} ({about(followed.failures_by_chance)})"
        ),
    }
    return cells if followed.cost is None else cells | {"Their cost": money(followed.cost)}


def worst_sheet(report: Backtest) -> TextTable:
    has_costs = report.rules[0].followed.cost is not None
    lines = [
        [
            episode.asset_id,
            str(episode.raised_on),
            episode.what_happened,
            NOT_KNOWN if episode.chance is None else probability(episode.chance),
            f"{episode.failures_followed:,}",
            *[money(episode.cost_followed)] * has_costs,
        ]
        for episode in report.worst_episodes
    ]
    header = ["Asset", "Raised", "At its worst", "Chance", "Followed", *["Their cost"] * has_costs]
    return TextTable("The worst episodes", header, lines, text_columns=(0, 1, 2))


def _yearly_cells(yearly: Yearly | None) -> list[str]:
    if yearly is None:
        return [""] * 3
    return [f"{yearly.count:,}", per_year(yearly.a_year), about(yearly.a_year_by_chance)]
