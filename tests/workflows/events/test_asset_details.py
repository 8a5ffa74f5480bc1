"""A name and a location come from orders, files, registers and people."""

import pytest
from sqlalchemy import Engine, event

from tests.files import imported, stored_events
from tests.senders import Sender
from tests.support import ok, post


def details(client, asset_id="A"):
    found = ok(client.get(f"/assets/{asset_id}"))
    return found["name"], found["location"]


def file_of(header, *lines):
    return "\n".join([header, *lines]).encode()


def test_the_newest_order_fills_them_in_until_a_person_sets_them(client):
    post(client, "A", "2024-02-01", "1", asset_name="Pump", location=" North / Crude ")
    assert details(client) == ("Pump", "North/Crude")
    post(client, "A", "2024-03-01", "2", location="South")
    post(client, "A", "2024-01-01", "3", location="Late")
    post(client, "A", "2024-02-01", "1", location="North/Crude")
    post(client, "A", "2024-03-02", "4", location="Wrong", cancelled=True)
    post(client, "A", "2024-03-03", "5", location=" ", asset_name="")
    assert details(client) == ("Pump", "South")
    ok(client.patch("/assets/A", json={"location": "By hand"}))
    for number, location in enumerate(("By hand", "East"), 6):
        post(client, "A", f"2024-04-0{number}", str(number), asset_name="Big", location=location)
    assert details(client) == ("Big", "By hand")
    ok(client.patch("/assets/A", json={"location": None}))
    post(client, "A", "2024-05-01", "8", location="West")
    assert details(client) == ("Big", "West")
    history = ok(client.get("/assets/A/history"))["items"]
    assert [each["reason"] for each in history].count("from its orders") == 4


def test_they_are_no_part_of_an_orders_identity(client):
    order = {"asset_id": "A", "occurred_at": "2024-02-01"}
    sent = (order, order | {"location": "North"}, order | {"asset_name": "Pump"})
    statuses = [ok(client.post("/events", json=each))["status"] for each in sent]
    assert (statuses, len(stored_events(client))) == (["created", "duplicate", "duplicate"], 1)
    assert details(client) == ("Pump", "North")
    assert client.post("/events", json=order | {"location": "a\nb"}).json()["field"] == "location"


@pytest.mark.parametrize("count", [3, 150])
def test_of_many_orders_the_newest_wins(client, count):
    years = [2024 - (n + 2) % count for n in range(count)]
    orders = [{"asset_id": "A", "occurred_at": f"{y}-01-01", "location": y} for y in years]
    ok(client.post("/events", json=orders))
    assert details(client) == (None, "2024")


def test_a_joined_id_says_nothing_of_the_asset(client):
    post(client, "old", "2024-01-01"), post(client, "A", "2024-01-02")
    ok(client.post("/assets/old/join", json={"into": "A", "reason": "Renamed"}))
    post(client, "old", "2024-02-01", location="North")
    assert details(client) == (None, None)


def test_a_post_that_brings_nothing_new_takes_no_more_statements(client):
    said = {"asset_name": "Pump", "location": "North"}
    for asset_id in ("plain", "same", "overruled"):
        post(client, asset_id, "2024-01-01", **said)
    ok(client.patch("/assets/overruled", json={"location": "By hand"}))

    def statements(asset_id, **more):
        seen = []
        event.listen(Engine, "before_cursor_execute", note := lambda *_: seen.append(1))
        try:
            post(client, asset_id, "2024-06-01", f"{asset_id}-1", **more)
        finally:
            event.remove(Engine, "before_cursor_execute", note)
        return len(seen)

    for _ in ("new", "sent again"):
        plain = statements("plain")
        assert statements("same", **said) == statements("overruled", **said) == plain > 3


def test_a_feed_fills_them_in_and_an_unreadable_one_loses_no_order(client):
    sender = Sender(client, "custom", fields={"location": "place", "asset_name": "label"})
    order = {"asset_id": "A", "work_order_id": "1", "occurred_at": "2024-02-01"}
    sender.send(order | {"place": ["North", None, "Crude"], "label": "Pump"})
    sender.send(order | {"work_order_id": "2", "place": {"id": 4}, "label": {"id": 5}})
    assert (details(client), len(stored_events(client))) == (("Pump", "North/Crude"), 2)


@pytest.mark.parametrize(
    ("header", "cells", "options", "expected"),
    [
        ("Functional Loc.", "1000-CR-DS01", {}, "1000/CR/DS01"),
        ("Techn. Platz,Standort", "1000-CR,Halle 2", {}, "1000/CR"),
        ("Location", "North / Pump-house", {}, "North/Pump-house"),
        ("System,Area", "I/O room {n},North", {}, "North/I-O room 0"),
        ("System", "Brakes", {}, None),
        ("Location", "side {line}", {}, None),
        ("Location", "n/a", {}, None),
        ("X,Y,Z", "a,,c", {"column": ["location=Z", "location=Y", "location=X"]}, "c/a"),
        ("Location", "North", {"column": "location="}, None),
    ],
)
def test_the_columns_of_a_file(client, header, cells, options, expected):
    lines = [
        f"{line + 1},P-{line % 3},2024-01-1{line},{cells.format(n=line % 3, line=line)}"
        for line in range(9)
    ]
    imported(client, file_of(f"Work order,Equipment,Date,{header}", *lines), **options)
    assert details(client, "P-0")[1] == expected


def test_naming_the_levels_changes_no_order(client):
    header = "Work order,Site,Equipment,Functional location,Date"
    content = file_of(header, "1,East,A,CR-01,2024-01-01", "2,East,,CR-02,2024-01-02")
    assert imported(client, content)["created"] == 2
    report = imported(client, content, column=["location=Site", "location=Functional location"])
    assert (report["created"], report["duplicate"]) == (0, 2)
    assert [details(client, id_)[1] for id_ in ("A", "CR-02")] == ["East/CR/01", "East/CR/02"]


def test_a_register_outranks_orders_and_undoing_puts_back_what_was(client):
    def orders(day, location):
        return imported(client, file_of("Asset,Date,Location", f"A,{day},{location}"))["id"]

    def undo(import_id):
        ok(client.post(f"/imports/{import_id}/undo"))
        return details(client)[1]

    post(client, "A", "2023-01-01")
    first, second = orders("2024-01-01", "First"), orders("2024-03-01", "Second")
    older = orders("2024-02-01", "Older")
    register = imported(
        client, file_of("Asset,Area,System", "A,North,Crude", "B,North,Coker"), assets=True
    )
    newest = orders("2024-04-01", "Newest")
    assert details(client)[1] == "North/Crude"
    undone = [undo(each) for each in (newest, register["id"], older, second)]
    assert undone == ["North/Crude", "Second", "Second", "First"]
    again = orders("2024-05-01", "Again")
    assert [details(client)[1], undo(again), undo(first)] == ["Again", "First", None]
