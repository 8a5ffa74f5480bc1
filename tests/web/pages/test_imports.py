import pytest
from starlette.datastructures import QueryParams

from app.intake.files.report_text import without_flags
from app.web.forms.import_options import given_in, options_from

TICKS = "ticks_of=Type&type_of=Type&was_ticked0=CM"
STATUSES = "ticks_of=Status&was_ticked0=Done&was_ticked0=Dupl"
SHOWN = "shown=0:asset=Tag&shown=0:cost=Labour&shown=1:cost=Kosten"


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (f"{TICKS}&tick0=CM&{SHOWN}&use=&use=&read=A&was_read=A", {}),
        (f'{TICKS}&tick0=CM&tick0=a,"b', {"only": ['Type="CM","a,""b"']}),
        (
            f"{TICKS}&tick0=CM&only=Type=CM&use=0:type=Class&shown=0:type=Type",
            {"column": ["type=Class"]},
        ),
        (f"{STATUSES}&tick0=Done", {"skip": ['Status="Dupl"']}),
        (
            f"{STATUSES}&tick0=Done&kept=only%3DArea%3DMill",
            {"only": ["Area=Mill"], "skip": ['Status="Dupl"']},
        ),
        ("ticks_of=Status&was_ticked0=Done&tick0=Done&tick0=Dupl&skip=Status=Dupl", {}),
        ("shown=0:id=No&use=0:=No&date_order=day_first", {"column": ["id="], "day_first": True}),
        (f"{SHOWN}&use=0:asset=Site", {"column": ["asset=Site"]}),
        (f"{SHOWN}&use=0:%2Basset=Site", {"column": ["asset=Tag", "asset=Site"]}),
        (f"{SHOWN}&use=0:cost=Parts", {"column": ["cost=Kosten", "cost=Parts"]}),
        (
            f"{SHOWN}&use=0:downtime=Labour&column=id=",
            {"column": ["id=", "cost=Kosten", "downtime=Labour"]},
        ),
        (f"{SHOWN}&answer=column%3Dcost%3DA%26column%3Dcost%3DB", {"column": ["cost=A", "cost=B"]}),
        ("decimal=comma&answer=decimal%3Dpoint", {"decimal": "point"}),
        ("read=A&read=B&was_read=A", {"sheet": ["A", "B"]}),
    ],
)
def test_the_form_as_options(sent, expected):
    assert options_from(given_in(QueryParams(sent))).model_dump(exclude_defaults=True) == expected


def test_a_warning_loses_its_flags():
    assert without_flags("It is 1.5. Pass --decimal. So there.") == "It is 1.5. So there."


@pytest.mark.parametrize(
    ("content", "fields", "words"),
    [
        (b"Asset,Name,Class\nP-1,Feed pump,pumps\n", {"assets": "true"}, "Group of like assets:"),
        (b"%PDF-1.7", {}, "The file is a PDF."),
        (b"", {}, "nothing in it"),
    ],
)
def test_any_upload_gets_a_preview_and_changes_nothing(client, content, fields, words):
    shown = client.post("/ui/import", files={"file": ("a.csv", content)}, data=fields)
    assert (shown.status_code, words in shown.text) == (200, True)
    assert client.get("/assets").json()["items"] == client.get("/imports").json()["items"] == []
