"""The backtest of the stored history, and the settings that Tune recommends from it."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from app.backtest.report import Backtest
from app.backtest.run import run_backtest
from app.backtest.tune import Tuning
from app.domain.fields import Id, Kind
from app.domain.settings import FAILURE, AlarmsAYear, Day
from app.web.middleware.access import Running, Viewer
from app.workflows.admin.tune import TuneQuery
from app.workflows.reports.backtest import replay
from app.workflows.service import Service

router = APIRouter(tags=["backtest"])


class BacktestQuery(BaseModel):
    kind: Kind = FAILURE
    group: Id | None = Field(None, description="Only this group's members.")
    since: Day | None = Field(None, description="Count only the rows from this date on.")
    budget: AlarmsAYear | None = Field(None, description="Find the threshold for so many a year.")

    def run(self, service: Service) -> Backtest:
        backtest = partial(run_backtest, since=self.since, budget=self.budget)
        return replay(service, backtest, self.kind, self.group)


@router.get("/backtest")
def get_backtest(service: Running, _: Viewer, query: Annotated[BacktestQuery, Query()]) -> Backtest:
    """How many alarms the stored history would have opened, and what they foretold.

    It changes nothing. To choose the plant's settings for a budget, use `GET /tune`.
    """
    return query.run(service)


@router.get("/tune")
def get_tuning(service: Running, _: Viewer, query: Annotated[TuneQuery, Query()]) -> Tuning:
    """The settings that suit the last three years of orders and a budget of alarms.

    It changes nothing. To apply them, send `settings` to `PATCH /settings`.
    """
    return query.run(service)
