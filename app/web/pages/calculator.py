"""The calculator: one pasted history, and the growth simulation. It stores nothing."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response

from app.analysis.calculator import Analysis, AnalysisRequest, analyze
from app.analysis.growth_simulation import StudyRequest, study_learning
from app.domain.settings import FAILURE, Rules
from app.errors import InputError
from app.intake.calculator.examples import example_named, examples
from app.intake.calculator.failure_modes import read_modes
from app.intake.calculator.history import HistoryReader
from app.intake.files import FileOptions, OptionNeededError, read_numbers
from app.intake.validation import validated
from app.store import subjects
from app.web.forms.fields import Filters, FormFields
from app.web.middleware.access import Running, Viewer
from app.web.views import method_charts
from app.web.views.maps import MapLine, map_lines
from app.web.views.rendering import page
from app.workflows.service import Service

router = APIRouter(prefix="/ui/calculator")
TypedForm = dict[str, str]
TemplateValues = dict[str, Any]

_ROWS_SHOWN = 100
_PUBLISHED_MODES = "failure\tprecursor\tremoval\tcount\n" + "".join(
    f"{failure}\t{precursor}\t1\t5\n"
    for failure, precursor in ((0.05, 0.5), (0.01, 0.1), (0.001, 0.01))
)
_ADVICE = {
    "day_first": "Choose the order of day and month under More options.",
    "decimal": "Choose the decimal mark under More options.",
    "modes": "Name the columns failure and precursor.",
    "asset_id": "Paste the lines of one asset.",
}


@router.get("")
def calculator(request: Request, service: Running, _: Viewer, query: Filters) -> Response:
    form = _example_form(query["example"]) if "example" in query else {}
    return _analysis_page(request, service, form)


@router.post("")
def calculate(request: Request, service: Running, _: Viewer, form: FormFields) -> Response:
    return _analysis_page(request, service, {"values": ""} | form)


@router.get("/growth")
def published_growth(request: Request, _: Viewer) -> Response:
    return _page(request, "calculator_growth.html", {"modes": _PUBLISHED_MODES}, _studied)


@router.post("/growth")
def simulate_growth(request: Request, _: Viewer, form: FormFields) -> Response:
    return _page(request, "calculator_growth.html", form, _studied)


def _analysis_page(request: Request, service: Service, form: TypedForm) -> Response:
    return _page(
        request, "calculator.html", form, lambda _: _analysed(service, form) if form else {}
    )


def _page(
    request: Request,
    template: str,
    form: TypedForm,
    answer: Callable[[TypedForm], TemplateValues],
) -> Response:
    """Show the form with its answer, or with the error and what was typed."""
    values, error = {}, None
    try:
        values = answer(form)
    except OptionNeededError as fault:
        error = f"{fault.cause} {_ADVICE.get(fault.field or '', 'Paste just one column.')}"
    except InputError as fault:
        error = str(fault)
    status = 422 if error else 200
    return page(
        request, template, status=status, form=form, error=error, examples=examples(), **values
    )


def _example_form(name: str) -> TypedForm:
    example = example_named(name)
    form = {"title": example.title}
    for field, value in example.request().items():
        items = value if isinstance(value, list) else [value]
        texts = (each if isinstance(each, str) else f"{each:.15g}" for each in items)
        form["values" if field == "intervals" else field] = "; ".join(texts)
    return form | {"values": form["values"].replace("; ", "\n")}


def _file_options(form: TypedForm) -> FileOptions:
    order = {name: form.get("order") == name for name in ("day_first", "month_first")}
    return validated(FileOptions, order | {"decimal": form.get("decimal"), "encoding": "utf-8"})


def _analysed(service: Service, form: TypedForm) -> TemplateValues:
    if not form["values"]:
        raise InputError("Paste some intervals or dates first, or pick an example.")
    reader = HistoryReader(
        _file_options(form), service.zone, service.clock(), cumulative="cumulative" in form
    )
    history = reader.document(form["values"].encode(errors="replace"))
    fields: TemplateValues = {
        name: form[name] for name in AnalysisRequest.model_fields if name in form
    }
    if "peer_mean" in form:
        fields["peer_mean"] = _peer_mean(form["peer_mean"], reader.options)
    with service.reading() as transaction:
        currency = subjects.currency(transaction.connection)
    found = analyze(validated(AnalysisRequest, history.fields | fields), service.zone, currency)
    found.notes += history.notes
    charts = method_charts.charts_of(found.forecast, found)
    charts["growth"] = method_charts.growth_chart(found.growth)
    return {"found": found, "report": history.report, "lines": _lines(found), "charts": charts}


def _peer_mean(text: str, options: FileOptions) -> float | list[float]:
    """Semicolons part a list, since a number may hold commas and spaces."""
    try:
        means = read_numbers(text.split(";"), options.decimal, "the peer mean")
    except OptionNeededError:
        raise
    except InputError as error:
        raise InputError(error.reason, "peer_mean") from error
    return means[0] if len(means) == 1 else means


def _lines(found: Analysis) -> list[MapLine]:
    rows, rules = found.rows[-_ROWS_SHOWN:], Rules(unit=found.unit, prior=found.prior)
    earlier = [row.interval for row in found.rows[:-_ROWS_SHOWN]]
    cells, bounds = [row.p for row in rows], found.p_intervals[-_ROWS_SHOWN:]
    return [
        line._replace(when=row.occurred_at and row.occurred_at[:10])
        for line, row in zip(
            map_lines(rows, cells, bounds, FAILURE, rules, earlier), rows, strict=True
        )
    ]


def _studied(form: TypedForm) -> TemplateValues:
    if "modes" not in form:
        raise InputError("Paste a table of failure modes first.")
    modes, notes = read_modes(form["modes"].encode(errors="replace"), _file_options(form))
    sizes = {name: form[name] for name in StudyRequest.model_fields if name in form}
    study = study_learning(validated(StudyRequest, sizes | {"modes": modes}))
    charts = {
        "learning": method_charts.learning_chart(study),
        "h_factor": method_charts.h_factor_chart(study),
    }
    return {"study": study, "notes": notes, "charts": charts}
