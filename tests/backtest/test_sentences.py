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
