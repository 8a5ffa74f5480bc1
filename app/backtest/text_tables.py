"""A backtest's tables as text, for the terminal and the page alike."""

from typing import NamedTuple

from app.backtest.report import Backtest, EarlyShare, RuleFigures, Yearly
from app.backtest.sentences import (
    FORETOLD,
    NOT_KNOWN,
    RULE_TITLES,
    about,
    about_percent,
    cost_of,
    decimal,
    per_year,
    percent,
    share_with_interval,
)
from app.backtest.tune import SettingValue, Tuning
from app.domain.settings import SETTINGS
from app.wording.numbers import counted, one_in
from app.wording.periods import period_name
from app.wording.sentences import events_noun


class TextTable(NamedTuple):
    title: str
    header: list[str]
    lines: list[list[str]]
    text_columns: tuple[int, ...] = (0,)
    """The others hold numbers."""


def extent(report: Backtest) -> str:
    counts = f"{counted(report.orders, 'order')} on {counted(report.assets, 'asset')}"
    if report.modes:
        counts += f" and {report.modes:,} of their failure modes"
    if not report.first_on:
        return counts
    return f"{counts}, {report.first_on} to {report.last_on} ({report.years:.1f} years)"


def settings_used(report: Backtest) -> str:
    if not report.rows:
        return ""
    by_peers = percent(1 - report.baselines["running"] / report.rows)
    return (
        f"Alarms are on {_setting_text('alarm_test', report.alarm_test)}, at a threshold of "
        f"{decimal(report.settings['alarm_chance'])}, and orders within "
        f"{report.settings['merge_hours']:g} hours count as one."
    ) + f" Peers helped to judge {by_peers} of them." * (by_peers != "0%")


def levels_sheet(report: Backtest) -> TextTable:
    header = ["Level", _events(report), "A year", "By chance", "Opened", "A year", "By chance"]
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
        ["After", "Early", "By chance", "Judged", "Left out"],
        [[level, *cells(figures.early)] for level, figures in report.by_level.items()],
    )


def rules_sheet(report: Backtest) -> TextTable:
    columns = [_rule_cells(rule, report) for rule in report.rules]
    lines = [[label, *(column[label] for column in columns)] for label in columns[0]]
    header = ["", *(RULE_TITLES[rule.rule] for rule in report.rules)]
    return TextTable("Beside two other rules", header, lines)


def _rule_cells(rule: RuleFigures, report: Backtest) -> dict[str, str]:
    def beside_chance(yearly: Yearly) -> str:
        return f"{per_year(yearly.a_year)} ({about(yearly.a_year_by_chance)})"

    followed = rule.followed
    cells = {
        f"{_events(report)} flagged a year (by chance)": beside_chance(rule.rows),
        "Alarms a year (by chance)": beside_chance(rule.episodes),
        "Early after a flagged one": share_with_interval(rule.early),
        "Early after an unflagged one": share_with_interval(rule.early_otherwise),
        "The same two, by chance": " and ".join(
            about_percent(each.share_by_chance) for each in (rule.early, rule.early_otherwise)
        ),
        "Foretold anything": FORETOLD[rule.foretold],
        f"{_events(report)} that followed (by chance)": (
            f"{followed.failures:,} ({about(followed.failures_by_chance)})"
        ),
    }
    return (
        cells
        if followed.cost is None
        else cells | {"Their cost": cost_of(followed.cost, report.currency)}
    )


def worst_sheet(report: Backtest) -> TextTable:
    has_costs = report.rules[0].followed.cost is not None
    lines = [
        [
            f"{episode.asset_id} ({episode.mode})" if episode.mode else episode.asset_id,
            str(episode.raised_on),
            episode.what_happened,
            NOT_KNOWN if episode.chance is None else one_in(episode.chance),
            f"{episode.failures_followed:,}",
            *[cost_of(episode.cost_followed, report.currency)] * has_costs,
        ]
        for episode in report.worst_episodes
    ]
    header = [
        "Asset",
        "Raised",
        "At its worst",
        "If healthy, this bad",
        "Followed",
        *["Their cost"] * has_costs,
    ]
    return TextTable("The worst alarms", header, lines, text_columns=(0, 1, 2, 3))


def clusters_sheet(report: Backtest) -> TextTable:
    lines = [
        [
            each.summary,
            period_name(each.since, each.until),
            str(each.first_flagged_on),
            each.caution or "",
        ]
        for each in report.clusters
    ]
    width = 4 if any(each.caution for each in report.clusters) else 3
    header = ["Cluster", "In", "Raised", "Caution"][:width]
    return TextTable("The clusters", header, [line[:width] for line in lines], (0, 1, 2, 3))


def _events(report: Backtest) -> str:
    return events_noun(report.kind).capitalize()


def _yearly_cells(yearly: Yearly | None) -> list[str]:
    if yearly is None:
        return [""] * 3
    return [f"{yearly.count:,}", per_year(yearly.a_year), about(yearly.a_year_by_chance)]


def tuning_sheet(tuning: Tuning) -> TextTable:
    lines = [
        [
            SETTINGS[each.setting].label,
            _setting_text(each.setting, each.now),
            "keep"
            if each.recommended == each.now
            else _setting_text(each.setting, each.recommended),
            each.reason,
        ]
        for each in tuning.recommendations
    ]
    if lines:
        now = "none" if tuning.budget_now is None else f"{tuning.budget_now:g} a year"
        wanted = "keep" if tuning.budget == tuning.budget_now else f"{tuning.budget:g} a year"
        why = "The digest tells you if six months use over three quarters of it."
        lines.append([SETTINGS["alarm_budget"].label, now, wanted, why])
    title = f"From the orders of {tuning.first_on} to {tuning.last_on}"
    return TextTable(title, ["Setting", "Now", "Recommended", "Why"], lines, (0, 1, 2, 3))


def _setting_text(name: str, value: SettingValue) -> str:
    setting = SETTINGS[name]
    if isinstance(value, bool | str):
        return setting.in_words(value)
    return f"{decimal(value)} {setting.unit}".strip()
