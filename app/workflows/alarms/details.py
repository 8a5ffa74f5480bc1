"""What is shown beside an alarm: its fix, the alarm that it repeats, its stake and its comments."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from app.domain.settings import resolve_rules
from app.errors import InputError
from app.store import alarms, audit, stream_events, subjects
from app.store.alarms import Alarm, AlarmFilter
from app.store.audit import Change
from app.workflows.alarms.fixes import Fix, fix_of
from app.workflows.alarms.orders_in_common import AlarmOrders, orders_of
from app.workflows.reports.forecasts import RiskWithin, risk_within_days
from app.workflows.scoring.load_streams import assets_behind
from app.workflows.service import Transaction

DAYS_AHEAD = 30


class AlarmDetails(NamedTuple):
    alarm: Alarm
    fix: Fix | None
    earlier: Alarm | None
    """The alarm that this one repeats."""
    stake: float | None
    orders: AlarmOrders


def details_of(
    transaction: Transaction, found: Sequence[Alarm], stakes: Sequence[float | None] = ()
) -> list[AlarmDetails]:
    repeated = {alarm.repeat_of for alarm in found if alarm.repeat_of}
    earlier = alarms.alarms_by_id(transaction.connection, repeated, transaction.now)
    return [
        AlarmDetails(
            alarm,
            fix_of(transaction, alarm),
            earlier.get(alarm.repeat_of or 0),
            stake,
            orders_of(transaction, alarm),
        )
        for alarm, stake in zip(found, stakes or [None] * len(found), strict=True)
    ]


def details_by_id(transaction: Transaction, alarm_id: int) -> AlarmDetails:
    alarm = alarms.alarm_by_id(transaction.connection, alarm_id, transaction.now)
    return details_of(transaction, [alarm], [stake_of(transaction, alarm)])[0]


def audit_log_of(transaction: Transaction, alarm_id: int) -> list[Change]:
    """Oldest first. Every comment and note is here, as an entry's `reason`."""
    return audit.audit_log_of(transaction.connection, "alarm", [str(alarm_id)])


def forecast_for(transaction: Transaction, alarm: Alarm) -> RiskWithin | None:
    # An alarm must be shown even where its forecast cannot be made.
    with suppress(InputError):
        return risk_within_days(transaction, alarm.stream, DAYS_AHEAD)
    return None


def stake_of(transaction: Transaction, alarm: Alarm) -> float | None:
    """The consequence, else the median cost of an order, times the headline probability."""
    if alarm.ended_at:
        return None
    key, connection = alarm.stream, transaction.connection
    cost = resolve_rules(subjects.profile_of(connection, key.subject).layers, key.kind).consequence
    if cost is None:
        cost = stream_events.median_cost(
            connection, assets_behind(transaction, key.subject), key.kind, key.mode
        )
    forecast = None if cost is None else forecast_for(transaction, alarm)
    if cost is None or not forecast or forecast.probability is None:
        return None
    return cost * forecast.probability


def by_stake(transaction: Transaction, wanted: AlarmFilter, part: slice) -> list[AlarmDetails]:
    """A part of the list with the greatest stake first. Those with none follow, worst first."""
    found = alarms.find_alarms(transaction.connection, wanted, transaction.now)
    staked = [(alarm, stake_of(transaction, alarm)) for alarm in found]
    shown = sorted(staked, key=lambda pair: (pair[1] is None, -(pair[1] or 0)))[part]
    return details_of(transaction, [alarm for alarm, _ in shown], [stake for _, stake in shown])
