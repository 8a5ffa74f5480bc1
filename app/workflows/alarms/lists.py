"""The order in which alarms are listed, and how they are put together by asset."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from app.screening.episodes import REPEAT_WITHIN, has_calmed
from app.screening.levels import Level
from app.screening.scorer import Row
from app.store import alarms, rows, streams
from app.store.alarms import Alarm, AlarmFilter
from app.workflows.alarms.fixes import follow_ups, needs_someone
from app.workflows.reports.forecasts import plant_record_end
from app.workflows.service import Transaction


class Standing(NamedTuple):
    """An alarm, with what its stream has done since."""

    alarm: Alarm
    newest: Row | None
    """None once the alarm has ended."""
    has_calmed: bool

    @property
    def rank(self) -> tuple[Level, bool, float, int]:
        """Sorts alarms before watches, fresh ones before calmed ones, and then the worst first."""
        return self.alarm.episode.level, self.has_calmed, self.alarm.severity, self.alarm.id


def standings_of(transaction: Transaction, found: Collection[Alarm]) -> list[Standing]:
    connection = transaction.connection
    series = streams.series_of(connection, {each.stream for each in found if not each.ended_at})
    last = rows.rows_before(connection, [(each, rows.END, 1) for each in series.values()])
    newest = {key: its[0] for key, its in zip(series, last, strict=True) if its}
    # Time after the plant's orders have stopped shows nothing.
    until = plant_record_end(transaction) if newest else transaction.now
    return [
        Standing(alarm, row, bool(row and has_calmed(alarm.episode, row, until)))
        for alarm in found
        for row in [None if alarm.ended_at else newest.get(alarm.stream)]
    ]


def worst_first(transaction: Transaction, wanted: AlarmFilter) -> list[Standing]:
    found = alarms.find_alarms(transaction.connection, wanted, transaction.now)
    return sorted(standings_of(transaction, found), key=lambda each: each.rank)


def failed_fixes(transaction: Transaction, wanted: AlarmFilter) -> list[Alarm]:
    """The last year's fixes that need someone again, among the assets and owners `wanted`."""
    fixes = wanted._replace(
        states=["closed"],
        level=None,
        outcome="cause_found",
        live_since=transaction.now - REPEAT_WITHIN,
    )
    found = alarms.find_alarms(transaction.connection, fixes, transaction.now)
    followed = follow_ups(transaction, found)
    return [alarm for alarm in found if needs_someone(alarm, followed.get(alarm.id))]


def by_asset(found: Iterable[Alarm], failed: Iterable[Alarm] = ()) -> list[list[Alarm]]:
    """One entry for each asset's `failed` fixes and open alarms, and one for each ending."""
    entries: dict[object, list[Alarm]] = defaultdict(list)
    for alarm in failed:
        entries[alarm.stream.subject].append(alarm)
    for alarm in found:
        entries[(alarm.closed_with or alarm.id) if alarm.ended_at else alarm.stream.subject].append(
            alarm
        )
    return list(entries.values())
