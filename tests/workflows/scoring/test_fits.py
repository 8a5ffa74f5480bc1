from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from app.backtest.simulated_plant import simulate_plant
from app.domain.orders import Order
from app.store import fits, subjects
from app.workflows.events.ingest import store_orders
from app.workflows.scoring import fits as refit
from app.workflows.scoring.bulk import rebuild
from tests.support import assert_rows_are_fresh, ok, post, rows_of

START = date(2021, 1, 1)
PLANT = simulate_plant(assets=8, groups=1, years=4, orders_a_year=30, bad_repair_share=0)
ORDERS = [
    Order(PLANT.asset_ids[asset], START + timedelta(days=int(day)), str(number))
    for number, (asset, day) in enumerate(
        zip(PLANT.failure_assets, PLANT.failure_days, strict=True)
    )
]
BUSIEST = PLANT.asset_ids[PLANT.rates.argmax()]


def load(service, import_id=7):
    """As an import does."""
    with service.long_work() as transaction:
        store_orders(transaction, ORDERS, "file", import_id)
        changed = refit.backfill_fits(transaction, ["pumps"], import_id)
        rebuild(transaction, lambda: PLANT.asset_ids)
    return changed


def fit_dates(service, kind="failure"):
    with service.reading() as transaction:
        stored = fits.fits_of(transaction.connection, ["pumps"], with_members=False)
    return [fit.valid_from.isoformat() for fit in stored.get(("pumps", kind, "days"), [])]


@pytest.fixture(autouse=True)
def pumps(client):
    for asset_id in PLANT.asset_ids:
        ok(client.put(f"/assets/{asset_id}", json={"group": "pumps"}))


def test_a_backfill_fits_each_past_year_once(service, client):
    assert load(service) == {"pumps"}
    assert fit_dates(service) == [f"{year}-01-01" for year in range(2022, 2026)]
    baselines = {
        (row["occurred_at"] >= "2022", row["baseline"]) for row in rows_of(client, BUSIEST)
    }
    assert baselines == {(False, "running"), (True, "blend")}
    assert load(service, 8) == set()
    assert_rows_are_fresh(service)


def test_the_monthly_fit_changes_no_past_row_and_reaches_a_row_dated_ahead(service, client, clock):
    load(service)
    clock.advance(days=20)
    post(client, BUSIEST, "2025-02-11")
    post(client, BUSIEST, "2025-02-12")
    before = rows_of(client, BUSIEST)
    assert refit.refit_if_due(service) == {"pumps"}
    after = rows_of(client, BUSIEST)
    assert after[:-1] == before[:-1]
    assert after[-1]["mean"] != before[-1]["mean"]
    assert_rows_are_fresh(service)


def test_there_is_one_fit_a_month(service, clock):
    load(service)
    for _ in range(10):
        refit.refit_if_due(service)
        clock.advance(days=7)
    assert fit_dates(service)[3:] == ["2025-01-01", "2025-02-06", "2025-03-06"]


def test_of_several_replicas_one_makes_the_fit(service, clock):
    load(service)
    clock.advance(days=20)
    with ThreadPoolExecutor(4) as replicas:
        made = list(replicas.map(refit.refit_if_due, [service] * 4))
    assert sorted(made, key=len) == [set(), set(), set(), {"pumps"}]


def test_a_thin_group_is_read_once_a_month(service, client, clock, monkeypatch):
    post(client, BUSIEST, "2024-05-01")
    read = []
    member_ids = subjects.member_ids
    monkeypatch.setattr(subjects, "member_ids", lambda *given: read.append(1) or member_ids(*given))
    for days in (1, 1, 30, 1):
        assert refit.refit_if_due(service) == set()
        clock.advance(days=days)
    assert len(read) == 2
    assert fit_dates(service) == []


def test_undoing_an_import_drops_its_fits_and_those_that_learnt_from_it(service, clock):
    load(service)
    clock.advance(days=20)
    refit.refit_if_due(service)
    with service.long_work() as transaction:
        assert refit.drop_fits_of_import(transaction, 8) == set()
        assert refit.drop_fits_of_import(transaction, 7) == {"pumps"}
    assert fit_dates(service) == []
    assert refit.refit_if_due(service) == {"pumps"}


def test_a_precursor_has_fits_of_its_own_that_count_the_members_without_one(service, client):
    for month in range(1, 13):
        post(client, BUSIEST, date(2024, month, 1), kind="trip")
    with service.long_work() as transaction:
        refit.backfill_groups(transaction, ["pumps"])
        (fit,) = fits.fits_of(transaction.connection, ["pumps"], with_members=True)[
            "pumps", "trip", "days"
        ]
    assert (fit.pooled_events, fit.pooled_exposure) == (11, 8 * 366)
    assert fit_dates(service) == []


def test_a_pooled_peer_mean_leaves_the_asset_out(service, client):
    load(service)
    ok(client.patch(f"/assets/{BUSIEST}", json={"baseline": "peer"}))
    others = {}
    for order in ORDERS:
        if order.asset_id != BUSIEST and order.occurred_at.year < 2024:
            others.setdefault(order.asset_id, set()).add(order.occurred_at)
    assert len({order.asset_id for order in ORDERS}) == 8
    days = sum((date(2024, 1, 1) - min(dates)).days for dates in others.values())
    failures = sum(len(dates) - 1 for dates in others.values())
    row = rows_of(client, BUSIEST)[-1]
    assert (row["baseline"], row["mean"]) == ("peer", pytest.approx(days / failures))


def test_the_newest_fit_is_put_in_one_sentence(service, client):
    assert "no peer fit" in service.run(
        lambda transaction: refit.fit_in_words(transaction, "pumps")
    )
    load(service)
    fit = ok(client.get("/groups/pumps/fits"))["items"][0]
    assert service.run(lambda transaction: refit.fit_in_words(transaction, "pumps")).startswith(
        f"A new member is expected to have an MTBF of {fit['mean']:.0f} days, by the "
        f"{fit['events']} failures before 2025-01-01."
    )


def test_a_group_formed_after_its_import_gets_its_fits_by_itself(service, client, clock):
    def put_in(group, asset_ids):
        for asset_id in asset_ids:
            ok(client.patch(f"/assets/{asset_id}", json={"group": group}))

    def members_fitted():
        return ok(client.get("/groups/pumps/fits"))["items"][0]["members"]

    def words():
        return service.run(lambda transaction: refit.fit_in_words(transaction, "pumps"))

    put_in(None, PLANT.asset_ids[2:])
    load(service)
    assert refit.refit_if_due(service) == set()
    assert "So far 2 members had" in words()
    put_in("pumps", PLANT.asset_ids[2:6])
    assert "makes one within a minute" in words()
    assert refit.refit_if_due(service) == {"pumps"}
    assert members_fitted() == 6
    put_in("pumps", PLANT.asset_ids[6:7])
    assert refit.refit_if_due(service) == {"pumps"}
    assert (members_fitted(), refit.refit_if_due(service)) == (7, set())
    assert fit_dates(service)[-3:] == ["2024-01-01", "2025-01-01", "2025-01-23"]
    assert rows_of(client, PLANT.asset_ids[0])[-1]["baseline"] == "blend"
    # Once the group has settled, a newcomer does not rewrite the others' past.
    clock.advance(days=2)
    put_in("pumps", PLANT.asset_ids[7:])
    assert (refit.refit_if_due(service), members_fitted()) == (set(), 7)
    assert_rows_are_fresh(service)
    with service.long_work() as transaction:
        refit.drop_fits_of_import(transaction, 7)
    assert fit_dates(service) == []


def test_a_group_with_no_fit_is_tried_again_when_its_orders_arrive(service, client, clock):
    assert refit.refit_if_due(service) == set()
    clock.advance(minutes=1)
    events = [{"asset_id": each.asset_id, "occurred_at": str(each.occurred_at)} for each in ORDERS]
    ok(client.post("/events", json=events))
    assert refit.refit_if_due(service) == {"pumps"}
