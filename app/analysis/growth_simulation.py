"""The three learning policies, simulated for one table of failure modes."""

from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from app import eip
from app.analysis.forecast import Seed
from app.domain.settings import Number, StrictModel
from app.eip import learning


class Mode(StrictModel):
    failure: Number = Field(description="The probability of failing in one trial.")
    precursor: Number = Field(description="Of showing a precursor in one trial, failing included.")
    removal: Number = Field(1.0, description="Of being removed, once it has shown.")
    count: int = Field(1, ge=1, le=learning.MAX_MODES, description="How many modes are like this.")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        learning.check_mode(self.as_mode())
        return self

    def as_mode(self) -> eip.FailureMode:
        return eip.FailureMode(self.failure, self.precursor, self.removal)


class StudyRequest(StrictModel):
    modes: Annotated[list[Mode], Field(min_length=1, max_length=learning.MAX_MODES)] | None = Field(
        None, description="The published case, unless given."
    )
    trials: int = Field(learning.TRIALS, ge=3, le=learning.MAX_TRIALS)
    histories: int | None = Field(
        None, ge=2, le=learning.MAX_HISTORIES, description="1,000, or fewer in a large study."
    )
    systems: int = Field(
        learning.SYSTEMS, ge=1, le=learning.MAX_SYSTEMS, description="That share, under policy 3."
    )
    seed: Seed = 0


class Curve(BaseModel):
    """floor + (initial − floor) e^(−k n), after n trials."""

    initial: float
    floor: float
    k: float

    @property
    def formula(self) -> str:
        return f"{self.initial - self.floor:.3g} e^(−n/{1 / self.k:.3g}) + {self.floor:.2g}"


class Policy(BaseModel):
    """Each list holds one value for each trial: the unreliability before it, or its H-factor."""

    policy: int
    name: str
    failures: float = Field(description="How many of one system's trials are expected to fail.")
    expected: list[float]
    simulated: list[float]
    error: list[float] = Field(description="One standard error of `simulated`.")
    fit: Curve
    fitted: list[float]
    h_factor: list[float]


class Study(BaseModel):
    summary: str
    modes: int
    histories: int
    systems: int
    seed: int
    trial: list[int]
    depth: list[float] = Field(description="The trial over the number of trials.")
    reference_h_factor: list[float]
    policies: list[Policy]

    def milestones(self) -> list[int]:
        """The trials that a short table shows."""
        last = len(self.trial)
        return sorted({1, max(last // 10, 1), max(last // 2, 1), last})


def study_learning(request: StudyRequest) -> Study:
    modes = [mode.as_mode() for mode in request.modes or () for _ in range(mode.count)]
    modes = modes or list(eip.PUBLISHED_MODES)
    histories = request.histories or min(learning.HISTORIES, learning.MAX_CELLS // request.trials)
    sizes = {"trials": request.trials, "systems": request.systems, "histories": histories}
    names = ("Failures only", "Precursors too", f"Shared among {request.systems:,}")
    policies = [
        _policy(number, name, eip.simulate_learning(modes, number, seed=request.seed, **sizes))
        for number, name in zip(learning.POLICIES, names, strict=True)
    ]
    trial = np.arange(1, request.trials + 1)
    first, second, third = (f"{policy.failures:,.2f}" for policy in policies)
    return Study(
        summary=(
            f"In {request.trials:,} trials, a system that learns only from failures can expect "
            f"{first} failures. Learning from precursors too makes that {second}, and sharing "
            f"the lessons among {request.systems:,} makes it {third}."
        ),
        modes=len(modes),
        histories=histories,
        systems=request.systems,
        seed=request.seed,
        trial=trial.tolist(),
        depth=(trial / request.trials).tolist(),
        reference_h_factor=eip.reference_h_factor(trial / request.trials).tolist(),
        policies=policies,
    )


def _policy(number: int, name: str, found: eip.Learning) -> Policy:
    curve = eip.fit_learning_curve(found.simulated)
    return Policy(
        policy=number,
        name=name,
        failures=float(found.expected.sum()),
        expected=found.expected.tolist(),
        simulated=found.simulated.tolist(),
        error=found.error.tolist(),
        fit=Curve(**curve._asdict()),
        fitted=curve.rate(np.arange(len(found.simulated))).tolist(),
        h_factor=eip.h_factor(found.simulated).tolist(),
    )
