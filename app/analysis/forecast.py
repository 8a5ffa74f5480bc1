"""The forecasts of the next event, with the risk, in figures and in words."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, PrivateAttr

from app.analysis.bursts import Burst, newest_burst
from app.analysis.diagnostics import NEWEST_ROWS, SimulatedShare
from app.analysis.mtbf import Mtbf, is_overdue, mtbf_of, regime_of, stretch_from
from app.analysis.recording import recording_of
from app.domain.settings import FAILURE, Amount, Positive
from app.eip import (
    EipForecast,
    ExactForecast,
    Regime,
    TimeToFailure,
    WeibullForecast,
    WeighedForecast,
    headline_forecast,
)
from app.screening.exposure import Fleet
from app.screening.scorer import Row, Stream
from app.wording.numbers import amount, counted, money, percent, quantity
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
    from_event: int | None = Field(None, ge=1, description="Where the recent rate starts.")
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
    currency: str | None = None
    unobserved: float = 0.0
    """The part of `elapsed` after its record ended, which is no evidence of good running."""


class Prediction(BaseModel):
    probability: float = Field(description="Of at least one more event within the horizon.")
    risk: float | None = Field(description="Probability × consequence.")
    quantiles: dict[str, float] = Field(description="The further exposure at each probability.")
    time_to_risk_limit: float | None = Field(
        description="Null with no limit or no consequence, or where the risk never reaches it."
    )


class Headline(Prediction):
    model: Literal["weighed", "weibull"] = Field(description="`weibull` is for wear-out.")


class ExpectedEvents(BaseModel):
    """Every event within the horizon, and not only the first."""

    mean: float = Field(description="The mean interval that is assumed.")
    events: float
    cost: float | None = Field(description="Events × consequence.")


# The class's name is a released OpenAPI component.
class Outlook(BaseModel):
    unit: str
    summary: str
    reason: str | None = Field(None, description="Why there is no forecast.")
    notes: list[str] = []
    from_event: int | None = Field(None, description="The first interval of `eip` and `exact`.")
    events: int = Field(0, description="How many intervals they use.")
    mean: float | None = None
    elapsed: float | None = Field(None, description="Run since the last event, and allowed for.")
    horizon: float | None = None
    horizon_days: float | None = Field(None, description="What the horizon was converted from.")
    consequence: float | None = None
    risk_limit: float | None = None
    headline: Headline | None = Field(None, description="The forecast to act on.")
    eip: Prediction | None = Field(None, description="If the recent rate goes on, by the papers.")
    exact: Prediction | None = Field(None, description="If the recent rate goes on.")
    mtbf: Mtbf | None = None
    at_recent_rate: ExpectedEvents | None = None
    at_usual_rate: ExpectedEvents | None = None
    simulated: SimulatedShare | None = Field(None, description="`eip.probability`, by simulation.")
    expected: str | None = Field(None, description="The two rates' events and cost, in words.")
    if_recent_rate: str | None = Field(None, description="`exact` and `eip`, in words.")
    _curve: TimeToFailure = PrivateAttr()

    def probability_within(self, horizon: float) -> float:
        """By the headline forecast, for a chart. There must be no `reason`."""
        return self._curve.probability(horizon)

    def predictions(self) -> dict[str, Prediction]:
        """The forecasts under the names that pages and commands show, the headline first."""
        named = {
            "Forecast": self.headline,
            "At the recent rate": self.exact,
            "The same, by EIP": self.eip,
        }
        return {name: prediction for name, prediction in named.items() if prediction}


def no_forecast(unit: str, reason: str) -> Outlook:
    return Outlook(unit=unit, summary=f"There is no forecast. {reason}", reason=reason)


def headline_of(
    rows: Sequence[Row], stream: Stream, elapsed: float
) -> WeighedForecast | WeibullForecast:
    """From a stream's newest rows since its last reset."""
    rows = rows[-NEWEST_ROWS:]
    newest, intervals = rows[-1], [row.interval for row in rows]
    in_force = stream.baselines().at(newest.at)
    # Older intervals matter only by their count and their sum, just as the peers' do.
    older = newest.n - len(intervals)
    older_exposure = max(newest.total - sum(intervals), 0.0) if older else 0.0
    peers = {
        "peer_events": in_force.peer_events + older,
        "peer_exposure": in_force.peer_exposure + older_exposure,
    }
    # A fleet's interval is no one part's life, and the even spacing of its ties looks regular.
    if isinstance(stream.exposure, Fleet):
        return WeighedForecast.from_intervals(intervals, elapsed, **peers)
    shortest, step = recording_of(rows, stream)
    return headline_forecast(intervals, elapsed, shortest=shortest, step=step, **peers)


def forecast_from(
    rows: Sequence[Row],
    stream: Stream,
    question: Question,
    *,
    chosen: Regime | None = None,
    burst: Burst | None = None,
    zone: ZoneInfo | None = None,
    notes: Sequence[str] = (),
) -> Outlook:
    """`chosen` stands in for the current regime. It has no bearing on the headline.

    `burst` is that of the stream's alarm, so that the MTBF here is the alarm's.
    """
    regime, elapsed = chosen or regime_of(rows), question.elapsed
    horizon = question.horizon or regime.mean
    curve, in_force = headline_of(rows, stream, elapsed), stream.baselines().at(rows[-1].at)
    known = regime.events, regime.mean, elapsed
    exact, eip = ExactForecast(*known), EipForecast(*known)
    headline = Headline(
        model="weibull" if isinstance(curve, WeibullForecast) else "weighed",
        **dict(_prediction(curve, horizon, question)),
    )
    by_exact, by_eip = (_prediction(each, horizon, question) for each in (exact, eip))
    burst = None if chosen else burst or newest_burst(rows, in_force)
    recent, usual = (stretch_from(burst, rows[-1]), burst.usual_mtbf) if burst else (regime, None)
    mtbf = mtbf_of(rows, recent, in_force, elapsed, question.unit, question.kind, zone, usual)
    # A wait too long for the recent rate shows that it has fallen, so the wait is counted in.
    waited = elapsed - question.unobserved
    waited = waited if is_overdue(recent.events, recent.mean, waited) else 0.0
    at_recent = _expected(recent.mean + waited / recent.events, horizon, question)
    at_usual = _expected(mtbf.usual, horizon, question)
    simulated = None if question.seed is None else eip.simulate(horizon, seed=question.seed)
    forecast = Outlook(
        unit=question.unit,
        summary=_summary(headline, horizon, question),
        notes=[*notes, *_on_wear_out(curve, question), *_cautions(regime, question)],
        from_event=regime.first_event,
        events=regime.events,
        mean=regime.mean,
        elapsed=elapsed,
        horizon=horizon,
        horizon_days=question.days,
        consequence=question.consequence,
        risk_limit=question.risk_limit,
        headline=headline,
        exact=by_exact,
        eip=by_eip,
        mtbf=mtbf,
        at_recent_rate=at_recent,
        at_usual_rate=at_usual,
        expected=_expected_in_words(at_recent, at_usual, question, bool(waited)),
        simulated=SimulatedShare(**simulated._asdict()) if simulated else None,
        if_recent_rate=_if_recent_rate(regime, question, by_exact, by_eip),
    )
    forecast._curve = curve
    return forecast


def _prediction(forecast: TimeToFailure, horizon: float, question: Question) -> Prediction:
    consequence, limit = question.consequence, question.risk_limit
    return Prediction(
        probability=forecast.probability(horizon),
        risk=None if consequence is None else forecast.risk(horizon, consequence),
        quantiles={str(share): forecast.quantile(share) for share in QUANTILES},
        time_to_risk_limit=(
            forecast.time_to_risk(limit, consequence) if limit and consequence else None
        ),
    )


def _expected(mean: float, horizon: float, question: Question) -> ExpectedEvents:
    events = horizon / mean
    cost = None if question.consequence is None else events * question.consequence
    return ExpectedEvents(mean=mean, events=events, cost=cost)


def _expected_in_words(
    recent: ExpectedEvents, usual: ExpectedEvents, question: Question, counts_wait: bool
) -> str:
    def cost(of: ExpectedEvents) -> str:
        return "" if of.cost is None else f", costing {money(of.cost, question.currency)}"

    count = f"{amount(recent.events, events_noun(question.kind))}{cost(recent)}"
    if quantity(recent.mean) == quantity(usual.mean):
        return f"In that time, its usual rate would give {count}."
    rate = (
        "its rate since the change, with the long wait counted,"
        if counts_wait
        else "its recent rate"
    )
    return (
        f"In that time, {rate} would give {count}; its usual rate, "
        f"{quantity(usual.events)}{cost(usual)}."
    )


def _summary(headline: Headline, horizon: float, question: Question) -> str:
    noun, within = events_noun(question.kind, 1), amount(horizon, question.unit)
    if question.days:
        within = f"{amount(question.days, 'days')} ({within})"
    sentences = [
        f"The probability of another {noun} within {within} is {percent(headline.probability)}."
    ]
    if headline.risk is not None:
        sentences.append(f"The risk from that {noun} is {money(headline.risk, question.currency)}.")
    if headline.time_to_risk_limit and question.risk_limit:
        sentences.append(
            f"It reaches {money(question.risk_limit, question.currency)} after "
            f"{amount(headline.time_to_risk_limit, question.unit)}."
        )
    return " ".join(sentences)


def _if_recent_rate(regime: Regime, question: Question, exact: Prediction, eip: Prediction) -> str:
    unit, currency = question.unit, question.currency
    sentences = [
        f"If the recent rate goes on ({counted(regime.events, 'interval')} from event "
        f"{regime.first_event}, averaging {amount(regime.mean, unit)}), the probability is "
        f"{percent(exact.probability)} (by the papers' EIP forecast, {percent(eip.probability)})."
    ]
    if exact.risk is not None and eip.risk is not None:
        sentences.append(
            f"The risk is {money(exact.risk, currency)} (EIP, {money(eip.risk, currency)})."
        )
    if exact.time_to_risk_limit and eip.time_to_risk_limit:
        sentences.append(
            f"It reaches the limit after {amount(exact.time_to_risk_limit, unit)} "
            f"(EIP, {amount(eip.time_to_risk_limit, unit)})."
        )
    return " ".join(sentences)


def _on_wear_out(curve: TimeToFailure, question: Question) -> list[str]:
    if not isinstance(curve, WeibullForecast):
        return []
    return [
        f"Its {events_noun(question.kind)} come more regularly than chance would have them, as "
        f"with wear-out, so this is a Weibull forecast (shape {quantity(curve.shape)}, "
        f"characteristic life {amount(curve.scale, question.unit)})."
    ]


def _cautions(regime: Regime, question: Question) -> list[str]:
    notes = []
    if regime.events < _FEW_INTERVALS:
        notes.append(
            f"The recent rate rests on only {counted(regime.events, 'interval')}, so it is rough."
        )
    if regime.events < _LEAST_SURE_REGIME and regime.p is not None:
        notes.append("So short a spell may be luck, or one repair recorded twice.")
    if is_overdue(regime.events, regime.mean, question.elapsed):
        notes.append(
            "It has already run far longer than these intervals would suggest, so the "
            "probability is too high, unless events are missing."
        )
    if question.risk_limit and question.consequence is None:
        notes.append("The risk limit needs a consequence, and none is set.")
    elif question.risk_limit and question.risk_limit >= (question.consequence or 0):
        notes.append("The risk never reaches the limit, which is not below the consequence.")
    return notes
