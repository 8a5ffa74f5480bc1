"""Opens, updates and ends each stream's alarm after its rows have changed."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.domain.settings import Rules
from app.screening.episodes import Ending, Episode, EpisodeChange
from app.store import alarms, streams
from app.store.alarms import Alarm
from app.store.audit import add_changes
from app.store.streams import StreamKey
from app.workflows.service import Transaction


class AlarmUpdate(NamedTuple):
    stream: StreamKey
    rules: Rules
    alarm: Alarm | None
    """The stream's open alarm before scoring."""
    change: EpisodeChange


def store_updates(transaction: Transaction, updates: Iterable[AlarmUpdate]) -> None:
    new: dict[StreamKey, dict[str, object]] = {}
    changed, raised, ended = [], [], []
    for stream, rules, alarm, (episode, ending) in updates:
        if alarm and ending:
            ended.append((alarm, ending))
        elif episode and not alarm:
            new[stream] = alarms.episode_columns(episode, rules, transaction.now)
        elif episode and alarm and _differs(alarm, episode, rules):
            changed.append((alarm.id, alarms.episode_columns(episode, rules, transaction.now)))
            if (alarm.episode.level, episode.level) == ("watch", "alarm"):
                raised.append(alarm.id)
    alarms.update_alarms(transaction.connection, changed)
    # Whoever set a watch aside has not yet seen it as an alarm.
    unseen: dict[str, object] = {"acknowledged_at": None, "snoozed_until": None}
    alarms.update_alarms(transaction.connection, [(alarm_id, unseen) for alarm_id in raised])
    end_alarms(transaction, ended)
    logged = [transaction.change("alarm", alarm_id, "raised") for alarm_id in raised]
    add_changes(
        transaction.connection,
        logged + [transaction.change("alarm", a.id, how) for a, how in ended],
    )
    streams.set_open_alarms(
        transaction.connection, alarms.open_alarms(transaction.connection, new, transaction.now)
    )


def _differs(alarm: Alarm, episode: Episode, rules: Rules) -> bool:
    return (alarm.episode, alarm.unit, alarm.prior) != (episode, rules.unit, rules.prior)


def end_alarms(transaction: Transaction, endings: Sequence[tuple[Alarm, Ending]]) -> None:
    when: dict[str, object] = {"ended_at": transaction.now, "changed_at": transaction.now}
    alarms.update_alarms(
        transaction.connection, [(a.id, when | {"ending": how}) for a, how in endings]
    )
    streams.set_open_alarms(transaction.connection, {alarm.stream: None for alarm, _ in endings})
