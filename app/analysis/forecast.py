"""Both forecasts of the next event, with the risk, in figures and in words."""

from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field

from app.domain.settings import FAILURE, Amount, Positive
from app.eip import EipForecast, ExactForecast, Forecast, Regime
from app.wording.numbers import amount, counted, percent, quantity
from app.wording.sentences import events_noun

DEFAULT_DAYS = 30.0
QUANTILES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_FEW_INTERVALS = 5
_LEAST_SURE_REGIME = 3


Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Simulating(BaseModel):
    simulate: bool = Field(False, description="Also confirm the figures by a seeded simulation.")
    seed: Seed = 0

    @property
    def seed_in_use(self) -> int | None:
        return self.seed if self.simulate else None


class ForecastOptions(Simulating):
    horizon: Positive | None = Field(
        None, description="In the intervals' unit. Unless given: 30 days, else one mean interval."
    )
    from_event: int | None = Field(None, ge=1, description="In place of the current regime.")
    consequence: Amount | None = Field(None, description="What one event costs.")
    risk_limit: Positive | None = Field(None, description="In the consequence's unit.")


class Question(NamedTuple):
    """What a forecast is asked. All but `days` is in the stream's unit or the consequence's."""

    unit: str
    kind: str = FAILURE
    elapsed: float = 0.0
    horizon: float | None = None
    """One mean interval, unless given."""
    days: float | None = None
    """The calendar days that the horizon stands for, where it was converted from them."""
    consequence: float | None = None
    risk_limit: float | None = None
    seed: int | None = None
    """Set to confirm the EIP forecast by simulation."""


class SimulatedShare(BaseModel):
    share: float
    error: float = Field(description="One standard error.")
    draws: int

    @property
    def text(self) -> str:
        return f"{self.share:.6f} ± {self.error:.6f}"


class Prediction(BaseModel):
    probability: float = Field(description="Of at least one more event within the horizon.")
    risk: float | None = Field(description="Probability × consequence.")
    quantiles: dict[str, float] = Field(description="The further exposure at each probability.")
    time_to_risk_limit: float | None = Field(
        description="Null with no limit or no consequence, or where the risk never reaches it."
    )


class Outlook(BaseModel):
    unit: str
    summary: str
    reason: str | None = Field(None, description="Why there is no forecast.")
    notes: list[str] = []
    from_event: int | None = Field(None, description="The first interval that the forecasts use.")
    events: int = Field(0, description="How many intervals they use.")
    mean: float | None = None
    elapsed: float | None = Field(None, description="Run since the last event, and allowed for.")
    horizon: float | None = None
    horizon_days: float | None = Field(None, description="What the horizon was converted from.")
    consequence: float | None = None
    risk_limit: float | None = None
    eip: Prediction | None = None
    exact: Prediction | None = None
    simulated: SimulatedShare | None = Field(None, description="`eip.probability`, by simulation.")

    def forecasts(self) -> tuple[ExactForecast, EipForecast]:
        """The two distributions, for a curve. There must be no `reason`."""
        assert self.mean is not None
        known = (self.events, self.mean, self.elapsed or 0.0)
        return ExactForecast(*known), EipForecast(*known)


def no_forecast(unit: str, reason: str) -> Outlook:
    return Outlook(unit=unit, summary=f"There is no forecast. {reason}", reason=reason)


def forecast_from(regime: Regime, question: Question, notes: list[str] | None = None) -> Outlook:
    outlook = Outlook(
        unit=question.unit,
        summary="",
        notes=[*(notes or ()), *_cautions(regime, question)],
        from_event=regime.first_event,
        events=regime.events,
        mean=regime.mean,
        elapsed=question.elapsed,
        horizon=(horizon := question.horizon or regime.mean),
        horizon_days=question.days,
        consequence=question.consequence,
        risk_limit=question.risk_limit,
    )
    exact, eip = outlook.forecasts()
    outlook.exact, outlook.eip = (_prediction(each, horizon, question) for each in (exact, eip))
    outlook.summary = _summary(regime, question, horizon, outlook.exact, outlook.eip)
    if question.seed is not None and (simulated := eip.simulate(horizon, seed=question.seed)):
        outlook.simulated = SimulatedShare(**simulated._asdict())
    return outlook


def is_overdue(events: int, mean: float, elapsed: float) -> bool:
    """Whether a constant rate would give so long a wait less than 1 time in 100."""
    return ExactForecast(events, mean).probability(elapsed) > 0.99


def _prediction(forecast: Forecast, horizon: float, question: Question) -> Prediction:
    consequence, limit = question.consequence, question.risk_limit
    return Prediction(
        probability=forecast.probability(horizon),
        risk=None if consequence is None else forecast.risk(horizon, consequence),
        quantiles={str(share): forecast.quantile(share) for share in QUANTILES},
        time_to_risk_limit=(
            forecast.time_to_risk(limit, consequence) if limit and consequence else None
        ),
    )


def _summary(
    regime: Regime, question: Question, horizon: float, exact: Prediction, eip: Prediction
) -> str:
    within = amount(horizon, question.unit)
    if question.days:
        within = f"{amount(question.days, 'days')} ({within})"
    run = f", with {amount(question.elapsed, question.unit)} run since" if question.elapsed else ""
    sentences = [
        f"The probability of another {events_noun(question.kind, 1)} within {within} is "
        f"{percent(exact.probability)} (by the EIP forecast, {percent(eip.probability)})."
    ]
    if exact.risk is not None and eip.risk is not None:
        sentences.append(f"The risk is {quantity(exact.risk)} (EIP, {quantity(eip.risk)}).")
    if exact.time_to_risk_limit and eip.time_to_risk_limit and question.risk_limit:
        sentences.append(
            f"It reaches {quantity(question.risk_limit)} after "
            f"{amount(exact.time_to_risk_limit, question.unit)} "
            f"(EIP, {amount(eip.time_to_risk_limit, question.unit)})."
        )
    sentences.append(
        f"This rests on {counted(regime.events, 'interval')} from event {regime.first_event}, "
        f"whose mean is {amount(regime.mean, question.unit)}{run}."
    )
    return " ".join(sentences)


def _cautions(regime: Regime, question: Question) -> list[str]:
    notes = []
    if regime.events < _FEW_INTERVALS:
        notes.append(
            f"With only {counted(regime.events, 'interval')} behind it, take the forecast as rough."
        )
    if regime.events < _LEAST_SURE_REGIME and regime.p is not None:
        notes.append(
            "So short a regime may be luck, or one repair recorded twice. Compare the forecast "
            "from an earlier event."
        )
    if is_overdue(regime.events, regime.mean, question.elapsed):
        notes.append(
            "It has already run far longer than these intervals would suggest, so the rate has "
            "probably fallen since, or events are missing."
        )
    if question.risk_limit and question.consequence is None:
        notes.append("The risk limit needs a consequence, and none is set.")
    elif question.risk_limit and question.risk_limit >= (question.consequence or 0):
        notes.append("The risk never reaches the limit, which is not below the consequence.")
    return notes
