import random
from datetime import date, timedelta

import pytest

from app.domain.settings import PlantSettings
from app.scheduler import jobs_of
from app.workflows.admin import mode_sorting
from app.workflows.admin.configure import configure_plant
from tests.support import assert_rows_are_fresh, ok, post

ASSETS = "ABCDEF"


@pytest.mark.parametrize("seed", range(3))
def test_whatever_happens_between_batches_every_order_ends_under_the_new_list(
    client, service, monkeypatch, seed
):
    """The request is cut short after a few batches, and the scheduled job finishes for it."""
    monkeypatch.setattr(mode_sorting, "ORDERS_A_BATCH", 3)
    dice, modes = random.Random(seed), [{"name": "old", "words": ["seal"]}]
    ok(client.patch("/settings", json={"screen_modes": True, "modes": modes}))

    def post_one(number):
        day = str(date(2024, 1, 1) + timedelta(dice.randrange(380)))
        post(client, dice.choice(ASSETS), day, str(number), description="Seal")

    for number in range(24):
        post_one(number)
    renamed = PlantSettings(modes=[{"name": "new", "words": ["seal"]}])
    with service.long_work() as transaction:
        configure_plant(transaction, renamed, patch=True)
    for _ in range(2):
        with service.long_work() as transaction:
            mode_sorting.sort_next_batch(transaction)
        post_one(dice.randrange(48))
    assert_rows_are_fresh(service)
    assert {each["mode"] for each in ok(client.get("/modes"))["items"]} == {"old", "new"}
    ok(client.post("/assets/F/join", json={"into": "A", "reason": "One pump"}))

    next(job for job in jobs_of(service) if "modes" in job.name).step()
    assert [each["mode"] for each in ok(client.get("/modes"))["items"]] == ["new"]
    assert_rows_are_fresh(service)
