"""The tables of a web page, which is what some systems' "download to Excel" really saves."""

from html.parser import HTMLParser

from app.errors import InputError, TooLargeError
from app.intake.files.formats.document import MAX_COLUMNS, Document, Sheet
from app.intake.files.formats.encoding import Decoded

MAX_HTML_BYTES = 50 * 2**20


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._pieces: list[str] | None = None
        self._span = 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            span = (dict(attrs).get("colspan") or "")[:4]
            self._pieces, self._span = [], int(span) if span.isdecimal() else 1
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table") and self._pieces is not None:
            row = self.rows[-1]
            row += [" ".join("".join(self._pieces).split()), *[""] * (self._span - 1)]
            del row[MAX_COLUMNS + 1 :]
            self._pieces = None

    def handle_data(self, data: str) -> None:
        if self._pieces is not None:
            self._pieces.append(data)


def read_web_page(text: Decoded) -> Document:
    if len(text.content) > MAX_HTML_BYTES:
        raise TooLargeError(f"The limit for HTML is {MAX_HTML_BYTES // 2**20} MB. Save it as CSV.")
    tables = _Tables()
    try:
        tables.feed(text.open().read())
    except (AssertionError, ValueError) as error:
        raise InputError("The file is damaged HTML. Save it as CSV or xlsx.") from error
    if not tables.rows:
        raise InputError("The file is XML, or HTML with no table. Save it as CSV or xlsx.")
    sheet = Sheet(None, lambda: enumerate(tables.rows, 1))
    return Document("html", [sheet], text.encoding, warning=text.warning)
