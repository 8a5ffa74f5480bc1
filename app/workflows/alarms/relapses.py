"""Keeps a mode's failed fix on record when the mode is merged, dropped or no longer screened.

Its stream is then gone, or is another, and the test that it failed could not be made again.
"""

from collections.abc import Collection

from app.store import alarms
from app.workflows.alarms.fixes import follow_ups
from app.workflows.reports.bursts import present_keys
from app.workflows.service import Transaction


def keep_relapses(transaction: Transaction, asset_ids: Collection[str]) -> None:
    """Call it before a change to these assets' modes, or to whether they are screened."""
    connection, now = transaction.connection, transaction.now
    closed = alarms.closed_alarms(connection, asset_ids, now)
    if not (ids := [each.id for each in closed if each.stream.mode and each.fixed_at]):
        return
    fixed = alarms.alarms_by_id(connection, ids, now)
    keys = present_keys(transaction, fixed.values())
    screened = [alarm for alarm in fixed.values() if keys[alarm.id].mode]
    repeats = alarms.alarms_by_id(connection, {each.repeated_by or 0 for each in screened}, now)
    kept: list[tuple[int, dict[str, object]]] = []
    for alarm_id, followed in follow_ups(transaction, screened).items():
        repeat = repeats.get(followed.fix.repeated_by or 0)
        shown_by = repeat.episode.event_ids if repeat else followed.relapse_event_ids
        if list(shown_by) != fixed[alarm_id].relapse_event_ids:
            kept.append((alarm_id, {"relapse_event_ids": list(shown_by)}))
    alarms.update_alarms(connection, kept)
