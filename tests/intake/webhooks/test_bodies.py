import json

import pytest

from app.errors import InputError
from app.intake.webhooks.bodies import read_body

JSON = json.dumps({"a": {"b": "Kühler €"}}, ensure_ascii=False)
XML = "<A><B>Kühler €</B></A>"


@pytest.mark.parametrize("text", [JSON, XML, f'\r\n<?xml version="1.0" encoding="UTF-16"?>{XML}'])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_read_whatever_the_label_says(text, encoding):
    body = text.encode(encoding)
    assert read_body(body, "text/plain; charset=iso-8859-1") == {"a": {"b": "Kühler €"}}


def test_other_encodings_are_read_as_declared_or_as_windows_1252():
    pump = "<a>Насос</a>"
    assert read_body(pump.encode("cp1251"), 'text/xml; charset="windows-1251"') == {"a": "Насос"}
    declared = f"<?xml version='1.0' encoding='KOI8-R'?>{pump}"
    assert read_body(declared.encode("koi8-r")) == {"a": "Насос"}
    for label in ("", "application/json; charset=utf-8", "x; charset=zlib", "x; charset=none"):
        assert read_body(JSON.encode("cp1252"), label) == json.loads(JSON)


def test_a_wrong_claim_of_utf_16_does_not_garble_the_text():
    body = '<?xml version="1.0" encoding="UTF-16"?><a>Kühler</a>'.encode("cp1252")
    assert len(body) % 2 == 0
    assert read_body(body) == {"a": "Kühler"}


def test_xml_becomes_the_object_that_json_would_be():
    body = b"""<m:Set xmlns:m="urn:m" xmlns:i="urn:i" Event="1"><!-- a note -->
        <m:WO action="Add"><N changed="1"> 1 &amp; <![CDATA[<2>]]></N><D i:nil="true"/></m:WO>
        <m:WO><N>2</N></m:WO><m:WO><N>3</N></m:WO></m:Set>"""
    orders = [{"action": "Add", "n": "1 & <2>", "d": None}, {"n": "2"}, {"n": "3"}]
    assert read_body(body) == {"set": {"event": "1", "wo": orders}}


def test_entities_are_not_expanded(tmp_path):
    own_file = tmp_path / "note.txt"
    own_file.write_text("private", encoding="utf-8")
    for entity in ('"text"', f'SYSTEM "{own_file.as_uri()}"'):
        with pytest.raises(InputError, match="entities are never expanded"):
            read_body(f"<!DOCTYPE a [<!ENTITY e {entity}>]><a>&e;</a>".encode())


@pytest.mark.parametrize(("opening", "closing"), [("<a>", "</a>"), ('{"a":', "}")])
def test_nesting_is_limited_to_200_levels(opening, closing):
    assert read_body(f"{opening * 200}1{closing * 200}".encode())
    with pytest.raises(InputError, match=r"nested more than 200|recursion limit"):
        read_body(f"{opening * 202}1{closing * 202}".encode())


@pytest.mark.parametrize(
    "body", [b"<a><b></a>", b"<a>", b"<a>&e;</a>", b"<a>&#0;</a>", b"<a/><a/>"]
)
def test_broken_xml_names_its_place(body):
    with pytest.raises(InputError, match=r"body: is not valid XML: .*line 1"):
        read_body(body)
