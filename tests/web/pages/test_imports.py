import html
import re

import pytest
from starlette.datastructures import QueryParams

from app.intake.files.report_text import without_flags
from app.store import imports
from app.web.forms.import_options import given_in, options_from
from tests.files import EXPORTS
from tests.support import ok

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
        ("asset_id=P-1&use=0:asset=Tag", {"column": ["asset=Tag"]}),
        ("asset_id=P-1&column=asset=Tag", {"asset_id": "P-1"}),
        ("read=A&read=B&was_read=A", {"sheet": ["A", "B"]}),
        (
            "answer=sheet%3DB&answer=column%3Ddowntime%3DA&use=0:cost=C&answer=use%3D0:cost%3DC",
            {"sheet": ["B"], "column": ["cost=C", "downtime=A"]},
        ),
        ("use=0:cost=B&answer=column%3Dcost%3DA&answer=use%3D0:cost%3DB", {"column": ["cost=B"]}),
        ("use=0:cost=B&answer=use%3D0:cost%3DB&answer=column%3Dcost%3DA", {"column": ["cost=A"]}),
        ("answer=decimal%3Dpoint&answer=decimal%3D", {}),
        ("read=A&read=C&was_read=A&answer=sheet%3DB&answer=read%3DC", {"sheet": ["B", "C"]}),
        (f"{TICKS}&tick0=CM&answer=alone0%3DEM", {"only": ['Type="EM"']}),
        (f"{TICKS}&tick0=CM&answer=only%3DType%3DA&answer=tick0%3DB", {"only": ['Type="A","B"']}),
        (f"{TICKS}&tick0=B&answer=tick0%3DB&answer=only%3DType%3DA", {"only": ["Type=A"]}),
        (f"{STATUSES}&tick0=Done&tick0=Dupl&answer=alone0%3DDone", {"skip": ['Status="Dupl"']}),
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


ORDERS = b"""Work order,Asset,Date,Type,Status,Cost,Downtime (h)
1,P-1,2024-03-21,CM,Closed,1000,2
2,P-1,2024-04-21,PM,Closed,200,0.5
3,P-1,2024-05-21,CM,Cancelled,30,
"""


def balance_on(page):
    table = re.search(r'class="balance".*?<tbody>(.*?)</tbody>', page, re.S)[1]
    lines = (re.findall(r"<t[hd].*?>(.*?)</t[hd]>", line) for line in table.split("</tr>")[:-1])
    return sorted([re.sub("<.*?>", "", cell) for cell in line] for line in lines)


def test_the_preview_and_the_report_show_one_balance_and_an_old_report_opens(client, service):
    shown = balance_on(client.post("/ui/import", files={"file": ("a.csv", ORDERS)}).text)
    assert shown == [
        ["Counted", "1", "1,000.00", "2.00"],
        ["In the file", "3", "1,230.00", "2.50"],
        ["Left out: cancelled", "1", "30.00", ""],
        ["Left out: planned work, or no breakdown", "1", "200.00", "0.50"],
    ]
    report = ok(client.post("/imports", files={"file": ("a.csv", ORDERS)}))
    path = f"/ui/import/{report['id']}"
    assert balance_on(client.get(path).text) == shown
    del report["balance"], report["unused_columns"]
    service.run(lambda each: imports.save_import(each.connection, report["id"], report=report))
    assert "planned work, or no breakdown (1)" in client.get(path).text


@pytest.mark.parametrize(
    "name",
    ["all-skipped.csv", "ambiguous-dates.csv", "half-swapped-dates.xlsx", "korean-header.csv"],
)
def test_a_button_settles_the_warning_or_question_that_offered_it(client, name):
    shown = client.post("/ui/import", files={"file": (name, (EXPORTS / name).read_bytes())})
    assert not re.search(r"\s--[a-z]", shown.text)
    said, answer = re.search(
        r'class="told.*?<p>(.*?)</p>.*?"answer" value="(.*?)"', shown.text, re.S
    ).groups()
    answered = client.get(shown.url.path, params={"answer": html.unescape(answer)})
    assert (answered.status_code, said in answered.text) == (200, False)


def preview_of_kinds(client, kinds, **params):
    lines = (f"P-1,2024-03-21,{kind},{number}" for number, kind in enumerate(kinds))
    content = "\n".join(["Asset,Date,Zzz,Cost", *lines]).encode()
    path = client.post("/ui/import", files={"file": ("a.csv", content)}).url.path
    return html.unescape(client.get(path, params=params).text)


def test_a_list_of_values_is_whole_or_says_that_it_is_not(client):
    page = preview_of_kinds(client, ["Held By", "Emergency Services"], column="type=Zzz")
    assert "counted too, as they name a failure: Zzz 'Emergency Services' (1)" in page
    assert "commonest" not in page
    many = [f"Kind {number}" for number in range(230)]
    page = preview_of_kinds(client, many, column="type=Zzz")
    assert "and 218 more" in page
    assert "Only the 200 commonest values are listed" in page
    assert "Zzz has too many values to list" in preview_of_kinds(client, many, skip="Zzz=Kind 1")
