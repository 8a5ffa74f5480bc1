"""Tunes the plant's settings on its stored history."""

from pydantic import BaseModel, Field

from app.backtest.tune import DEFAULT_BUDGET, Tuning, tune
from app.domain.settings import AlarmsAYear, PlantSettings
from app.store import subjects
from app.workflows.admin.configure import configure_plant
from app.workflows.reports.backtest import replay
from app.workflows.service import Service, Transaction


class TuneQuery(BaseModel):
    budget: AlarmsAYear = Field(DEFAULT_BUDGET, description="The alarms a year to keep within.")

    def run(self, service: Service) -> Tuning:
        return replay(service, lambda history: tune(history, self.budget))


def budget_in_force(transaction: Transaction) -> float:
    """What the page and the command tune for, unless they are given another."""
    return float(
        subjects.plant_settings(transaction.connection).get("alarm_budget", DEFAULT_BUDGET)
    )


def apply_tuning(transaction: Transaction, tuning: Tuning) -> None:
    """Store the settings that Tune recommends, and rescore the plant if they call for it.

    Call it inside `Service.long_work`.
    """
    configure_plant(transaction, PlantSettings.model_validate(tuning.settings), patch=True)


def is_untuned(transaction: Transaction) -> bool:
    """Whether nobody has yet chosen the plant's threshold, by Tune or by hand."""
    return "alarm_chance" not in subjects.plant_settings(transaction.connection)
