import shlex
from urllib.parse import parse_qsl

import pytest

from app.web.forms.import_options import DATE_ORDERS, FILTERS, ROLE_OPTIONS
from app.web.views.import_advice import CONTROLS, advice_in
from app.workflows.imports.report import ImportOptions

COLUMNS, SHEETS = ["Labour", "Parts", "Act. cost", "Tag"], ["Old data"]


@pytest.mark.parametrize(
    ("advice", "condition", "offers"),
    [
        (
            "If they are failures, pass --only 'Order Type=PM', or --all-types.",
            "If they are failures",
            ["Count only lines where Order Type is PM", "Count every kind of work"],
        ),
        ("Pass --column cost=Labour --column cost=Parts.", "", ["Use Labour + Parts as “Cost”"]),
        ("Pass --column 'cost=Act. cost' for it.", "", ["Use Act. cost as “Cost”"]),
        ("Pass --column cost=COL.", "", ["Choose “Cost” above its column"]),
        ('Pass --id "" to use no numbers.', "", ["Use no column as “Order number”"]),
        ("Pass --sheet 'Old data'.", "", ["Read only the sheet Old data"]),
        ("Pass --sheet for it.", "", ["Tick the sheets to read"]),
        ("Pass --no-unswap-dates if they are right.", "", ["Leave the dates: they are right"]),
        ("Pass --decimal.", "", ["Decimal point: 1,250.50", "Decimal comma: 1.250,50"]),
        (
            "Pass --asset Tag, or --asset-id if it is about one.",
            "",
            ["Use Tag as “Asset”", "Give the one asset that the file is about"],
        ),
    ],
)
def test_each_flag_becomes_an_offer_in_words(advice, condition, offers):
    found = advice_in(f"It is 1.5. {advice} So there.", COLUMNS, SHEETS)
    assert found.text == "It is 1.5. So there."
    assert [(lead, [each.text for each in its]) for lead, its in found.steps] == [
        (condition, offers)
    ]


@pytest.mark.parametrize(
    "name", ["it's", 'a "b"', "a\\b", "Kosten.", "a, b. c", "비용", "a --fresh"]
)
def test_a_button_sends_the_column_that_was_named(name):
    advice = advice_in(f"Odd. Pass --column {shlex.quote(f'cost={name}')}.", [name])
    [(_, [offer])] = advice.steps
    assert parse_qsl(offer.answer) == [("column", f"cost={name}")]


def test_a_question_does_not_list_the_columns_that_the_table_shows():
    said = "There is no column of assets among: Act. cost, Tag, …. It may be Tag."
    assert advice_in(said, COLUMNS).text == "There is no column of assets. It may be Tag."


def test_the_page_has_a_control_for_every_option():
    elsewhere = {*DATE_ORDERS, *ROLE_OPTIONS, *FILTERS, "column", "sheet", "assets"}
    assert ImportOptions.model_fields.keys() - elsewhere <= CONTROLS.keys()
