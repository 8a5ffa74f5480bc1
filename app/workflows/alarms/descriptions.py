"""The one description of an alarm, from which the API, the pages, the mail and the exports draw.

Any number of alarms are described in the same few statements.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from app.analysis.bursts import Burst
from app.analysis.mtbf import burst_mtbf_in_words
from app.domain.addresses import one_line
from app.domain.dates import day_of
from app.domain.events import StoredEvent
from app.domain.settings import DAYS, FAILURE
from app.domain.streams import StreamKey
from app.screening.scorer import Row
from app.screening.stream_types import StreamDefinition
from app.store import alarms, audit, clusters, events, stream_events
from app.store.alarms import Alarm
from app.store.audit import Change
from app.wording import sentences
from app.wording.numbers import amount, counted
from app.workflows.alarms.fixes import Fix, FollowUp, follow_ups, needs_someone
from app.workflows.alarms.lists import standings_of
from app.workflows.alarms.orders_in_common import shared_by
from app.workflows.alarms.sentences import shortened
from app.workflows.reports.bursts import bursts_of
from app.workflows.reports.forecasts import RiskWithin, risks_within_days
from app.workflows.scoring.load_streams import define_streams
from app.workflows.service import Transaction

DAYS_AHEAD = 30
_LONGEST_QUOTE = 140
# A shorter wait since the burst is not worth a sentence.
_QUIET_DAYS_SHOWN = 30


@dataclass(frozen=True, slots=True)
class AlarmDescription:
    alarm: Alarm
    stream: StreamDefinition
    now: datetime
    burst: Burst | None
    """None for an ended alarm whose rows a correction has taken away."""
    orders: Sequence[StoredEvent]
    """The burst's, oldest first."""
    order_before: StoredEvent | None
    """The order to look at: the last one before the rate changed."""
    newest_flagged: StoredEvent | None
    newest_row: Row | None
    """Of its stream, while the alarm is open."""
    has_calmed: bool
    earlier: Alarm | None
    """The alarm that this one repeats."""
    cluster_ids: Sequence[int]
    """The clusters that take it in."""
    follow_up: FollowUp | None
    forecast: RiskWithin | None
    stake: float | None
    """The consequence, else the median cost of an order, times the headline probability."""

    @property
    def fix(self) -> Fix | None:
        """None unless the alarm is closed as `cause_found`."""
        return self.follow_up.fix if self.follow_up else None

    @property
    def has_failed_fix(self) -> bool:
        """Its fix has failed, and nobody has handled that yet."""
        return needs_someone(self.alarm, self.follow_up)

    @property
    def title(self) -> str:
        return self.stream.title(self.alarm.stream)

    @property
    def failures(self) -> int:
        return len(self.burst.rows) if self.burst else self.alarm.episode.strongest.burst

    @property
    def span(self) -> float:
        return self.burst.span if self.burst else self.alarm.episode.strongest.span

    @property
    def last_failure_at(self) -> datetime:
        """Of its burst. The episode may have gone on with weaker rows."""
        return self.burst.rows[-1].at if self.burst else self.alarm.episode.last_at

    @property
    def count_in_words(self) -> str:
        """As in "4 failures in 103 days"."""
        return sentences.burst_in_words(
            self.failures, self.span, self.alarm.stream.kind, self.alarm.unit
        )

    @property
    def in_short(self) -> str:
        """As in "seal: 4 failures in 103 days"."""
        return self.of_its_mode(self.count_in_words)

    @property
    def mtbf_in_words(self) -> str | None:
        """As in "MTBF was 516 days, and is now 26"."""
        is_now = bool(self.newest_row) and not self.since_then
        unit, kind = self.alarm.unit, self.alarm.stream.kind
        return burst_mtbf_in_words(self.burst, unit, kind, is_now=is_now) if self.burst else None

    @property
    def headline(self) -> str:
        return self.of_its_mode(self.mtbf_in_words or self.count_in_words)

    @property
    def what_happened(self) -> str:
        """As in "seal: 4 failures in 103 days. MTBF was 516 days, and is now 26"."""
        return ". ".join(filter(None, (self.in_short, self.mtbf_in_words)))

    @property
    def how_unusual(self) -> str:
        return sentences.how_unusual(
            self.alarm.episode.strongest, self.alarm.prior, self.stream.noun
        )

    @property
    def how_it_began(self) -> str | None:
        if not self.orders:
            return None
        began = f"It began with {self._order_in_words(self.orders[0])}"
        if self.order_before:
            return f"{began}; the one to look at is {self._order_in_words(self.order_before)}."
        return f"{began}."

    @property
    def since_then(self) -> str | None:
        """What has happened since the burst, while the alarm is open."""
        if not (self.burst and self.newest_row):
            return None
        days = (self._day(self.now) - self._day(self.burst.rows[-1].at)).days
        noun, since = sentences.events_noun(self.alarm.stream.kind, 1), amount(days, DAYS)
        calmed = "It has calmed. " if self.has_calmed else ""
        if later := self._later_failures:
            last = f"{'on' if later == 1 else 'the last on'} {self._day(self.newest_row.at)}"
            return f"{calmed}It has had {counted(later, noun)} in the {since} since, {last}."
        if days < _QUIET_DAYS_SHOWN:
            return None
        return f"{calmed}No {noun} is recorded in the {since} since."

    @property
    def in_common(self) -> str | None:
        """As in "3 of the 4 mention seal"."""
        return shared_by(self.orders, self.alarm.stream.mode, self.alarm.name)

    @property
    def latest(self) -> str | None:
        text = self.newest_flagged and self.newest_flagged.description
        return shortened(text, _LONGEST_QUOTE) if text else None

    @property
    def orders_in_words(self) -> str:
        shared, latest = self.in_common, self.latest
        return " ".join(filter(None, (shared and f"{shared}.", latest and f"Latest: “{latest}”")))

    @property
    def earlier_cause(self) -> str | None:
        if not (earlier := self.earlier):
            return None
        fixed = self._day(earlier.fixed_at or earlier.opened_at)
        cause = f"“{shortened(earlier.note, 200)}”" if earlier.note else "no cause was written down"
        return f"A repeat of the alarm fixed on {fixed}: {cause}."

    @property
    def fix_in_words(self) -> str | None:
        if not (followed := self.follow_up):
            return None
        if self.has_failed_fix and followed.relapsed_at and followed.fix.state != "failing_again":
            relapse = f"It was failing again on {self._day(followed.relapsed_at)}, and has calmed."
            return f"{relapse} {followed.fix.summary}"
        return followed.fix.summary

    @property
    def beside_another(self) -> str:
        """As in "all failures: 4 failures in 103 days", under another alarm of the same asset."""
        is_whole = self.alarm.stream[2:] == (FAILURE, "")
        return f"all failures: {self.in_short}" if is_whole else self.in_short

    def of_its_mode(self, text: str) -> str:
        mode = self.alarm.stream.mode
        return f"{one_line(mode)}: {text}" if mode else text

    @property
    def _later_failures(self) -> int:
        if not (self.burst and self.newest_row):
            return 0
        return self.newest_row.position - self.burst.rows[-1].position

    def _order_in_words(self, order: StoredEvent) -> str:
        which = (
            f"order {shortened(order.work_order_id, 40)}" if order.work_order_id else "the order"
        )
        whose = f" ({shortened(order.asset_id, 40)})" if self.stream.has_members else ""
        return f"{which} of {self._day(order.occurred_at)}{whose}"

    def _day(self, at: datetime) -> date:
        return day_of(at, self.stream.zone)


def describe(
    transaction: Transaction, found: Sequence[Alarm], *, with_forecasts: bool = False
) -> list[AlarmDescription]:
    """A forecast, and with it a stake, reads far more rows than the rest."""
    connection = transaction.connection
    defined = define_streams(transaction, {alarm.stream for alarm in found})
    bursts = bursts_of(transaction, found)
    in_bursts = [row for each in bursts.values() for row in (*each.rows, each.before) if row]
    newest = [event_id for alarm in found for event_id in alarm.episode.event_ids[-1:]]
    orders = events.events_by_id(connection, {*newest, *(row.event_id for row in in_bursts)})
    repeated = {alarm.repeat_of for alarm in found if alarm.repeat_of}
    earlier = alarms.alarms_by_id(connection, repeated, transaction.now)
    followed = follow_ups(transaction, found)
    ahead = [defined[alarm.stream] for alarm in found if with_forecasts and not alarm.ended_at]
    forecasts = risks_within_days(transaction, ahead, DAYS_AHEAD)
    stakes = _stakes_of(transaction, ahead, forecasts)
    in_clusters = clusters.clusters_taking_in(connection, [alarm.id for alarm in found])
    described = []
    for alarm, newest_row, has_calmed in standings_of(transaction, found):
        burst, stream = bursts.get(alarm.id), defined[alarm.stream]
        # In a fleet, the order before is some other machine's.
        before = burst.before if burst and not stream.has_members else None
        description = AlarmDescription(
            alarm=alarm,
            stream=stream,
            now=transaction.now,
            burst=burst,
            orders=[orders[row.event_id] for row in (burst.rows if burst else ())],
            order_before=orders[before.event_id] if before else None,
            newest_flagged=orders.get(alarm.episode.event_ids[-1]),
            newest_row=newest_row,
            has_calmed=has_calmed,
            earlier=earlier.get(alarm.repeat_of or 0),
            cluster_ids=in_clusters.get(alarm.id, ()),
            follow_up=followed.get(alarm.id),
            forecast=None if alarm.ended_at else forecasts.get(alarm.stream),
            stake=None if alarm.ended_at else stakes.get(alarm.stream),
        )
        described.append(description)
    return described


def describe_by_id(transaction: Transaction, alarm_id: int) -> AlarmDescription:
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    return describe(transaction, [alarm], with_forecasts=True)[0]


def by_stake(described: Sequence[AlarmDescription]) -> list[AlarmDescription]:
    """The greatest stake first. Those with none follow, in the order given."""
    return sorted(described, key=lambda each: (each.stake is None, -(each.stake or 0)))


def audit_log_of(transaction: Transaction, alarm_id: int) -> list[Change]:
    """Oldest first. Every comment and note is here, as an entry's `reason`."""
    inherited = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now).inherited
    return audit.audit_log_of(transaction.connection, "alarm", [str(alarm_id)], inherited)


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
