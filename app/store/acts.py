"""What people did to alarms, each act with the failures that it was about."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from app.screening.handling import Act, Failure, Handling
from app.store.covered_events import SENT_FOR
from app.store.events import COUNTS
from app.store.postgres.sql import among
from app.store.tables.events import events
from app.store.tables.scores import acts, alarms, covered_events

_DATES: dict[str, type[date]] = {
    "due": date,
    **dict.fromkeys(("acknowledged_at", "snoozed_until", "seen_last_at"), datetime),
}
_ON_SUBJECTS = select(*(acts.c[name] for name in Act._fields)).where(
    acts.c.subject_ids.bool_op("&&")(bindparam("ids", type_=acts.c.subject_ids.type))
)
_FAILURES = (
    select(events.c.id, events.c.occurred_at, events.c.asset_id, events.c.kind, events.c.mode)
    .add_columns(COUNTS, covered_events.c.alarm_id, covered_events.c.across_modes)
    .add_columns(alarms.c.mode != "", covered_events.c.asset_id == SENT_FOR)
    .outerjoin_from(
        events,
        covered_events.join(
            alarms,
            (alarms.c.id == covered_events.c.alarm_id) & (alarms.c.scope == bindparam("scope")),
        ),
        covered_events.c.event_id == events.c.id,
    )
    .where(among(events.c.id, "ids"))
)


def add_act(connection: Connection, act: Act) -> None:
    sets = {name: str(new) if isinstance(new, date) else new for name, new in act.sets.items()}
    connection.execute(insert(acts), act._asdict() | {"sets": sets})


def acts_on(connection: Connection, subject_ids: Collection[str]) -> list[Act]:
    """Those that were done to these subjects' alarms, or are about failures that are on them."""
    found = map(Act._make, connection.execute(_ON_SUBJECTS, {"ids": list(subject_ids)}))
    return [act._replace(sets=_with_dates(act.sets)) for act in found]


def _with_dates(stored: Any) -> Handling:
    dated = (name for name in _DATES if stored.get(name))
    sets: Handling = stored | {name: _DATES[name].fromisoformat(stored[name]) for name in dated}
    return sets


def set_subjects(connection: Connection, by_act: Mapping[int, Collection[str]]) -> None:
    if by_act:
        values = [{"act_id": id_, "subject_ids": sorted(ids)} for id_, ids in by_act.items()]
        connection.execute(update(acts).where(acts.c.id == bindparam("act_id")), values)


def failures_by_id(connection: Connection, scope: str, ids: Collection[int]) -> dict[int, Failure]:
    """Where these events are now, and which closed alarms of this scope cover them."""
    closings: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for row in connection.execute(_FAILURES, {"scope": scope, "ids": list(ids)}) if ids else ():
        closings[tuple(row[:6])] += [row[6:]] if row[6] else []
    return {
        event[0]: Failure._make(
            (
                *event,
                any(across or not by_mode for _, across, by_mode, _ in found),
                any(across or by_mode for _, across, by_mode, _ in found),
                {alarm_id for alarm_id, _, _, is_unmoved in found if is_unmoved},
            )
        )
        for event, found in closings.items()
    }
