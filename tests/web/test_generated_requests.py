"""Schemathesis sends requests drawn from our OpenAPI document. EXAMPLES=200 searches further."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support import ADMIN_HEADERS, FIXTURES, ok, post_pump, serving

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
EXAMPLES = int(os.environ.get("EXAMPLES", 5))
SHARES = 4
# They would connect to whatever address a generated recipient or source has.
LEFT_OUT = {"/recipients/{recipient_id}/test", "/sources/{name}/pull"}
KNOWN = {"asset_id": "P-101", "group_id": "pumps", "name": "feed", "source": "feed"}


def fill(client):
    """Something of every sort, so that requests get past the 404."""
    post_pump(client)
    ok(client.put("/groups/pumps", json={"fleet": True}))
    ok(client.put("/assets/P-101", json={"group": "pumps", "consequence": 100}))
    ok(client.put("/sources/feed", json={"preset": "odoo"}))
    ok(client.post("/webhooks/feed", json={}))
    ok(client.post("/recipients", json={"email": "reliability@example.com"}))
    ok(client.post("/tokens", json={"name": "reader", "role": "viewer"}))
    ok(client.post("/imports", content=(FIXTURES / "exports" / "maximo-list.csv").read_bytes()))


@pytest.mark.slow
@pytest.mark.parametrize("share", range(SHARES))
def test_no_request_gets_a_500_or_an_answer_outside_the_document(client, service, share):
    fill(client)
    schema = schemathesis.openapi.from_dict(ok(client.get("/openapi.json")))
    operations = [each.ok() for each in schema.get_all_operations()]
    assert sum(operation.path in LEFT_OUT for operation in operations) == len(LEFT_OUT)
    with serving(service) as address:
        for operation in operations[share::SHARES]:
            if operation.path not in LEFT_OUT:
                exercise(operation, address)


def exercise(operation, address):
    cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)

    @settings(
        max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(cases, st.sampled_from([True, True, False]))
    def send(case, names_what_exists):
        if names_what_exists:
            case.path_parameters = {name: KNOWN.get(name, 1) for name in case.path_parameters or ()}
        case.call_and_validate(base_url=address, headers=ADMIN_HEADERS, checks=CHECKS, timeout=120)

    send()
