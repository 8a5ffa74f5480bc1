"""Where the credential goes, whom the client trusts, and the bounds on a reply."""

import gzip
import os
import threading
from datetime import UTC, datetime

import pytest
import trustme

from app.environment import Settings
from app.intake.pulling import client as client_module
from app.intake.pulling.client import RateLimitError, VendorClient
from app.intake.pulling.paging import pages_since
from app.intake.webhooks.mapping import presets
from app.intake.webhooks.vendor_api import PullError
from app.network import tls_context
from tests.notify.servers import server_tls
from tests.vendors import Maximo, serving_vendor

API = presets()["maximo"].api


@pytest.fixture(autouse=True)
def _no_proxy_of_this_machine(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def vendor():
    with serving_vendor(Maximo()) as vendor:
        yield vendor


@pytest.fixture
def other():
    with serving_vendor(Maximo()) as other:
        yield other


def numbers_from(vendor, url=None, **settings):
    tls, since = tls_context(Settings(**settings)), datetime(2025, 1, 1, tzinfo=UTC)
    with VendorClient(API, url or vendor.url, vendor.secret, tls) as client:
        pages = pages_since(client.fetch, API, API.queries[0], since)
        return {int(record.data["wonum"]) for page in pages for record in page.records}


def test_neither_a_link_nor_a_redirect_takes_the_credential_elsewhere(vendor, other):
    vendor.add(12, hours_apart=0)
    vendor.links_to = other.origin
    assert numbers_from(vendor) == set(range(1, 13))
    vendor.replies = [(307, {"Location": f"{other.url}?apikey={vendor.secret}"}, {})]
    with pytest.raises(PullError, match=f"redirects to {other.url}. A redirect is never"):
        numbers_from(vendor)
    assert other.requests == []


@pytest.mark.parametrize("path", ["", "/maximo/", "/maximo/api/os/mxapiwodetail"])
def test_an_address_may_stop_short_or_go_too_far_and_add_parameters(vendor, path):
    vendor.add(3)
    assert numbers_from(vendor, f"{vendor.origin}{path}?oslc.pageSize=2") == {1, 2, 3}
    assert "oslc.pageSize=2&" in vendor.requests[0][0]


def test_certificates_are_checked_with_the_plants_authority_and_proxy(tmp_path, other, monkeypatch):
    authority, ca_file = trustme.CA(), tmp_path / "ca.pem"
    authority.cert_pem.write_to_path(ca_file)
    with serving_vendor(Maximo(), server_tls(authority)) as vendor:
        vendor.add(1)
        with pytest.raises(PullError, match=r"certificate .* not accepted.*EIPWATCH_CA_FILE"):
            numbers_from(vendor)
        assert vendor.requests == []
        assert numbers_from(vendor, ca_file=ca_file) == {1}
        monkeypatch.setenv("HTTPS_PROXY", other.origin)
        with pytest.raises(PullError, match="The proxy would not connect"):
            numbers_from(vendor, ca_file=ca_file)
    [(target, headers)] = other.requests
    assert (f"https://{target}", headers["apikey"]) == (vendor.origin, None)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, {}, b"<html>Sign in</html>"), "did not answer with JSON"),
        ((200, {}, {"orders": []}), "is not a list of orders"),
        ((200, {"Content-Encoding": "gzip"}, gzip.compress(b" " * 6_000_000)), "more than 5 MB"),
        ((400, {}, {"Error": {"message": f"Bad {Maximo.secret}\0"}}), r"HTTP 400: Bad \*\*\*\.$"),
        ((404, {}, b""), "HTTP 404. Check the address"),
        (lambda handler: None, "The connection to .* failed"),
    ],
)
def test_a_reply_that_cannot_be_used_is_named(vendor, reply, cause):
    vendor.replies = [reply]
    with pytest.raises(PullError, match=cause):
        numbers_from(vendor)


@pytest.mark.parametrize(
    ("limit", "start", "drop"),
    [
        ("SECONDS_A_REPLY", b"", b""),
        ("SECONDS_A_REPLY", b"HTTP/1.1 200 OK\r\nA: ", b"a"),
        ("SECONDS_A_REPLY", b"HTTP/1.1 200 OK\r\n\r\n", b" "),
    ],
)
def test_a_silent_or_trickling_server_is_given_up(vendor, monkeypatch, limit, start, drop):
    given_up = threading.Event()

    def trickle(handler):
        handler.wfile.write(start)
        for _ in range(1000):
            if given_up.wait(0.02):
                return
            handler.wfile.write(drop)

    monkeypatch.setattr(client_module, limit, 0.2)
    vendor.replies = [trickle]
    with pytest.raises(PullError, match="did not answer in time"):
        numbers_from(vendor)
    given_up.set()


def test_a_429_is_waited_for_as_long_as_it_asks_but_not_for_ever(vendor, monkeypatch):
    pauses = []
    monkeypatch.setattr(client_module.time, "sleep", pauses.append)
    past = "Wed, 21 Oct 2015 07:28:00 GMT"
    vendor.replies = [(429, {"Retry-After": wait}, {}) for wait in (7, past, "soon", 9)]
    with pytest.raises(RateLimitError) as refused:
        numbers_from(vendor)
    assert (pauses, refused.value.seconds) == ([7, 0, 60], 9)
