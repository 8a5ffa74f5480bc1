"""Every release must open the databases of those before it, and say what they said."""

import json

import pytest
from fastapi.testclient import TestClient

from app import VERSION
from app.environment import Settings
from app.web.main import create_app
from app.workflows.admin.backup import restore
from app.workflows.admin.startup import open_service
from app.workflows.events.corrections import join_assets
from app.workflows.scoring.bulk import rebuild_all
from tests.releases.make import FOLDER, NOW, SOURCE_TOKEN, VIEWER_TOKEN
from tests.support import alarms_of, app_of, assert_rows_are_fresh, ok

RELEASES = sorted({VERSION, *(path.stem for path in FOLDER.glob("*.zip"))})


def assert_still_says(answer, former, place):
    """An answer may have gained fields or reworded its sentences, and nothing else."""
    if isinstance(former, dict):
        for name, value in former.items():
            assert_still_says(answer[name], value, f"{place}.{name}")
    elif isinstance(former, list):
        for index, pair in enumerate(zip(answer, former, strict=True)):
            assert_still_says(*pair, f"{place}[{index}]")
    elif isinstance(former, float):
        assert answer == pytest.approx(former, rel=1e-9), place
    elif not (isinstance(former, str) and len(former.split()) > 4):
        assert answer == former, place


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_database_still_works(release, empty_database_url):
    settings = Settings(database_url=empty_database_url)
    assert restore(settings, FOLDER / f"{release}.zip").left_out == []
    headers = {"Authorization": f"Bearer {VIEWER_TOKEN}"}
    with open_service(settings) as service, TestClient(create_app(service)) as client:
        service.clock = lambda: NOW
        for asked, former in json.loads((FOLDER / f"{release}.json").read_bytes()).items():
            assert_still_says(ok(client.get(asked, headers=headers)), former, asked)
        order = {"work_order_id": "new", "asset_id": "P-101", "occurred_at": "2025-01-22"}
        answer = ok(client.post("/webhooks/cmms", params={"token": SOURCE_TOKEN}, json=order))
        assert answer["records"][0]["row"]["n"] == 14
        assert_rows_are_fresh(service)


def test_a_closing_and_its_note_outlast_the_upgrade_from_0_1_0(empty_database_url):
    settings = Settings(database_url=empty_database_url)
    restore(settings, FOLDER / "0.1.0.zip")
    headers = {"Authorization": f"Bearer {VIEWER_TOKEN}"}
    with open_service(settings) as service, TestClient(app_of(service), headers=headers) as client:
        service.clock = lambda: NOW
        with service.long_work() as transaction:
            rebuild_all(transaction)
        [closed] = alarms_of(client, asset_id="泵/2", state="all")
        assert (closed["state"], closed["fix"]["fixed_at"]) == ("closed", "2025-01-22")
        comments = ok(client.get(f"/alarms/{closed['id']}"))["comments"]
        assert [comment["text"] for comment in comments] == ["Seal"]


def test_an_owner_from_0_2_0_follows_the_failures(empty_database_url):
    settings = Settings(database_url=empty_database_url)
    restore(settings, FOLDER / "0.2.0.zip")
    headers = {"Authorization": f"Bearer {VIEWER_TOKEN}"}
    with open_service(settings) as service, TestClient(app_of(service), headers=headers) as client:
        service.clock = lambda: NOW
        order = {"work_order_id": "new", "asset_id": "Z", "occurred_at": "2001-01-01"}
        ok(client.post("/webhooks/cmms", params={"token": SOURCE_TOKEN}, json=order))
        with service.long_work() as transaction:
            join_assets(transaction, "P-101", "Z", "One pump")
        [alarm] = alarms_of(client, owner="ann@plant.test")
        assert (alarm["asset_id"], alarm["mode"], alarm["due"]) == ("Z", None, "2025-02-01")
