"""What the digest says of clusters, and to whom."""

from tests.bad_batch import PUMPS, SUMMARY, clusters_of, handle, load_batch, load_usual
from tests.notify.servers import text_of
from tests.support import ok, post


def told(messages):
    return {each["To"]: each for each in messages if "Seal failures on Pumps" in text_of(each)}


def test_a_digest_looks_first_and_tells_those_whom_it_concerns_once(client, tick):
    load_usual(client)
    parts = {
        "pumps": {"groups": ["Pumps"]},
        "fans": {"groups": ["Fans"]},
        "north": {"locations": ["North"]},
        "south": {"locations": ["South"]},
    }
    for name, part in parts.items():
        ok(client.post("/recipients", json={"email": f"{name}@plant.test", **part}))
    for day, pump in enumerate(PUMPS[10:20], 10):
        post(client, pump, f"2025-01-{day}", description="Seal leak")
    assert clusters_of(client) == []
    first = told(tick())
    assert first.keys() == {"ann@plant.test", "pumps@plant.test", "north@plant.test"}
    assert "1 new cluster" in first["ann@plant.test"]["Subject"]
    [cluster] = clusters_of(client)
    assert f"/watch{cluster['page']}" in text_of(first["ann@plant.test"])
    post(client, PUMPS[30], "2025-01-22", description="Seal leak")
    assert not any("cluster" in each["Subject"] for each in tick(days=1))
    assert clusters_of(client)[0]["failures"] == 11


def test_its_owner_is_told_at_once_and_its_closing_is_told(client, tick):
    load_usual(client)
    load_batch(client)
    [cluster] = clusters_of(client)
    assert SUMMARY.partition(": ")[2] in text_of(told(tick())["ann@plant.test"])
    handle(client, cluster["id"], "assign", owner="bob@plant.test")
    [message] = tick(minutes=1)
    assert message["To"] == "bob@plant.test"
    assert message["Subject"] == "eipwatch: 1 cluster assigned to you"
    assert tick(minutes=1) == []
    handle(client, cluster["id"], "close", outcome="cause_found")
    ended = told(tick(days=1))
    assert ended.keys() == {"ann@plant.test", "bob@plant.test"}
    assert "Closed by admin: cause found." in text_of(ended["ann@plant.test"])
    assert told(tick(days=1)) == {}
