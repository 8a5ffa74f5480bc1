"""Stored clusters: when they open and end, and how what people did follows their failures."""

import re

import pytest
from fastapi.testclient import TestClient

from app.environment import Settings
from app.workflows.admin.backup import back_up, restore
from app.workflows.admin.startup import open_service
from app.workflows.clusters.looking import look_for_clusters
from tests.bad_batch import (
    FANS,
    PUMPS,
    SUMMARY,
    clusters_of,
    handle,
    load_batch,
    load_usual,
    name_modes,
    orders,
    register,
)
from tests.files import imported
from tests.support import ADMIN_HEADERS, ADMIN_TOKEN, alarms_of, app_of, ok, post
from tests.web.pages.test_alarms import shown

TITLE = "Seal failures on Pumps"


@pytest.fixture
def batch(client):
    load_usual(client)
    assert clusters_of(client) == []
    return load_batch(client)


@pytest.fixture
def cluster(client, batch):
    [cluster] = clusters_of(client)
    return cluster


def test_an_import_opens_it_and_every_place_gives_the_same_description(client, cluster):
    wanted = {"group_id": "Pumps", "location": None, "mode": "seal", "days": 60, "failures": 13}
    assert cluster.items() >= (wanted | {"assets": 12, "usual": 2, "summary": SUMMARY}).items()
    assert cluster["in_common"] == "All 13 mention face."
    assert cluster["id"] not in [alarm["id"] for alarm in alarms_of(client, state="all")]
    assert client.get(f"/alarms/{cluster['id']}").status_code == 404
    [past] = ok(client.get("/backtest"))["clusters"]
    assert past.items() <= cluster.items()
    for path in ("/", cluster["page"], "/ui/backtest", "/ui/review"):
        text = client.get(path).text
        assert all(part in text for part in SUMMARY.removesuffix(".").split(": ")), path
    page = client.get(cluster["page"]).text
    assert "The same 60 days a year before had 2." in page
    assert len(re.findall("Seal face cracked", page)) == 13


def test_the_front_page_lists_it_under_the_tabs_and_filters_of_alarms(client, cluster):
    def is_in(query):
        return TITLE in shown(client, query)

    assert all(map(is_in, ("", "group=Pumps", "location=North/Unit 1")))
    assert not any(map(is_in, ("group=Fans", "location=South", "owner=me", "level=watch")))
    handle(client, cluster["id"], "assign", owner="admin", due="2025-01-01")
    handle(client, cluster["id"], "snooze", until="2025-02-01")
    assert all(map(is_in, ("owner=me", "overdue=true", "state=snoozed")))
    assert not is_in("")


def test_a_closing_holds_until_it_is_undone(client, service, cluster):
    id_ = cluster["id"]
    early = {"outcome": "cause_found", "fixed_at": "2020-01-01"}
    assert client.post(f"/ui/alarms/{id_}/close", data=early).status_code == 422
    handle(client, id_, "close", outcome="cause_found", note="Batch 7 sent back")
    assert client.post(f"/ui/alarms/{id_}/acknowledge").status_code == 409
    imported(client, orders(["P-30"], [1], "Seal leak"))
    assert clusters_of(client) == []
    assert TITLE in shown(client, "state=ended")
    handle(client, id_, "reopen")
    service.run(look_for_clusters)
    [again] = clusters_of(client)
    assert (again["id"], again["failures"], again["note"]) == (id_, 14, None)
    assert "Batch 7 sent back" in client.get(again["page"]).text


@pytest.mark.parametrize("name", ["batch", "other numbers"])
def test_an_undone_import_retracts_it_and_the_same_failures_bring_it_back(
    client, batch, cluster, name
):
    handle(client, cluster["id"], "assign", owner="Ann")
    ok(client.post(f"/imports/{batch}/undo"))
    assert clusters_of(client) == []
    assert "retracted" in client.get(cluster["page"]).text
    load_batch(client, name)
    assert clusters_of(client) == [cluster | {"owner": "Ann"}]


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_renamed_mode_or_group_neither_strands_nor_doubles_it(
    client, service, cluster, is_closed
):
    handle(client, cluster["id"], "assign", owner="Ann")
    if is_closed:
        handle(client, cluster["id"], "close", outcome="chance")
    name_modes(client, "gland")
    assert "Gland failures on Pumps" in client.get(cluster["page"]).text
    imported(client, register(pumps="<b>Movers", north="Nord"), assets=True)
    found = [(each["id"], each["owner"], each["group_id"]) for each in clusters_of(client)]
    assert found == ([] if is_closed else [(cluster["id"], "Ann", "<b>Movers")])
    page = client.get(cluster["page"]).text
    assert "Gland failures on &lt;b&gt;Movers" in page
    assert "a year before had 2." in page


def test_it_names_a_day_or_a_place_that_has_more_than_its_share(client):
    load_usual(client)
    lines = [f"{pump},2025-01-10,Seal" for pump in PUMPS[1::2]]
    lines += [f"{pump},2025-01-11,Seal" for pump in PUMPS[:10:2]]
    imported(client, "\n".join(["asset_id,occurred_at,description", *lines]))
    [cluster] = clusters_of(client)
    shared = "20 of the 25 were on 2025-01-10. 20 of the 25 are at North/Unit 1."
    assert cluster["in_common"] == shared


def test_a_renamed_location_keeps_its_cluster(client):
    load_usual(client)
    imported(client, orders(FANS[::2], range(20, 5, -1), "Tripped"))
    [before] = clusters_of(client)
    imported(client, register().replace("South", "Süd/Hof"), assets=True)
    [after] = clusters_of(client)
    assert (before["location"], after["location"], after["id"]) == (
        "South",
        "Süd/Hof",
        before["id"],
    )


def test_where_two_become_one_it_has_the_owner_and_the_comments_of_both(client, service, cluster):
    imported(client, orders(FANS[::2], range(40, 4, -2), "Belt frayed", "frayed"))
    [other] = [each for each in clusters_of(client) if each["id"] != cluster["id"]]
    for each, word in ((cluster, "first"), (other, "second")):
        handle(client, each["id"], "comment", text=f"The {word} comment")
    handle(client, cluster["id"], "assign", owner="Ann")
    modes = [{"name": "rubber", "words": ["seal", "frayed"]}]
    ok(client.patch("/settings", json={"modes": modes}))
    service.run(look_for_clusters)
    [merged] = clusters_of(client)
    page = client.get(merged["page"]).text
    assert (merged["mode"], merged["owner"]) == ("rubber", "Ann")
    assert "The first comment" in page
    assert "The second comment" in page


def test_it_ends_90_days_after_its_last_flag(client, service, clock, cluster):
    assert cluster["last_flagged_on"] == "2025-01-14"
    clock.advance(days=82)
    service.run(look_for_clusters)
    assert clusters_of(client) == [cluster]
    clock.advance(days=1)
    service.run(look_for_clusters)
    assert clusters_of(client) == []
    assert "cleared" in client.get(cluster["page"]).text


def test_it_and_the_alarms_that_it_takes_in_link_to_each_other(client, service, cluster):
    for day in (15, 17, 19):
        post(client, PUMPS[10], f"2025-01-{day}", description="Seal leak")
        post(client, FANS[0], f"2025-01-{day}", description="Belt torn")
    service.run(look_for_clusters)
    page = client.get(cluster["page"]).text
    for asset_id, is_taken_in in ((PUMPS[10], True), (FANS[0], False)):
        [alarm] = alarms_of(client, asset_id=asset_id, level="alarm")
        path = f"/ui/alarms/{alarm['id']}"
        assert (f'"{path}"' in page) == is_taken_in
        assert (f'"{cluster["page"]}"' in client.get(path).text) == is_taken_in


def test_it_says_which_alarm_came_after_its_days(client, service, cluster):
    for asset_id, days in ((PUMPS[10], (15, 17, 19)), (PUMPS[21], (11, 12, 13))):
        for day in days:
            post(client, asset_id, f"2025-01-{day}", description="Seal leak")
    service.run(look_for_clusters)
    listed = client.get(cluster["page"]).text.partition('id="alarms"')[2].partition("</section")[0]
    late, within = (re.search(f">{PUMPS[n]}<.*?</p>", listed, re.S)[0] for n in (10, 21))
    assert "This came later: it began on 2025-01-15" in late
    assert "This came" not in within


def test_it_says_beside_its_count_that_quick_repeats_are_left_out(client, service, cluster):
    # It failed on the 13th of December, too.
    post(client, PUMPS[14], "2024-12-16", description="Seal leak")
    service.run(look_for_clusters)
    page = client.get(cluster["page"]).text
    verdict = page.partition('id="verdict"')[2].partition("The same")[0]
    for words in ("13 in 60 days", "Quick repeats on one asset", "14 failure orders in all"):
        assert words in verdict


def test_it_survives_a_backup(client, settings, clock, cluster, empty_database_url, tmp_path):
    handle(client, cluster["id"], "assign", owner="Ann")
    path, _ = back_up(settings, tmp_path / "plant.zip")
    there = Settings(database_url=empty_database_url, admin_token=ADMIN_TOKEN, data_dir=tmp_path)
    restore(there, path)
    with (
        open_service(there) as service,
        TestClient(app_of(service), headers=ADMIN_HEADERS) as other,
    ):
        service.clock = clock
        service.run(look_for_clusters)
        assert clusters_of(other) == [cluster | {"owner": "Ann"}]
