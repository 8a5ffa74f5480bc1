import re

import pytest

from app.backtest import text_tables
from app.backtest.run import run_backtest
from app.backtest.sentences import about
from app.backtest.simulated_plant import simulate_plant
from tests.simulated import history_of, orders_of, register_of


@pytest.mark.parametrize(
    ("value", "said"),
    [(147.2, "about 150"), (1234, "about 1,200"), (9.96, "about 10"), (0.456, "about 0.46")],
)
def test_a_simulated_figure_has_two_digits(value, said):
    assert about(value) == said


def test_sentences_and_tables_round_what_is_simulated():
    plant = simulate_plant(assets=40, groups=1, orders_a_year=200, bad_repair_share=0.1)
    report = run_backtest(history_of(orders_of(plant), register_of(plant)), budget=3)
    text = " ".join([*report.verdict, report.budget.verdict])
    assert text.count("chance alone gives about ") == text.count("chance alone gives") == 3
    by_chance = report.by_level["normal"].rows.a_year_by_chance
    assert text_tables.levels_sheet(report).lines[-1][3] == f"about {round(by_chance, -1):.0f}"
    assert by_chance % 10


def test_a_verdict_on_foretelling_gives_what_it_is_judged_against():
    """On a healthy plant, the shares after alarms and after the rest differ by chance alone."""
    plant = simulate_plant(assets=300, groups=1, orders_a_year=600, bad_repair_share=0)
    report = run_backtest(history_of(orders_of(plant)), budget=20)
    alarm, said = report.rules[0], report.verdict[1]
    by_chance = [round(100 * each.share_by_chance) for each in (alarm.early, alarm.early_otherwise)]
    assert said.startswith("Alarms foretold nothing")
    assert "Chance alone gives about {}% and about {}%.".format(*by_chance) in said
    assert int(re.search(r"it takes over (\d+)%", said)[1]) >= round(100 * alarm.early.share)
    assert "Tune would not go so loose" in report.budget.verdict
