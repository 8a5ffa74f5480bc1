"""The lines that an import could not read, as CSV."""

from collections.abc import Sequence

from fastapi import Response

from app.store.imports import RejectedRow
from app.web.views.downloads import Column, download
from app.workflows.imports.report import ImportReport


def rejections_download(name: str, report: ImportReport, rows: Sequence[RejectedRow]) -> Response:
    first_sheet = rows[0][0] if rows else report.headers[0].sheet
    header = next(each for each in report.headers if each.sheet == first_sheet)
    start = 0 if first_sheet else 1
    titles = ["sheet", "line", "reason", *header.columns][start:]
    cells = ([sheet, line, reason, *rest][start:] for sheet, line, reason, rest in rows)
    return download(f"{name} rejected", list(map(Column, titles)), cells, "csv")
