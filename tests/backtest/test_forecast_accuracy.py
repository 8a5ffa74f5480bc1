import pytest

from app.backtest.forecast_accuracy import said_and_seen
from app.backtest.row_table import tabulate
from app.backtest.simulated_plant import simulate_plant
from app.domain.orders import Order
from tests.published import pump_dates
from tests.simulated import history_of, on_days, orders_of


def checked(orders):
    history = history_of(orders)
    return said_and_seen(history, tabulate(history, history.failed))


def test_only_alarms_that_the_record_outlasts_are_judged():
    pump = [Order("P-101", day) for day in pump_dates()]
    assert checked(pump) is None
    # The pump's alarms are on days 3,662 and 3,673, so this outlasts only the first, or both.
    first, both = (checked(pump + on_days("other", day)) for day in (3692, 3703))
    assert (first.alarms, first.seen, both.alarms, both.seen) == (1, 1, 2, 0.5)
    assert 2 * both.said - first.said == pytest.approx(0.302023, abs=1e-6)
    assert "too few to judge" in both.summary


def test_on_a_simulated_plant_the_headline_is_near_what_happens_and_the_recent_rate_is_not():
    found = checked(orders_of(simulate_plant(assets=600, groups=3, orders_a_year=700)))
    assert found.alarms > 100
    assert abs(found.said - found.seen) < 0.1 < found.said_if_recent_rate - found.seen
