"""A vendor's API as data: the `[pull]` table of its preset."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Literal
from urllib.parse import parse_qs, urlsplit

from app.domain.settings import StrictModel
from app.errors import EipwatchError
from app.intake.webhooks.expressions import Expression, evaluate

Parameters = Mapping[str, str | list[str]]


class PullError(EipwatchError):
    """The CMMS did not give its orders. The text says what to mend, and holds no secret."""


class ChangeQuery(StrictModel):
    """Asks for the records with a time from `since` on, oldest first."""

    time: Expression
    parameters: dict[str, str]
    """Format strings, which are given `since` in UTC and the same in Unix `seconds`."""

    def parameters_from(self, since: datetime) -> Parameters:
        values = {"since": since.astimezone(UTC), "seconds": int(since.timestamp())}
        return {name: text.format(**values) for name, text in self.parameters.items()}


class VendorApi(StrictModel):
    example_url: str
    """Shown as a hint, and never called. Its path is added to an address that lacks it."""
    path: str
    auth: Literal["apikey", "bearer", "basic"]
    secret_label: str
    parameters: dict[str, str | list[str]]
    queries: list[ChangeQuery]
    records: Expression
    paging: Literal["link", "cursor", "offset", "number"]
    page_parameter: str = ""
    next_page: Expression | None = None
    """Finds the link or the cursor. Paging by offset follows a link where one is given."""
    size_parameter: str = ""
    wait_header: str = "Retry-After"
    advice_if_forbidden: str = "Check the credential, and that its user may read work orders."
    locks_user: bool = False
    """A few wrong passwords lock the user, so a refused one is not sent again unasked."""

    def list_path(self, base_path: str) -> str:
        base, usual = base_path.rstrip("/"), urlsplit(self.example_url).path
        base = base.removesuffix(self.path.rstrip("/"))
        return (usual if f"{usual}/".startswith(f"{base}/") else base) + self.path

    def records_in(self, page: Any) -> list[Any]:
        records = evaluate(self.records, page, "records")
        if not isinstance(records, list):
            raise PullError("The answer is not a list of orders. Check the address.")
        return records

    def may_be_whole(self, records: int) -> bool:
        """Whether these are fewer than were asked for, where no link tells of the end."""
        return bool(self.size_parameter) and records < int(
            str(self.parameters[self.size_parameter])
        )

    def first_position(self) -> Parameters:
        return {self.page_parameter: "1"} if self.paging == "number" else {}

    def next_position(self, page: Any, pages: int, records: int) -> Parameters | None:
        """What asks for more after `page`, which makes so many pages and records; else None."""
        if not (found := self.next_page and evaluate(self.next_page, page, "next_page")):
            if self.paging in ("link", "cursor") or not self.records_in(page):
                return None
            return {self.page_parameter: str(records if self.paging == "offset" else pages + 1)}
        if self.paging == "cursor":
            return {self.page_parameter: str(found)}
        # Only the link's query is used, so the credential never goes where a link points.
        return parse_qs(str(found).partition("?")[2])
