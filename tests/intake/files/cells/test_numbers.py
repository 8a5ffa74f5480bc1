import pytest

from app.errors import InputError
from app.intake.files import OptionNeededError, read_numbers


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1.250,50", "1.250", "", "80"], [1250.5, 1250, 80]),
        (["1,250.50", "1,250", "n/a"], [1250.5, 1250]),
        (["1,250", "2,5"], [1.25, 2.5]),
        (["1.250", "0.125"], [1.25, 0.125]),
        (["1.250", "1.250.000"], [1250, 1_250_000]),
        (["1 250,5", "1\xa0250,5 €", "12,50-", "EUR 3,5", "7EUR"], [1250.5, 1250.5, -12.5, 3.5, 7]),
        (
            ["$1,250.50", "($3.50)", "-$2", "−4", "$ -", "1'250.5"],
            [1250.5, -3.5, -2, -4, 0, 1250.5],
        ),
        (["1,25,000.5", "1.5E+03", ".5"], [125_000.5, 1500, 0.5]),
    ],
)
def test_the_column_decides_the_mark(texts, numbers):
    assert read_numbers(texts) == numbers


def test_a_mark_that_cannot_be_told_is_asked_for():
    with pytest.raises(OptionNeededError, match="--decimal"):
        read_numbers(["1,250", "300"])
    assert read_numbers(["1,250"], "point") + read_numbers(["1,250"], "comma") == [1250, 1.25]


@pytest.mark.parametrize("text", ["inf", "1e999", "9" * 5000, "1,2", "1.2.3", "TBD", "1_0", "3 4"])
def test_what_is_no_number_is_refused_by_line(text):
    with pytest.raises(InputError, match=r"^line 2: "):
        read_numbers(["2.5", text], "point")
