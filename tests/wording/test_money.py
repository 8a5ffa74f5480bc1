import pytest

from app.wording.numbers import money


@pytest.mark.parametrize(
    ("value", "currency", "shown"),
    [
        (12_900_000.4, "AUD", "12,900,000 AUD"),
        (4000, "A$", "A$4,000"),
        (-12.5, "€", "−€12.50"),
        (40, None, "40"),
        (-0.001, None, "0"),
    ],
)
def test_money(value, currency, shown):
    assert money(value, currency) == shown
