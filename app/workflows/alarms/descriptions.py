"""The one description of an alarm, from which every page, mail and export draws.

Any number of alarms are described in the same few statements.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

from app.domain.events import StoredEvent
from app.domain.streams import StreamKey
from app.screening.stream_types import StreamDefinition
from app.store import alarms, audit, events, rows, stream_events, streams
from app.store.alarms import Alarm, AlarmFilter
from app.store.audit import Change
from app.workflows.alarms.fixes import Fix, FollowUp, follow_ups
from app.workflows.alarms.orders_in_common import shared_by
from app.workflows.alarms.sentences import shortened
from app.workflows.reports.forecasts import RiskWithin, risks_within_days
from app.workflows.scoring.load_streams import define_streams
from app.workflows.service import Transaction

DAYS_AHEAD = 30
_LONGEST_QUOTE = 140


@dataclass(frozen=True, slots=True)
class AlarmDescription:
    alarm: Alarm
    stream: StreamDefinition
    burst: Sequence[StoredEvent]
    """Oldest first."""
    newest: StoredEvent | None
    """The newest flagged order."""
    earlier: Alarm | None
    """The alarm that this one repeats."""
    follow_up: FollowUp | None
    forecast: RiskWithin | None
    stake: float | None
    """The consequence, else the median cost of an order, times the headline probability."""

    @property
    def fix(self) -> Fix | None:
        """None unless the alarm is closed as `cause_found`."""
        return self.follow_up.fix if self.follow_up else None

    @property
    def in_common(self) -> str | None:
        """As in "3 of the 4 mention seal"."""
        return shared_by(self.burst, self.alarm.stream.mode, self.alarm.name)

    @property
    def latest(self) -> str | None:
        text = self.newest and self.newest.description
        return shortened(text, _LONGEST_QUOTE) if text else None

    @property
    def orders_in_words(self) -> str:
        shared, latest = self.in_common, self.latest
        return " ".join(filter(None, (shared and f"{shared}.", latest and f"Latest: “{latest}”")))


def describe(
    transaction: Transaction, found: Sequence[Alarm], *, with_forecasts: bool = False
) -> list[AlarmDescription]:
    """A forecast, and with it a stake, reads far more rows than the rest."""
    connection = transaction.connection
    defined = define_streams(transaction, {alarm.stream for alarm in found})
    bursts = _bursts_of(transaction, found)
    newest = [event_id for alarm in found for event_id in alarm.episode.event_ids[-1:]]
    orders = events.events_by_id(connection, {*newest}.union(*bursts.values()))
    repeated = {alarm.repeat_of for alarm in found if alarm.repeat_of}
    earlier = alarms.alarms_by_id(connection, repeated, transaction.now)
    followed = follow_ups(transaction, found)
    ahead = [defined[alarm.stream] for alarm in found if with_forecasts and not alarm.ended_at]
    forecasts = risks_within_days(transaction, ahead, DAYS_AHEAD)
    stakes = _stakes_of(transaction, ahead, forecasts)
    return [
        AlarmDescription(
            alarm,
            defined[alarm.stream],
            [orders[event_id] for event_id in bursts.get(alarm.id, ())],
            orders.get(alarm.episode.event_ids[-1]) if alarm.episode.event_ids else None,
            earlier.get(alarm.repeat_of or 0),
            followed.get(alarm.id),
            None if alarm.ended_at else forecasts.get(alarm.stream),
            None if alarm.ended_at else stakes.get(alarm.stream),
        )
        for alarm in found
    ]


def describe_by_id(transaction: Transaction, alarm_id: int) -> AlarmDescription:
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    return describe(transaction, [alarm], with_forecasts=True)[0]


def by_stake(transaction: Transaction, wanted: AlarmFilter) -> list[AlarmDescription]:
    """The greatest stake first. Those with none follow, worst first."""
    found = alarms.find_alarms(transaction.connection, wanted, transaction.now)
    described = describe(transaction, found, with_forecasts=True)
    return sorted(described, key=lambda each: (each.stake is None, -(each.stake or 0)))


def audit_log_of(transaction: Transaction, alarm_id: int) -> list[Change]:
    """Oldest first. Every comment and note is here, as an entry's `reason`."""
    return audit.audit_log_of(transaction.connection, "alarm", [str(alarm_id)])


def _bursts_of(transaction: Transaction, found: Sequence[Alarm]) -> dict[int, list[int]]:
    series = streams.series_of(transaction.connection, {alarm.stream for alarm in found})
    scored = [alarm for alarm in found if alarm.stream in series]
    wanted = [
        (
            series[alarm.stream],
            alarm.episode.strongest_at + timedelta(microseconds=1),
            alarm.episode.strongest.burst,
        )
        for alarm in scored
    ]
    return {
        alarm.id: [row.event_id for row in burst]
        for alarm, burst in zip(
            scored, rows.rows_before(transaction.connection, wanted), strict=True
        )
        # A correction may have taken the rows of an ended alarm away.
        if burst and burst[-1].at == alarm.episode.strongest_at
    }


def _stakes_of(
    transaction: Transaction,
    wanted: Sequence[StreamDefinition],
    forecasts: Mapping[StreamKey, RiskWithin],
) -> dict[StreamKey, float]:
    costs = {each.key: each.rules.consequence for each in wanted}
    unstated = {each.key: each.events for each in wanted if costs[each.key] is None}
    medians = stream_events.median_costs(transaction.connection, [*unstated.values()])
    costs |= zip(unstated, medians, strict=True)
    return {
        key: cost * forecast.probability
        for key, forecast in forecasts.items()
        if (cost := costs[key]) is not None and forecast.probability is not None
    }
