"""What the digest says where alarms run well over the budget that the plant was tuned for."""

from collections.abc import Mapping
from datetime import timedelta

from app.backtest.budget import OVERRUN_SHARE, OVERRUN_YEARS
from app.domain.dates import day_of
from app.notify.feed_warnings import FeedWarning
from app.screening.record_span import DAYS_A_YEAR
from app.store import alarm_budget, subjects
from app.wording.numbers import counted
from app.workflows.service import Transaction

_TOPIC = "alarm budget"
_DAYS_BETWEEN = 30


def budget_warnings(transaction: Transaction, marks: Mapping[str, int]) -> list[FeedWarning]:
    """Once a month, for as long as it holds."""
    connection, today = transaction.connection, transaction.today.toordinal()
    budget = subjects.plant_settings(connection).get("alarm_budget")
    if not budget or today - marks.get(_TOPIC, 0) < _DAYS_BETWEEN:
        return []
    earliest = transaction.now - timedelta(OVERRUN_YEARS * DAYS_A_YEAR)
    start = max(earliest, alarm_budget.last_tuned_at(connection) or earliest)
    if (opened := alarm_budget.alarms_opened_after(connection, start)) <= OVERRUN_SHARE * budget:
        return []
    text = (
        f"The plant has had {counted(opened, 'alarm')} since {day_of(start, transaction.zone)}, "
        f"and its budget is {budget:g} for a whole year. Tune can find a stricter threshold; "
        "nothing changes until someone applies it."
    )
    return [FeedWarning(_TOPIC, today, "alarms are over budget", text, "Tune again", "/ui/tune")]
