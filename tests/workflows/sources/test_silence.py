from datetime import date

from app.domain.orders import Order
from app.workflows.events.ingest import ingest
from app.workflows.sources.stoppages import stoppages
from tests.senders import Sender
from tests.support import ok, post


def silent(service):
    return [each for each in service.read(stoppages) if each.cause == "silence"]


def test_a_silent_source_and_a_silent_poster_are_reported(client, service, clock):
    hooked, removed = Sender(client, "maximo", "hooked"), Sender(client, "custom", "removed")
    for day in range(15):
        clock.advance(days=1)
        hooked.send({"wonum": day, "worktype": "PM"})
        removed.send({"asset_id": "A", "occurred_at": "2025-01-01", "work_order_id": day})
        post(client, "B", "2025-01-01", day)
        filed = [Order("C", date(2025, 1, 1), f"F{day}", source="filed")]
        service.run(lambda transaction, filed=filed: ingest(transaction, filed, "file"))
    ok(client.delete("/sources/removed"))

    clock.advance(days=2)
    assert silent(service) == []
    clock.advance(days=1)
    assert [feed.source for feed in silent(service)] == ["default", "hooked"]
    assert all("since 2025-02-06" in feed.sentence for feed in silent(service))
    assert silent(service)[1].sentence.startswith(
        "Nothing has come from the source “hooked” for 3 days, since 2025-02-06. "
        "It sent on 14 of the 14 days before that."
    )
    assert "Nothing has come from" in client.get("/ui/admin/sources").text

    clock.advance(days=58)
    assert [feed.source for feed in silent(service)] == ["hooked"]
    hooked.send({"wonum": "1", "worktype": "PM"})
    assert silent(service) == []
