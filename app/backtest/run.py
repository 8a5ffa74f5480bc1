"""Runs a backtest: scores a history, and works out the figures of its report."""

from collections.abc import Callable, Sequence
from datetime import date
from statistics import mode

import numpy as np

from app.analysis.bursts import burst_of
from app.analysis.mtbf import burst_mtbf_in_words
from app.backtest import sentences
from app.backtest.budget import find_budget
from app.backtest.clusters import past_clusters
from app.backtest.comparison import Choice, NullComparison, alarm_episodes
from app.backtest.episodes import Episodes, episodes_of
from app.backtest.forecast_accuracy import said_and_seen
from app.backtest.history import History
from app.backtest.predictive_value import foretold
from app.backtest.report import (
    Backtest,
    Followed,
    LevelFigures,
    Levels,
    RuleFigures,
    RuleName,
    Threshold,
    WorstEpisode,
    Year,
)
from app.backtest.row_table import BASELINES, Flags, RowTable
from app.backtest.warnings import warnings_on
from app.screening.episodes import Episode, finding_of
from app.screening.exposure import in_days
from app.screening.levels import Level
from app.screening.scorer import Row, Stream, score_stream
from app.wording.sentences import burst_in_words

_PAPERS_P = 0.05
_THREE_WITHIN_DAYS = 90
_THRESHOLDS_SHOWN = (0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
_SETTINGS_SHOWN = ("alarm_chance", "watch_p", "merge_hours")
_WORST_SHOWN = 10


def run_backtest(
    history: History, *, since: date | None = None, budget: float | None = None
) -> Backtest:
    """Judge the rows from `since` on. `budget` is a number of alarms a year."""
    trial = NullComparison(history, since)
    by_level = _by_level(trial)
    rules = [
        _rule_figures(trial, "alarm", RowTable.alarms, _normal, alarm_episodes),
        _rival(trial, "papers", lambda table: table.least_p <= _PAPERS_P),
        _rival(trial, "three_in_90_days", lambda table: table.days_for_three <= _THREE_WITHIN_DAYS),
    ]
    orders = [
        count
        for asset in history.failed
        if (count := sum(in_days(event.at) >= trial.start for event in asset.stream.events))
    ]
    rows, currency = len(trial.real.day), history.plant.get("currency")
    return Backtest(
        kind=history.kind,
        assets=len(orders),
        orders=sum(orders),
        rows=rows,
        modes=sum(1 for _ in history.screened_modes()),
        years=trial.years,
        first_on=trial.history.date_of(trial.start) if orders else None,
        last_on=trial.history.date_of(trial.end) if orders else None,
        levels=Levels(**{level: figures.rows.count for level, figures in by_level.items()}),
        settings={
            name: mode(getattr(asset.stream.rules, name) for asset in history.failed)
            for name in (_SETTINGS_SHOWN if history.failed else ())
        },
        alarm_test=mode([each.stream.rules.alarm_test for each in history.failed] or ["any_cell"]),
        currency=currency,
        baselines={
            name: int((trial.real.baseline == place).sum()) for place, name in enumerate(BASELINES)
        },
        verdict=sentences.verdict(rules[0], rows, history.kind, trial.alarms_of_late(), currency),
        by_level=by_level,
        rules=rules,
        said_and_seen=said_and_seen(history, trial.real),
        by_year=_by_year(trial),
        worst_episodes=_worst_episodes(trial),
        clusters=past_clusters(history, since),
        thresholds=[Threshold(alarm_chance=t, alarms=trial.alarms(t)) for t in _THRESHOLDS_SHOWN],
        budget=None if budget is None else find_budget(trial, budget),
        warnings=warnings_on(trial),
    )


def _watch(table: RowTable) -> Flags:
    return table.suspects() & ~table.alarms()


def _normal(table: RowTable) -> Flags:
    return ~(table.suspects() | table.alarms())


def _by_level(trial: NullComparison) -> dict[Level, LevelFigures]:
    def watches(table: RowTable) -> int:
        return int((episodes_of(table, table.alarms(), table.suspects()).raised < 0).sum())

    choices: dict[Level, Choice] = {"alarm": RowTable.alarms, "watch": _watch, "normal": _normal}
    episodes = {"alarm": trial.alarms(), "watch": trial.yearly(watches)}
    return {
        level: LevelFigures(
            rows=trial.rows(choose), episodes=episodes.get(level), early=trial.early_share(choose)
        )
        for level, choose in choices.items()
    }


def _rival(trial: NullComparison, name: RuleName, flags: Choice) -> RuleFigures:
    return _rule_figures(
        trial, name, flags, lambda table: ~flags(table), lambda t: episodes_of(t, flags(t))
    )


def _rule_figures(
    trial: NullComparison,
    name: RuleName,
    flags: Choice,
    leaves_alone: Choice,
    episodes_in: Callable[[RowTable], Episodes],
) -> RuleFigures:
    real, steady = episodes_in(trial.real), episodes_in(trial.steady)
    early, otherwise = trial.early_share(flags), trial.early_share(leaves_alone)
    return RuleFigures(
        rule=name,
        rows=trial.rows(flags),
        episodes=trial.yearly(lambda table: len(episodes_in(table).first)),
        early=early,
        early_otherwise=otherwise,
        foretold=foretold(early, otherwise),
        followed=Followed(
            failures=len(_followed(trial.real, real)),
            failures_by_chance=float((steady.last - steady.raised).sum()) / trial.copies,
            cost=_cost_followed(trial, real),
        ),
    )


def _followed(table: RowTable, episodes: Episodes) -> list[int]:
    """The rows after each alarm, within its episode. One in an asset's and a mode's counts once."""
    ends = zip(episodes.raised, episodes.last, strict=True)
    places = (place for raised, last in ends for place in range(raised + 1, last + 1))
    return list({table.event_id[place]: place for place in places}.values())


def _cost_followed(trial: NullComparison, episodes: Episodes) -> float | None:
    if not trial.history.costs:
        return None
    return float(trial.real.cost[_followed(trial.real, episodes)].sum())


def _by_year(trial: NullComparison) -> list[Year]:
    """The years that have a row."""
    if not trial.real.day.size:
        return []
    years = range(
        trial.history.date_of(trial.start).year, trial.history.date_of(trial.end).year + 1
    )
    edges = [*(trial.start_of(date(year, 1, 1)) for year in years), np.inf]
    rows, real, steady = (
        np.histogram(days, edges)[0].tolist()
        for days in (
            trial.real.day,
            *(table.day[alarm_episodes(table).raised] for table in (trial.real, trial.steady)),
        )
    )
    return [
        Year(year=year, alarms=alarms, alarms_by_chance=by_chance / trial.copies)
        for year, its_rows, alarms, by_chance in zip(years, rows, real, steady, strict=True)
        if its_rows
    ]


def _worst_episodes(trial: NullComparison) -> list[WorstEpisode]:
    """Ranked as the service ranks alarms: by the adjusted chance of the strongest row."""
    episodes = alarm_episodes(trial.real)
    weakness = np.nan_to_num(trial.real.chance * trial.real.prior, nan=1.0)
    ends = zip(episodes.raised, episodes.last + 1, strict=True)
    strongest = np.array([start + weakness[start:end].argmin() for start, end in ends], np.intp)
    return [
        _described(trial, Episodes(*(column[[place]] for column in episodes)), strongest[place])
        for place in weakness[strongest].argsort(kind="stable")[:_WORST_SHOWN]
    ]


def _what_happened(stream: Stream, rows: Sequence[Row], start: int, peak: int, kind: str) -> str:
    """In the words of a live alarm. The episode runs from `start` to the last of the rows."""
    unit, strongest = stream.rules.unit, rows[peak]
    finding, flagged = finding_of(strongest), len(rows) - start
    episode = Episode("alarm", rows[start].at, rows[-1].at, flagged, (), strongest.at, finding)
    burst = burst_of(episode, rows, stream.baselines().at(strongest.at))
    assert burst
    count = burst_in_words(len(burst.rows), burst.span, kind, unit)
    return ". ".join(filter(None, (count, burst_mtbf_in_words(burst, unit, kind, is_now=False))))


def _described(trial: NullComparison, episode: Episodes, strongest: int) -> WorstEpisode:
    table = trial.real
    first, raised, last = (column.item() for column in episode)
    asset = trial.history.screened[int(table.stream[first])]
    rows = score_stream(asset.stream)
    peak, start, end = (int(table.position[place]) - 1 for place in (strongest, first, last))
    return WorstEpisode(
        asset_id=asset.id,
        name=asset.name,
        mode=asset.mode or None,
        raised_on=trial.history.date_of(table.day[raised]),
        last_on=trial.history.date_of(table.day[last]),
        flagged_rows=last - first + 1,
        chance=rows[peak].chance,
        what_happened=_what_happened(
            asset.stream, rows[: end + 1], start, peak, trial.history.kind
        ),
        failures_followed=last - raised,
        cost_followed=_cost_followed(trial, episode),
    )
