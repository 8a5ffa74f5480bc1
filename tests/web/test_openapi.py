"""Holds the OpenAPI document against the stored copy, so that a break shows."""

import copy
import json
import os

import pytest

from tests.support import FIXTURES, ok

STORED = FIXTURES / "openapi.json"
PROSE = {"description", "summary", "title", "examples", "tags", "operationId"}


def contract(node, is_names=False):
    """The document without its prose, and with parameters by name."""
    if isinstance(node, list):
        if node and all(isinstance(each, dict) and "in" in each for each in node):
            return {f"{each['in']} {each['name']}": contract(each) for each in node}
        return [contract(each) for each in node]
    if not isinstance(node, dict):
        return node
    kept = (name for name in node if is_names or name not in PROSE)
    return {name: contract(node[name], not is_names and name == "properties") for name in kept}


def breaks(old, new, path=""):
    """Yield each place where something was removed or changed, or is newly demanded."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            yield from breaks(old[name], new.get(name), f"{path}/{name}")
        for name in new.keys() - old.keys():
            is_demanded = isinstance(new[name], dict) and new[name].get("required") is True
            if is_demanded or name.startswith(("required", "min", "max", "exclusiveM")):
                yield f"{path}/{name}"
    elif isinstance(old, list) and isinstance(new, list) and not path.endswith("/required"):
        if not all(any(not list(breaks(each, other)) for other in new) for each in old):
            yield path
    elif old != new:
        yield path


@pytest.fixture
def document(client):
    served = ok(client.get("/openapi.json"))
    return contract({part: served[part] for part in ("paths", "components")})


def test_the_api_keeps_all_that_was_released(document):
    assert list(breaks(json.loads(STORED.read_text()), document)) == []
    if os.environ.get("UPDATE_OPENAPI"):
        STORED.write_text(json.dumps(document, indent=1, sort_keys=True) + "\n")
    assert json.loads(STORED.read_text()) == document, "store the additions with UPDATE_OPENAPI=1"


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        (lambda paths, shapes: paths.pop("/events"), True),
        (lambda paths, shapes: shapes["RowOut"]["properties"].pop("description"), True),
        (lambda paths, shapes: shapes["RowOut"]["properties"]["n"].update(type="string"), True),
        (lambda paths, shapes: shapes["PostedEvent"]["required"].append("cost"), True),
        (lambda paths, shapes: shapes["Closing"]["properties"]["outcome"]["enum"].pop(), True),
        (lambda paths, shapes: shapes["PostedEvent"]["properties"].update(colour={}), False),
        (lambda paths, shapes: paths.update({"/more": {}}), False),
    ],
)
def test_a_break_is_told_from_an_addition(change, is_break):
    stored = json.loads(STORED.read_text())
    changed = copy.deepcopy(stored)
    change(changed["paths"], changed["components"]["schemas"])
    assert bool(list(breaks(stored, changed))) == is_break
