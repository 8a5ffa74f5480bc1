"""What in the data makes a backtest's figures worse than they need be, and what would help."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np

from app.analysis.diagnostics import NEWEST_ROWS
from app.analysis.recording import recording_of
from app.backtest.comparison import NullComparison
from app.backtest.history import SHORTEST_LEFT_OUT, Asset
from app.backtest.null_model import has_gone_silent
from app.backtest.predictive_value import came_early
from app.backtest.report import DataWarning
from app.backtest.row_table import RowTable
from app.backtest.sentences import about_percent, percent
from app.domain.settings import DAYS
from app.eip.arrays import Floats
from app.eip.wear_out import shows_wear_out
from app.screening.baselines import wants_fits
from app.screening.exposure import in_days
from app.screening.peer_fits import FEWEST_EVENTS, FEWEST_MEMBERS
from app.screening.record_span import RecordSpan
from app.screening.scorer import Stream, score_stream
from app.wording.numbers import counted, quantity
from app.wording.sentences import WIDE_MERGE_SHARE, events_noun

_EXAMPLES = 5
_WINDOW_HOURS = (12, 24, 48, 72, 168)
_BURST_TIMES_CHANCE, _BURST_FEWEST_ROWS, _BURST_LEAST_SHARE = 2.0, 10, 0.02
# With ten intervals, a Poisson stream passes either limit about 1 time in 100.
_FEWEST_INTERVALS, _REGULAR_SPREAD, _IRREGULAR_SPREAD = 10, 0.5, 1.5
_WORTH_A_WARNING = 0.1
SHORT_RECORD_YEARS = 2


def warnings_on(trial: NullComparison) -> list[DataWarning]:
    checks = (_silences, _short_record, _bursts, _false_alarm_rate, _thin_assets)
    checks_of_assets = (_no_fits, _no_register, _silent_assets, _unmeasured)
    return [warning for check in (*checks, *checks_of_assets) for warning in check(trial)]


def _busy_span(trial: NullComparison) -> RecordSpan:
    """The record less its shorter silences too, which the years keep."""
    return RecordSpan.of(trial.history.span.times, trial.end)


def _silences(trial: NullComparison) -> Iterator[DataWarning]:
    silences = [each for each in _busy_span(trial).silences() if each[1] > trial.start]
    if silences:
        start, end = map(trial.history.date_of, max(silences, key=lambda each: each[1] - each[0]))
        others = f" (and {counted(len(silences) - 1, 'shorter gap')})" if silences[1:] else ""
        is_left_out = (end - start).days > SHORTEST_LEFT_OUT
        yield DataWarning(
            code="silence",
            finding=f"No order counts between {start} and {end}{others}."
            + " That time is left out of the years." * is_left_out,
            advice="Look for a mistyped date or a missing export. An interval across a gap is "
            "too long, which makes the later ones look fast.",
        )


def _short_record(trial: NullComparison) -> Iterator[DataWarning]:
    if 0 < trial.years < SHORT_RECORD_YEARS:
        yield DataWarning(
            code="short_record",
            finding=f"The record covers {quantity(trial.years * 12)} months. More assets can be "
            "judged as their history grows, so later years may have more alarms.",
            advice="Use three years of orders or more, if you have them.",
        )


def wider_merge_window(trial: NullComparison, *, spare_runs: bool = False) -> int | None:
    """The widest window whose last step takes in mostly repeats that chance does not explain.

    A true speed-up gives quick repeats too, but in runs, while a second order for one breakdown
    mostly stands alone. With `spare_runs`, most of the repeats must stand alone.
    """
    rows = len(trial.real.of_whole_assets().day)
    if not rows:
        return None
    in_force = median(asset.stream.rules.merge_hours for asset in trial.history.failed)
    suggested, least = None, max(_BURST_FEWEST_ROWS, _BURST_LEAST_SHARE * rows)
    for low, high in pairwise([0, *(hours for hours in _WINDOW_HOURS if hours > in_force)]):
        real, steady = _repeats(trial, low, high)
        is_too_wide = _repeats(trial, 0, high)[1] > WIDE_MERGE_SHARE * rows
        lone, lone_by_chance = _repeats(trial, low, high, lone=True)
        if is_too_wide or (spare_runs and lone - lone_by_chance < (real - steady) / 2):
            continue
        if real >= max(_BURST_TIMES_CHANCE * steady, steady + least):
            suggested = high
    return suggested


def repeats_within(trial: NullComparison, hours: float) -> str:
    rows, (real, steady) = len(trial.real.of_whole_assets().day), _repeats(trial, 0, hours)
    return (
        f"{percent(real / rows)} of the {events_noun(trial.history.kind)} come within {hours:g} "
        f"hours of the one before, where chance alone gives {about_percent(steady / rows)}."
    )


def _bursts(trial: NullComparison) -> Iterator[DataWarning]:
    if suggested := wider_merge_window(trial):
        yield DataWarning(
            code="bursts",
            finding=repeats_within(trial, suggested),
            advice="If those are further orders for the same breakdown, "
            f"merge orders within {suggested} hours.",
            setting="merge_hours",
            value=suggested,
        )


def _repeats(
    trial: NullComparison, low_hours: float, high_hours: float, *, lone: bool = False
) -> tuple[float, float]:
    """The rows that come so long after the one before: in the history, and by chance.

    A `lone` one is not followed by an early failure.
    """

    def count(table: RowTable) -> int:
        hours = table.days_since_last[(table.of_mode == 0) & ~(lone & came_early(table))] * 24
        return int(((hours >= low_hours) & (hours < high_hours)).sum())

    return count(trial.real), count(trial.steady) / trial.copies


def _false_alarm_rate(trial: NullComparison) -> Iterator[DataWarning]:
    """Name the assets that alarm less, or more, often than their threshold says."""
    table = trial.real.of_whole_assets()
    wide = [
        asset.id
        for asset, gaps in _by_asset(trial, table.days_since_last)
        if asset.stream.rules.merge_hours > WIDE_MERGE_SHARE * np.mean(gaps) * 24
    ]
    # A Poisson stream's intervals have a standard deviation equal to their mean.
    spreads = {
        asset.id: float(np.std(intervals, ddof=1) / np.mean(intervals))
        for asset, intervals in _by_asset(trial, table.interval)
    }
    ranked = sorted(spreads, key=spreads.__getitem__)
    irregular = [asset_id for asset_id in ranked[::-1] if spreads[asset_id] > _IRREGULAR_SPREAD]
    streams = {asset.id: asset.stream for asset in trial.history.failed}
    regular = [
        id_ for id_ in ranked if spreads[id_] < _REGULAR_SPREAD and _is_clockwork(streams[id_])
    ]
    # A wide window and clusters pull opposite ways, so where both hold, the asset's record decides.
    excess = table.alarms() - table.alarm_chance / table.prior
    alarmed_more = {asset.id for asset, values in _by_asset(trial, excess) if values.sum() > 0}
    irregular = [id_ for id_ in irregular if id_ in alarmed_more or id_ not in wide]
    wide = [id_ for id_ in wide if id_ not in irregular]

    if len(wide) >= max(_WORTH_A_WARNING * len(trial.history.failed), 1):
        yield DataWarning(
            code="wide_merge",
            finding=f"{counted(len(wide), 'asset')} failed so often that the merge window hides "
            "true repeats. That makes for fewer alarms than the threshold says.",
            advice="Screen them by failure mode, or shorten the merge window where orders have a "
            "time of day.",
            setting="merge_hours",
            examples=wide[:_EXAMPLES],
        )
    among = f"of the {counted(len(spreads), 'asset')} with over {_FEWEST_INTERVALS} failures"
    if irregular and len(irregular) >= _WORTH_A_WARNING * len(spreads):
        yield DataWarning(
            code="irregular",
            finding=f"{len(irregular):,} {among} failed in clusters, with long calms between. "
            "That makes for more alarms than the threshold says.",
            advice="Let Tune set the threshold from a budget.",
            setting="alarm_chance",
            examples=irregular[:_EXAMPLES],
        )
    if regular and len(regular) >= _WORTH_A_WARNING * len(spreads):
        yield DataWarning(
            code="regular",
            finding=f"{len(regular):,} {among} failed like clockwork, as with wear or planned "
            "work. That makes for fewer alarms than the threshold says.",
            advice="Leave planned orders out. If it is wear, let Tune set the threshold.",
            setting="alarm_chance",
            examples=regular[:_EXAMPLES],
        )


def _is_clockwork(stream: Stream) -> bool:
    """Merged repeats and whole days narrow the spread too, and this allows for them."""
    rows = score_stream(stream)[-NEWEST_ROWS:]
    return shows_wear_out([row.interval for row in rows], 0.0, *recording_of(rows, stream))


def _by_asset(trial: NullComparison, column: Floats) -> Iterator[tuple[Asset, Floats]]:
    """Each asset that has enough known values in a column of the whole assets' rows, with them."""
    known = ~np.isnan(column)
    numbers, starts, counts = np.unique(
        trial.real.of_whole_assets().stream[known], return_index=True, return_counts=True
    )
    values = column[known]
    for number, start, count in zip(numbers.astype(int), starts, counts, strict=True):
        if count >= _FEWEST_INTERVALS:
            yield trial.history.failed[number], values[start : start + count]


def _thin_assets(trial: NullComparison) -> Iterator[DataWarning]:
    tested = set(trial.real.stream[~np.isnan(trial.real.chance)].tolist())
    thin = [
        asset.id
        for number, asset in enumerate(trial.history.failed)
        if number not in tested and in_days(asset.stream.events[-1].at) >= trial.start
    ]
    if thin:
        yield DataWarning(
            code="thin_assets",
            finding=f"{len(thin):,} of {counted(len(trial.history.failed), 'asset')} had too few "
            f"{events_noun(trial.history.kind)} to be screened. Against its own MTBF, an asset "
            "needs three.",
            advice="Put like assets in a group, or state a peer MTBF: then two are enough, and "
            "with an in-service date, one.",
            setting="group",
            examples=thin[:_EXAMPLES],
        )


def _no_fits(trial: NullComparison) -> Iterator[DataWarning]:
    unfitted = {
        pool.group_id
        for pool, members in trial.history.pools().items()
        if any(
            m.stream.events and wants_fits(m.stream.rules) and not m.stream.fits for m in members
        )
    }
    if unfitted:
        yield DataWarning(
            code="no_fits",
            finding=f"{counted(len(unfitted), 'group')} had too little history to serve as peers, "
            f"so each member was judged by its own MTBF. It takes {FEWEST_MEMBERS} members and "
            f"{FEWEST_EVENTS} {events_noun(trial.history.kind)} in earlier years.",
            advice="Join small groups of like assets.",
            setting="group",
            examples=sorted(unfitted)[:_EXAMPLES],
        )


def _no_register(trial: NullComparison) -> Iterator[DataWarning]:
    assets = trial.history.assets
    if assets and not any(a.stream.rules.in_service_at or not a.stream.events for a in assets):
        yield DataWarning(
            code="no_register",
            finding="Only the assets that failed are known, each from its first order. Those that "
            "never failed are in no count and no group's fit.",
            advice="Add an asset register, with each asset's group and in-service date.",
            setting="in_service_at",
        )


def _silent_assets(trial: NullComparison) -> Iterator[DataWarning]:
    history, span = trial.history, _busy_span(trial)
    silent = [
        asset.id
        for asset in history.failed
        if has_gone_silent(span, history.end_of(asset.stream), asset.stream.events)
    ]
    if silent:
        yield DataWarning(
            code="silent_assets",
            finding=f"{counted(len(silent), 'asset')} failed often, and then not at all for over "
            "a year. If they were taken out of service, their groups look better than they are.",
            advice="Give each its date of retirement.",
            setting="retired_at",
            examples=silent[:_EXAMPLES],
        )


def _unmeasured(trial: NullComparison) -> Iterator[DataWarning]:
    unmeasured = [
        asset.id
        for asset in trial.history.failed
        if asset.stream.rules.unit != DAYS
        and any(step.role == "unmeasured" for step in asset.stream.counted_steps())
    ]
    if unmeasured:
        yield DataWarning(
            code="unmeasured",
            finding=f"{counted(len(unmeasured), 'asset')} had orders with a missing or falling "
            "meter, which cannot be judged.",
            advice="Add meter readings, or state a usage per day.",
            setting="usage_per_day",
            examples=unmeasured[:_EXAMPLES],
        )
