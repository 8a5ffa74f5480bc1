"""After alarms have changed, gives what people did to the alarms that hold the failures now."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from app.domain.streams import Scope
from app.screening.episodes import Seen
from app.screening.handling import Act, Failures, Holdings, handling_from, stream_of_closed
from app.store import acts, alarms, digests
from app.store.alarms import Alarm
from app.store.audit import add_changes
from app.workflows.service import Transaction

# A watch that has cleared is over, wherever its failures go.
_MAY_MOVE = ("closed", "retracted")


def hand_over(transaction: Transaction, scope: Scope, subject_ids: Collection[str]) -> None:
    """The last step of any work that changes these subjects' alarms. It must have them locked."""
    if not subject_ids:
        return
    connection = transaction.connection
    known = _alarms_of(transaction, scope, subject_ids)
    its_own, its_acts = list(known.values()), acts.acts_on(connection, subject_ids)
    if not (its_acts or any(each.inherited or each.ending in _MAY_MOVE for each in its_own)):
        return
    # Other subjects' alarms are read, since they may hold the same acts, and are not changed.
    elsewhere = {id_ for act in its_acts for id_ in act.subject_ids}.difference(subject_ids)
    known |= _alarms_of(transaction, scope, elsewhere)
    its_acts = [act for act in its_acts if act.alarm_id in known]
    wanted = {id_ for act in its_acts for id_ in act.event_ids}
    wanted.update(*(each.episode.event_ids for each in known.values() if each.ending in _MAY_MOVE))
    failures = acts.failures_by_id(connection, scope, wanted)
    holdings = Holdings(known, failures)
    _pass_on_acts(transaction, its_own, its_acts, holdings)
    _link_retracted(transaction, its_own, holdings)
    if scope == "asset":
        moved = _move_closed(transaction, its_own, failures)
        _note_subjects(transaction, its_acts, known, moved, failures)


def _alarms_of(transaction: Transaction, scope: Scope, ids: Collection[str]) -> dict[int, Alarm]:
    found = alarms.of_subjects(transaction.connection, scope, ids, transaction.now) if ids else ()
    return {alarm.id: alarm for alarm in found}


def _pass_on_acts(
    transaction: Transaction, its_own: Iterable[Alarm], its_acts: Sequence[Act], holdings: Holdings
) -> None:
    """An alarm that has ended keeps what it had."""
    had_by = defaultdict(list)
    for act in its_acts:
        for alarm_id in (act.alarm_id, *holdings.heirs_of(act)):
            had_by[alarm_id].append(act)
    changed: list[tuple[int, dict[str, object]]] = []
    for alarm in its_own:
        inherited = sorted(act.id for act in had_by[alarm.id] if act.alarm_id != alarm.id)
        if alarm.ended_at or inherited == alarm.inherited:
            continue
        handling = handling_from(had_by[alarm.id], alarm)
        seen = Seen.of(handling)
        is_renewed = seen and seen.is_outgrown_by(alarm.episode, alarm.prior)
        renewed_at = (alarm.renewed_at or transaction.now) if is_renewed else None
        changed.append((alarm.id, {**handling, "inherited": inherited, "renewed_at": renewed_at}))
    alarms.update_alarms(transaction.connection, changed)


def _link_retracted(transaction: Transaction, its_own: Iterable[Alarm], holdings: Holdings) -> None:
    """To those who were told of a retracted alarm, the one that continues it is no news."""
    heirs = [(alarm, holdings.continuation_of(alarm)) for alarm in its_own]
    changed = {alarm.id: heir for alarm, heir in heirs if heir != alarm.continued_in}
    connection = transaction.connection
    alarms.update_alarms(connection, [(id_, {"continued_in": to}) for id_, to in changed.items()])
    linked = {id_: heir for id_, heir in changed.items() if heir}
    digests.carry_reported(connection, linked)
    logged = [
        transaction.change("alarm", id_, "continued", after={"in": str(heir)})
        for id_, heir in linked.items()
    ]
    add_changes(connection, logged)


def _move_closed(
    transaction: Transaction, its_own: Iterable[Alarm], failures: Failures
) -> dict[int, str]:
    """A closed alarm goes with its failures, and its fix with it. Return each one's new asset."""
    moved = {
        alarm.id: key
        for alarm in its_own
        if alarm.ending == "closed" and (key := stream_of_closed(alarm, failures)) != alarm.stream
    }
    columns = [(id_, dict[str, object](key._asdict())) for id_, key in moved.items()]
    alarms.update_alarms(transaction.connection, columns)
    return {id_: key.subject_id for id_, key in moved.items()}


def _note_subjects(
    transaction: Transaction,
    its_acts: Iterable[Act],
    known: Mapping[int, Alarm],
    moved: Mapping[int, str],
    failures: Failures,
) -> None:
    """So that each act is found when an asset that now has its failures is rescored."""
    changed = {}
    for act in its_acts:
        first = known[act.alarm_id]
        event_ids = (
            *act.event_ids,
            *(first.episode.event_ids if first.ending in _MAY_MOVE else ()),
        )
        subject_ids = {failures[id_].asset_id for id_ in event_ids}
        subject_ids.add(moved.get(first.id, first.stream.subject_id))
        if subject_ids != set(act.subject_ids):
            changed[act.id] = subject_ids
    acts.set_subjects(transaction.connection, changed)
