"""Numbers as an engineer would say them."""

from app.screening.exposure import MEMBER_DAYS


def quantity(value: float) -> str:
    """A number as an engineer would say it: whole from 10 up, and to two figures below."""
    if 0 < value < 0.0001:
        return "<0.0001"
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:.2g}"


def amount(value: float, unit: str) -> str:
    number, unit = quantity(value), unit_name(unit)
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}"


def probability(value: float) -> str:
    """A p-value to the papers' five decimals."""
    return f"{value:.5f}" if value >= 0.00001 else "<0.00001"


def short_probability(value: float) -> str:
    """A p-value to two figures, for a table that is read at a glance."""
    if value >= 0.995:
        return ">0.99"
    return f"{value:#.2g}" if value >= 0.0001 else "<0.0001"


def unit_name(unit: str) -> str:
    """A unit as pages and mail show it."""
    return "machine-days" if unit == MEMBER_DAYS else unit


def two_figures(value: float) -> float:
    return float(f"{value:.2g}")


def one_in(chance: float) -> str:
    if chance < 1e-9:
        return "less than 1 time in a billion"
    if chance > 0.95:
        return "nearly always"
    if chance > 0.15:
        return f"{chance:.0%} of the time"
    return f"1 time in {two_figures(1 / chance):,.0f}"


def odds(chance: float) -> str:
    """`one_in` for a table's cell."""
    if chance > 0.15:
        return percent(chance)
    return f"1 in {two_figures(1 / chance):,.0f}" if chance >= 1e-6 else "<1 in a million"


def percent(probability: float) -> str:
    """Never 0% or 100%: a forecast is not that sure."""
    if probability > 0.99:
        return "over 99%"
    return "under 0.01%" if probability < 0.0001 else f"{quantity(100 * probability)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def money(value: float, currency: str | None) -> str:
    """Whole from 100 up. A sign such as `$` goes before the number, and a code after it."""
    size = f"{abs(value):,.{0 if abs(value) >= 100 else 2}f}".removesuffix(".00")
    sign = "−" if value < 0 and size != "0" else ""
    if not currency:
        return f"{sign}{size}"
    return f"{sign}{currency}{size}" if currency[-1] in "$£€¥₹₩" else f"{sign}{size} {currency}"
