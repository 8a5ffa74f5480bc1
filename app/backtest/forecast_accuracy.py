"""What the forecasts said at past alarms, against what then happened."""

import numpy as np

from app.analysis.diagnostics import NEWEST_ROWS
from app.analysis.forecast import DEFAULT_DAYS, headline_of
from app.analysis.mtbf import regime_of
from app.backtest.history import History
from app.backtest.predictive_value import share_interval
from app.backtest.report import SaidAndSeen
from app.backtest.row_table import RowTable, usage_a_day
from app.eip import ExactForecast
from app.screening.scorer import score_streams
from app.wording.numbers import counted, percent
from app.wording.sentences import events_noun

MOST_ALARMS = 1000
"""The newest so many give the share to about 0.03, and each takes a forecast."""
_FEWEST_TO_JUDGE = 30


def said_and_seen(history: History, table: RowTable) -> SaidAndSeen | None:
    """Over the rows at `alarm` that the record outlasts by 30 days; None where there is none."""
    goes_on = history.span.days_between(table.day, table.record_end) >= DEFAULT_DAYS
    has_pace = ~np.isnan(table.watched_days)
    alarms = table.where(table.alarms() & goes_on & has_pace & ~np.isnan(table.next_share))
    if not alarms.day.size:
        return None
    alarms = alarms.where(alarms.day >= np.sort(alarms.day)[-MOST_ALARMS:][0])
    places = np.unique(alarms.stream)
    streams = [history.screened[int(place)].stream for place in places]
    said, by_recent_rate, horizons = [], [], []
    # The table holds its streams end to end, so the lists come out in its order.
    for place, stream, rows in zip(places, streams, score_streams(streams), strict=True):
        horizon = DEFAULT_DAYS * (usage_a_day(stream, stream.counted_steps()) or 0.0)
        for position in alarms.position[alarms.stream == place].astype(int):
            known = rows[position - min(rows[position - 1].n, NEWEST_ROWS) : position]
            regime = regime_of(known)
            said.append(headline_of(known, stream, 0.0).probability(horizon))
            by_recent_rate.append(ExactForecast(regime.events, regime.mean).probability(horizon))
            horizons.append(horizon)
    # The share was stored as a ratio, so an interval of just 30 days may come back a hair longer.
    came = alarms.next_share * alarms.mean <= np.array(horizons) * (1 + 1e-12)
    low, high = share_interval(came, alarms.stream)
    found = SaidAndSeen(
        days=DEFAULT_DAYS,
        alarms=len(came),
        said=float(np.mean(said)),
        said_if_recent_rate=float(np.mean(by_recent_rate)),
        seen=float(came.mean()),
        low=low,
        high=high,
        summary="",
    )
    found.summary = _summary(found, history.kind)
    return found


def _summary(found: SaidAndSeen, kind: str) -> str:
    noun = events_noun(kind, 1)
    caveat = " That is too few to judge it by." if found.alarms < _FEWEST_TO_JUDGE else ""
    return (
        f"After {counted(found.alarms, noun)} at alarm level, the forecast put another within "
        f"{found.days:g} days at {percent(found.said)} on average, and one came "
        f"{found.seen:.0%} of the time.{caveat} Going by the recent rate alone would have said "
        f"{percent(found.said_if_recent_rate)}."
    )
