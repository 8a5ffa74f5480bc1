from urllib.parse import urlencode

import pytest
from starlette.datastructures import QueryParams

from app.web.forms.import_options import options_from, without_flags

TICKS = [("ticks_of", "Type"), ("ticks_under", ""), ("type_column", ""), ("guessed", "CM")]


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ([*TICKS, ("tick", "CM")], {}),
        ([*TICKS, ("tick", "CM"), ("tick", 'a,"b')], {"only": ['Type="CM","a,""b"']}),
        ([*TICKS, ("tick", "PM"), ("type_column", "Class")], {"column": ["type=Class"]}),
        (
            [("id_column", "#0"), ("date_order", "day_first")],
            {"column": ["id="], "day_first": True},
        ),
        (
            [("asset_column", ""), ("asset_guess", "Tag"), ("asset_column", "Site")],
            {"column": ["asset=Tag", "asset=Site"]},
        ),
    ],
)
def test_the_form_as_options(sent, expected):
    assert options_from(QueryParams(urlencode(sent))).model_dump(exclude_defaults=True) == expected


def test_a_warning_loses_its_flags():
    assert without_flags("It is 1.5. Pass --decimal. So there.") == "It is 1.5. So there."


@pytest.mark.parametrize(
    ("content", "fields", "words"),
    [
        (b"Asset,Name,Class\nP-1,Feed pump,pumps\n", {"assets": "true"}, "Class (guessed)"),
        (b"%PDF-1.7", {}, "The file is a PDF."),
        (b"", {}, "nothing in it"),
    ],
)
def test_any_upload_gets_a_preview_and_changes_nothing(client, content, fields, words):
    shown = client.post("/ui/import", files={"file": ("a.csv", content)}, data=fields)
    assert (shown.status_code, words in shown.text) == (200, True)
    assert client.get("/assets").json()["items"] == client.get("/imports").json()["items"] == []
