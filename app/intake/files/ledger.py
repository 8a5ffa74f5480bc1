"""Tallies a file's lines, cost and hours: in all, as counted, and as left out for each reason.

The three are tallied apart, and none is worked out from the others. So a fault shows as a balance
that does not add up.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from app.intake.files.report import AmountBalance, Balance, LinesBalance

CANCELLED = "cancelled"
NO_ASSET = "no asset"
NO_ORDER = "a title or totals row"
UNREADABLE = "could not be read"
IDENTICAL = "identical to another line"
ON_OTHER_SHEET = "also on another sheet"
VERSION = "another version of an order"
PART = "a task or credit, added to its order"
CHILD = "a child order, added to its parent"
SHARED_TOTAL = "one total, repeated for several assets"
REPEATED_HOURS = "one downtime, repeated on the parts of an order"
EXCLUDED = "excluded by a person"
SAME_EVENT = "stored as one order with another line"
STORED_OTHERWISE = "the stored order has another amount"
_DIGITS = 6


@dataclass(slots=True)
class Tally:
    lines: int = 0
    cost: float = 0.0
    hours: float = 0.0

    def add(self, cost: float | None, hours: float | None, lines: int = 1) -> None:
        self.lines += lines
        self.cost += cost or 0
        self.hours += hours or 0


@dataclass(slots=True)
class Ledger:
    in_file: Tally = field(default_factory=Tally)
    counted: Tally = field(default_factory=Tally)
    left_out: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))

    def take_over(self, other: "Ledger") -> None:
        """Add what a later step has counted and left out."""
        self.counted.add(other.counted.cost, other.counted.hours, other.counted.lines)
        for reason, tally in other.left_out.items():
            self.left_out[reason].add(tally.cost, tally.hours, tally.lines)

    def balance(self, *, has_cost: bool = False, has_hours: bool = False) -> Balance:
        return Balance(
            lines=LinesBalance.model_validate(self._figure("lines")),
            cost=AmountBalance.model_validate(self._figure("cost")) if has_cost else None,
            downtime_hours=AmountBalance.model_validate(self._figure("hours"))
            if has_hours
            else None,
        )

    def _figure(self, name: str) -> dict[str, object]:
        def of(tally: Tally) -> float:
            amount: float = getattr(tally, name)
            return round(amount, _DIGITS) + 0

        reasons = sorted(self.left_out.items(), key=lambda pair: -abs(of(pair[1])))
        left_out = {reason: of(tally) for reason, tally in reasons if of(tally)}
        return {"in_file": of(self.in_file), "counted": of(self.counted), "left_out": left_out}
