"""Analyses that store nothing."""

from fastapi import APIRouter

from app.analysis.calculator import Analysis, AnalysisRequest, analyze
from app.analysis.growth_simulation import Study, StudyRequest, study_learning
from app.intake.calculator.examples import Example, examples
from app.web.middleware.access import Running, Viewer

router = APIRouter(tags=["analysis"])


@router.post("/analyze")
def analyze_intervals(service: Running, _: Viewer, body: AnalysisRequest) -> Analysis:
    """The map, regimes, trends, forecast and growth fits of one list of intervals or dates."""
    return analyze(body, service.zone)


@router.get("/analyze/examples")
def list_examples(_: Viewer) -> dict[str, Example]:
    """The published cases, by name. Each, less its title, is a body for `POST /analyze`."""
    return examples()


@router.post("/growth")
def simulate_growth(_: Viewer, body: StudyRequest) -> Study:
    """Simulate the three learning policies. `{}` gives the published case."""
    return study_learning(body)
