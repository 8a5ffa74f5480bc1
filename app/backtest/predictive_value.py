"""Whether flagged rows were followed by early failures more often than the others."""

import math

import numpy as np

from app.backtest.report import EarlyShare, Foretold
from app.backtest.row_table import EARLY_SHARE, Flags, RowTable
from app.eip.arrays import Floats
from app.screening.record_span import RecordSpan

_Z_95 = 1.959963984540054
_FEWEST_FOR_A_YES, _FEWEST_FOR_A_NO = 10, 30


def can_be_judged(table: RowTable, span: RecordSpan) -> Flags:
    """Whether the record goes on for a quarter of the mean after each row.

    A row too near the end is left out even if an early failure did follow it. To keep just those
    would overstate the share.
    """
    goes_on = span.days_between(table.day, table.record_end) >= table.watched_days
    return goes_on & ~np.isnan(table.next_share)


def came_early(table: RowTable) -> Flags:
    return table.next_share <= EARLY_SHARE


def share_interval(outcomes: Flags, assets: Floats) -> tuple[float, float]:
    """Wilson's 95% interval, widened by as much as the rows of one asset are alike."""
    share = float(outcomes.mean())
    count = len(outcomes) / _design_effect(outcomes, assets)
    pull = _Z_95**2 / count
    middle = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return max(min(middle - half, share), 0.0), min(max(middle + half, share), 1.0)


def _design_effect(outcomes: Flags, assets: Floats) -> float:
    """The share's variance between assets, over what it would be for independent rows."""
    residuals = outcomes - outcomes.mean()
    by_asset = np.bincount(np.unique(assets, return_inverse=True)[1], residuals)
    if len(by_asset) < 2 or not residuals.any():
        return 1.0
    between = (by_asset @ by_asset) * len(by_asset) / (len(by_asset) - 1)
    return max(float(between / (residuals @ residuals)), 1.0)


def share_to_beat(flagged: EarlyShare, others: EarlyShare) -> float:
    """Above this, the 95% interval of the difference (Newcombe's) lies above zero and chance.

    Chance alone gives some difference: an asset's first rows are seldom flagged, and they tend to
    have too short a mean, against which the next failure is seldom early.
    """
    share, low, other_share, other_high = (
        value or 0.0 for value in (flagged.share, flagged.low, others.share, others.high)
    )
    by_chance = (flagged.share_by_chance or 0.0) - (others.share_by_chance or 0.0)
    return other_share + max(by_chance, 0.0) + math.hypot(share - low, other_high - other_share)


def foretold(flagged: EarlyShare, others: EarlyShare) -> Foretold:
    fewest = min(flagged.judged, others.judged)
    if fewest < _FEWEST_FOR_A_YES:
        return "too_few"
    if (flagged.share or 0.0) > share_to_beat(flagged, others):
        return "yes"
    return "no" if fewest >= _FEWEST_FOR_A_NO else "too_few"
