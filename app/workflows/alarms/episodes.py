"""Writes what scoring has decided about each stream's alarm."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.domain.settings import Rules
from app.screening.episodes import Ending, Episode, EpisodeChange
from app.store import alarms, streams
from app.store.alarms import Alarm
from app.store.audit import add_changes
from app.store.streams import StreamKey
from app.workflows.service import Transaction


class Ruling(NamedTuple):
    stream: StreamKey
    rules: Rules
    alarm: Alarm | None
    """The stream's open alarm before scoring."""
    decision: EpisodeChange


def apply_rulings(transaction: Transaction, rulings: Iterable[Ruling]) -> None:
    new: dict[StreamKey, dict[str, object]] = {}
    changed, raised, ended = [], [], []
    for stream, rules, alarm, (evidence, ending) in rulings:
        if alarm and ending:
            ended.append((alarm, ending))
        elif evidence and not alarm:
            new[stream] = alarms.evidence_values(evidence, rules, transaction.now)
        elif evidence and alarm and _differs(alarm, evidence, rules):
            changed.append((alarm.id, alarms.evidence_values(evidence, rules, transaction.now)))
            if (alarm.evidence.level, evidence.level) == ("watch", "alarm"):
                raised.append(alarm.id)
    alarms.update_alarms(transaction.connection, changed)
    # Whoever set a watch aside has not yet seen it as an alarm.
    unseen: dict[str, object] = {"acknowledged_at": None, "snoozed_until": None}
    alarms.update_alarms(transaction.connection, [(alarm_id, unseen) for alarm_id in raised])
    end_alarms(transaction, ended)
    history = [transaction.change("alarm", alarm_id, "raised") for alarm_id in raised]
    add_changes(
        transaction.connection,
        history + [transaction.change("alarm", a.id, how) for a, how in ended],
    )
    streams.set_open_alarms(
        transaction.connection, alarms.open_alarms(transaction.connection, new, transaction.now)
    )


def _differs(alarm: Alarm, evidence: Episode, rules: Rules) -> bool:
    return (alarm.evidence, alarm.unit, alarm.prior) != (evidence, rules.unit, rules.prior)


def end_alarms(transaction: Transaction, endings: Sequence[tuple[Alarm, Ending]]) -> None:
    when: dict[str, object] = {"ended_at": transaction.now, "changed_at": transaction.now}
    alarms.update_alarms(
        transaction.connection, [(a.id, when | {"ending": how}) for a, how in endings]
    )
    streams.set_open_alarms(transaction.connection, {alarm.stream: None for alarm, _ in endings})
