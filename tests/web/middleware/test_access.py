import base64
import re

import pytest
from fastapi.testclient import TestClient
from pydantic import SecretStr
from sqlalchemy import text

from app.web import api, pages
from app.web.main import routers_in
from tests.support import ADMIN_TOKEN, app_of, ok, post_pump

BROWSER = {"Accept": "text/html"}
OPEN = ("/healthz", "/readyz", "/signin", "/static/", "/webhooks/")
ROLES = ("ingest", "viewer", "engineer", "admin")
FOR_ADMINS = (
    "/people",
    "/tokens",
    "/sources",
    "/inbox",
    "/recipients",
    "/digest",
    "/presets",
    "/ui/admin/",
)
# Posts that store nothing of the plant's.
ONLY_READ = ("/analyze", "/growth", "/ui/calculator")
EVERY_ROUTE = sorted(
    (route.path, method)
    for router in routers_in(api) + routers_in(pages)
    for route in router.routes
    for method in route.methods
)


def roles_allowed(path, method):
    if path == "/signout":
        return ROLES
    if path.startswith(FOR_ADMINS):
        return ("admin",)
    if method == "POST" and path in ("/events", "/readings"):
        return ("ingest", "engineer", "admin")
    is_reading = method == "GET" and not path.startswith("/ui/import")
    return ROLES[1:] if is_reading or path.startswith(ONLY_READ) else ROLES[2:]


def token_for(client, role):
    return ok(client.post("/tokens", json={"name": f"the {role}", "role": role}))


@pytest.fixture
def stranger(service):
    with TestClient(app_of(service), follow_redirects=False) as client:
        yield client


def test_every_route_with_no_token_a_wrong_one_and_each_role(client, stranger):
    secrets = {role: token_for(client, role)["token"] for role in ROLES}
    closed = [(path, method) for path, method in EVERY_ROUTE if not path.startswith(OPEN)]
    assert {("/events", "POST"), ("/", "GET")} <= set(closed)
    wrong = []
    for path, method in closed:

        def status(secret, path=path, method=method):
            headers = {"Authorization": f"Bearer {secret}"} if secret else {}
            return stranger.request(
                method, re.sub("{.*?}", "99", path), headers=headers
            ).status_code

        admitted = tuple(role for role in ROLES if status(secrets[role]) not in (401, 403))
        if (status(None), status("wrong"), admitted) != (401, 401, roles_allowed(path, method)):
            wrong.append((method, path, admitted))
    assert wrong == []
    assert stranger.get("/openapi.json").status_code == 401
    assert [stranger.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]


def test_only_the_exports_ask_for_a_token_by_basic_and_take_it(stranger):
    asking, taking = set(), set()
    for path, method in EVERY_ROUTE:
        if not path.startswith(OPEN):
            url = re.sub("{.*?}", "99", path)
            if "Basic" in stranger.request(method, url).headers["www-authenticate"]:
                asking.add((method, path))
            if stranger.request(method, url, auth=("any", ADMIN_TOKEN)).status_code != 401:
                taking.add((method, path))
    assert asking == taking == {("GET", "/exports/alarms"), ("GET", "/exports/events")}


def test_a_basic_password_is_a_token_like_any_other(client, stranger):
    def export(credential):
        encoded = base64.b64encode(credential.encode("cp1252")).decode()
        return stranger.get("/exports/events", headers={"Authorization": f"Basic {encoded}"})

    post_pump(client)
    viewer, ingest = token_for(client, "viewer"), token_for(client, "ingest")
    secret = viewer["token"]
    answer = export(f"Jürgen:{secret} ")
    assert (answer.text, answer.cookies) == (client.get("/exports/events").text, {})
    assert export(f":{ingest['token']}").status_code == 403
    for wrong in (f"{secret}:", secret, "a:wrong", "a:ü", "a:\0", ":"):
        assert export(wrong).status_code == 401
    for garbled in (b"Basic", b"Basic a", b"Basic \xfc"):
        refused = stranger.get("/exports/events", headers={"Authorization": garbled})
        assert refused.headers["www-authenticate"].startswith('Basic realm="eipwatch"')
    ok(client.delete(f"/tokens/{viewer['id']}"))
    assert export(f"a:{secret}").status_code == 401


@pytest.mark.parametrize(
    "browser",
    [{"Sec-Fetch-Site": "cross-site"}, {"User-Agent": "Mozilla/5.0 (KHTML, like Gecko) Edg/140"}],
)
def test_a_browser_is_not_asked_for_a_password_and_cannot_use_one(stranger, browser):
    link = stranger.get("/exports/events", headers=browser | BROWSER)
    assert link.headers["location"] == "/signin?next=%2Fexports%2Fevents"
    for auth in (None, ("any", ADMIN_TOKEN)):
        refused = stranger.get("/exports/events", headers=browser, auth=auth)
        assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")


def test_a_token_is_stored_hashed_and_revoking_it_ends_its_sign_ins(client, stranger, service):
    token = token_for(client, "viewer")
    signed_in = stranger.post("/signin", data={"token": token["token"], "next": "/ui/assets"})
    assert signed_in.headers["location"] == "/ui/assets"
    assert {"HttpOnly", "SameSite=lax"} <= set(signed_in.headers["set-cookie"].split("; "))
    assert stranger.get("/alarms").status_code == 200
    with service.reading() as transaction:
        stored = str(
            transaction.connection.execute(text("SELECT * FROM tokens, sign_ins, changes")).all()
        )
    assert "the viewer" in stored
    assert token["token"] not in stored
    assert stranger.cookies["eipwatch"] not in stored
    ok(client.delete(f"/tokens/{token['id']}"))
    assert stranger.get("/alarms").status_code == 401
    assert stranger.post("/signin", data={"token": token["token"]}).status_code == 401


@pytest.mark.parametrize("ending", ["signing out", "age", "a new admin token"])
def test_a_sign_in_ends(stranger, service, clock, ending):
    key = stranger.get("/signin", params={"token": ADMIN_TOKEN}).cookies["eipwatch"]
    assert stranger.get("/tokens").status_code == 200
    if ending == "signing out":
        stranger.post("/signout")
    elif ending == "age":
        clock.advance(days=30)
    else:
        service.settings.admin_token = SecretStr("another")
    assert stranger.get("/tokens", headers={"Cookie": f"eipwatch={key}"}).status_code == 401


def test_failed_sign_ins_are_limited_for_a_while(stranger, clock):
    def attempt(token, number=0):
        forged = {"X-Forwarded-For": f"192.0.2.{number}"}
        return stranger.post("/signin", data={"token": token}, headers=forged).status_code

    assert [attempt("wrong", number) for number in range(11)] == [401] * 10 + [429]
    assert attempt(ADMIN_TOKEN) == 429
    clock.advance(minutes=6)
    assert attempt(ADMIN_TOKEN) == 303


@pytest.mark.parametrize(
    "target", ["https://elsewhere.example", "//elsewhere.example", "/\\x", "/\t/x"]
)
def test_sign_in_never_leads_to_another_site(stranger, target):
    response = stranger.post("/signin", data={"token": ADMIN_TOKEN, "next": target})
    assert response.headers["location"] == "/"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://testserver"}, 303),
        ({"Sec-Fetch-Site": "same-origin"}, 303),
    ],
)
def test_a_form_from_another_site_is_refused(client, stranger, headers, status):
    post_pump(client)
    stranger.get("/signin", params={"token": ADMIN_TOKEN})
    assert stranger.post("/ui/alarms/1/acknowledge", headers=headers).status_code == status
    assert ok(client.get("/alarms/1"))["state"] == ("open" if status == 403 else "acknowledged")


@pytest.mark.parametrize(
    ("peer", "names", "statuses"),
    [
        ("127.0.0.2", ["Reader"], (200, 403)),
        ("127.0.0.2", ["Planner"], (200, 200)),
        ("127.0.0.2", ["Planner", "Reader"], (401, 401)),
        ("127.0.0.3", ["Planner"], (401, 401)),
    ],
)
def test_only_the_trusted_proxy_can_name_the_user(client, service, peer, names, statuses):
    post_pump(client)
    sso = {
        "trusted_proxies": "127.0.0.2",
        "identity_header": "X-User",
        "identity_engineers": "planner",
    }
    service.settings = type(service.settings)(**service.settings.model_dump() | sso)
    headers = [*(("X-User", name) for name in names), ("X-Forwarded-For", "127.0.0.2")]
    proxied = TestClient(app_of(service), client=(peer, 1))
    answers = (
        proxied.get("/alarms", headers=headers),
        proxied.post("/alarms/1/acknowledge", headers=headers),
    )
    assert tuple(answer.status_code for answer in answers) == statuses
    export = proxied.get("/exports/alarms", headers=headers, auth=("Planner", "the proxy's own"))
    assert export.status_code == statuses[0]
    assert ok(client.get("/alarms/1"))["handled_by"] == ("Planner" if statuses[1] == 200 else None)


@pytest.mark.parametrize("prefix", ["", "/plant/eip"], ids=["stripped", "passed on"])
def test_behind_an_https_proxy_on_a_sub_path(service, prefix):
    service.settings.public_url = "https://intranet.example/plant/eip"
    proxied = TestClient(app_of(service), follow_redirects=False, headers=BROWSER)
    refused = proxied.get(f"{prefix}/assets/A%2F1/map?kind=trip")
    wanted = "%2Fassets%2FA%252F1%2Fmap%3Fkind%3Dtrip"
    assert refused.headers["location"] == f"/plant/eip/signin?next={wanted}"
    assert "frame-ancestors 'none'" in refused.headers["content-security-policy"]
    assert "strict-transport-security" in refused.headers
    signed_in = proxied.get(f"{prefix}/signin?next={wanted}&token={ADMIN_TOKEN}")
    assert signed_in.headers["location"] == "/plant/eip/assets/A%2F1/map?kind=trip"
    assert {"Secure", "Path=/plant/eip"} <= set(signed_in.headers["set-cookie"].split("; "))
    assert proxied.get(f"{prefix}/static/app.css").status_code == 200
