"""Finds the episodes in a backtest's rows.

The service ends a watch at the next normal row or after 90 quiet days, and leaves an alarm for a
person to close. A backtest takes it that the person closes it when a watch would have ended.
"""

from typing import NamedTuple

import numpy as np

from app.backtest.row_table import Flags, Indices, RowTable
from app.screening.episodes import RECENT


class Episodes(NamedTuple):
    """Places in a table."""

    first: Indices
    raised: Indices
    """The row at which each episode raised its alarm, or -1 where it raised none."""
    last: Indices

    def alarms(self) -> "Episodes":
        return Episodes(*(column[self.raised >= 0] for column in self))


def episodes_of(table: RowTable, alarms: Flags, suspects: Flags | None = None) -> Episodes:
    """An episode is a run of flagged rows, which are the alarms and the suspects."""
    flagged = alarms if suspects is None else alarms | suspects
    is_near = (np.diff(table.stream) == 0) & (np.diff(table.day) <= RECENT.days)
    goes_on = flagged[:-1] & flagged[1:] & is_near
    first = np.flatnonzero(flagged & ~np.append(False, goes_on))
    last = np.flatnonzero(flagged & ~np.append(goes_on, False))
    alarm_places = np.append(np.flatnonzero(alarms), len(flagged))
    next_alarm = alarm_places[alarm_places.searchsorted(first)]
    return Episodes(first, np.where(next_alarm <= last, next_alarm, -1), last)
