"""A backtest as HTML. Its charts are plain SVG, so the saved file needs no script."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from app import VERSION
from app.backtest import sentences, text_tables
from app.backtest.report import Backtest
from app.intake.files import FileReport
from app.intake.files.report_text import choices_in
from app.web.views.rendering import templates

_STYLES = [Path(__file__).parents[1] / "static" / name for name in ("app.css", "backtest.css")]


class Bar(NamedTuple):
    label: str
    value: float
    by_chance: float


class Bars(NamedTuple):
    bars: list[Bar]
    top: float


def _bars(bars: Iterable[Bar]) -> Bars:
    listed = list(bars)
    return Bars(listed, max((max(bar[1:]) for bar in listed), default=0.0) or 1.0)


def report_values(report: Backtest) -> dict[str, Any]:
    """What backtest_report.html needs."""
    years = (Bar(str(each.year), each.alarms, each.alarms_by_chance) for each in report.by_year)
    thresholds = (
        Bar(f"{each.alarm_chance:g}", each.alarms.a_year or 0, each.alarms.a_year_by_chance or 0)
        for each in report.thresholds
    )
    return {
        "report": report,
        "sheets": text_tables,
        "words": sentences,
        "years": _bars(years),
        "thresholds": _bars(thresholds),
    }


def standalone_report(
    report: Backtest, source: str, made_on: date, reading: FileReport | None = None
) -> str:
    """One file that works offline. `source` names the history."""
    return templates.get_template("backtest_file.html").render(
        **report_values(report),
        source=source,
        made_on=made_on,
        reading=reading,
        choices=choices_in(reading) if reading else [],
        styles="\n".join(path.read_text(encoding="utf-8") for path in _STYLES),
        version=VERSION,
    )
