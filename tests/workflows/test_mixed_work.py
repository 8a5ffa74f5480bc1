"""Every sort of change at once, on a few assets. ROUNDS=20 searches further."""

import os
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import httpx2
import pytest

from tests.support import ADMIN_HEADERS, alarms_of, assert_rows_are_fresh, rows_of, serving

ASSETS, GROUPS = "ABCDEFG", ("pumps", "fans")
WHY = {"reason": "Tried at random"}


def requests_from(dice):
    pick = dice.choice

    def day():
        return str(date(2025, 1, 21) - timedelta(days=int(dice.expovariate(1 / 200))))

    def event():
        return {
            "asset_id": pick(ASSETS),
            "occurred_at": day() + pick(["", "T06:00", "T17:00"]),
            "work_order_id": str(dice.randrange(120)),
            "kind": pick(["failure"] * 4 + ["trip"]),
            "cancelled": dice.random() < 0.1,
            "meter": pick([None, dice.randrange(900)]),
        }

    def file():
        first = dice.randrange(1000, 10**6)
        lines = (f"{first + n},{pick(ASSETS)},{day()},{pick(GROUPS)}" for n in range(15))
        return "\n".join(["work_order_id,asset_id,occurred_at,class", *lines])

    def shared():
        choices = {"peer_mean": 300, "merge_hours": 48, "prior": 0.5, "criticality": "high"}
        return {(name := pick(list(choices))): pick([None, choices[name]])}

    def own():
        unit = {"unit": pick([None, None, "hours"]), "usage_per_day": pick([None, 5])}
        dates = {"in_service_at": pick([None, "2023-06-01"]), "resets": pick([None, [day()]])}
        return pick([unit, dates, shared(), {"group": pick([None, *GROUPS])}])

    while True:
        asset, event_id, number = pick(ASSETS), dice.randint(1, 80), dice.randint(1, 5)
        reading = {"asset_id": asset, "unit": "hours", "read_at": day(), "value": event_id * 9}
        yield pick(
            [
                *[("POST", "/events", [event() for _ in range(number)])] * 8,
                *[("PATCH", f"/assets/{asset}", own())] * 3,
                (
                    "PATCH",
                    f"/groups/{pick(GROUPS)}",
                    shared() | {"fleet": pick([True, True, None])},
                ),
                ("PATCH", "/settings", shared()),
                ("POST", "/readings", reading),
                ("POST", f"/events/{event_id}/{pick(['exclude', 'restore'])}", WHY),
                ("PATCH", f"/events/{event_id}", WHY | {"asset_id": asset, "occurred_at": day()}),
                ("POST", f"/assets/{asset}/join", WHY | {"into": pick(ASSETS)}),
                *[("POST", f"/assets/{asset}/separate", WHY)] * 2,
                ("POST", f"/alarms/{number}/close", {"outcome": "chance"}),
                ("POST", pick(["/imports", "/imports?group=class"]), file()),
                ("POST", f"/imports/{number}/undo", None),
                ("POST", "/fits/backfill", {}),
                ("GET", f"/assets/{asset}/map?format=html", None),
            ]
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("ROUNDS", 1))))
def test_rows_stay_fresh_and_alarms_follow_them(service, client, seed):
    drawn = requests_from(random.Random(seed))
    with (
        serving(service) as address,
        httpx2.Client(base_url=address, headers=ADMIN_HEADERS, timeout=60, trust_env=False) as http,
        ThreadPoolExecutor(4) as pool,
    ):

        def send(request):
            method, path, body = request
            sent = {"content": body} if isinstance(body, str) else {"json": body}
            return path, http.request(method, path, **sent).status_code

        for _ in range(10):
            answers = list(pool.map(send, [next(drawn) for _ in range(16)]))
            assert [each for each in answers if each[1] not in (200, 404, 409, 422)] == []
            assert_rows_are_fresh(service)

    assert sum(len(rows_of(client, asset)) for asset in ASSETS) > 10
    for alarm in alarms_of(client):
        rows = client.get(alarm["map"]).json()["rows"]
        figures = [(row["level"], row["chance"]) for row in rows if row["level"] != "normal"]
        if (alarm["level"], alarm["chance"]) not in figures:
            # Only a closing makes an alarm milder than its row, by leaving out the closed events.
            assert alarms_of(client, state="closed")
            assert any(chance <= alarm["chance"] for _, chance in figures)
