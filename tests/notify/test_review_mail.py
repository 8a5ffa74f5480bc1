from tests.notify.servers import html_of, text_of
from tests.support import ok, post, post_pump


def reviews(messages):
    return [each for each in messages if "review of" in each["Subject"]]


def test_those_who_choose_it_get_each_months_review_once(client, tick):
    ok(client.patch("/settings", json={"currency": "$"}))
    post(client, "<P-1>", "2024-12-05", cost=1000, mode="seal")
    for day, cost in (("2025-01-01", 1200), ("2025-01-20", 300)):
        post(client, "<P-1>", day, cost=cost, mode="seal")
    ok(client.post("/recipients", json={"email": "bob@plant.test", "monthly_review": True}))
    [first] = reviews(tick() + tick(seconds=15))
    assert (first["To"], first["Subject"]) == (
        "bob@plant.test",
        "eipwatch: review of December 2024",
    )
    assert reviews(tick(days=9) + tick(seconds=15) + tick(hours=13) + tick(seconds=15)) == []
    [second] = reviews(tick(hours=11) + tick(seconds=15))
    for line in (
        "Failures: 2, up 100% from 1 in December",
        "Cost: $1,500, up 50% from $1,000 in December",
        "Downtime: not imported",
        "Most cost: <P-1> ($1,500)",
        "https://eip.plant.test/watch/ui/review?from=2025-01-01&to=2025-01-31",
    ):
        assert line in text_of(second)
    assert "&lt;P-1&gt;" in html_of(second)
    assert reviews(tick(days=1) + tick(seconds=15)) == []


def test_it_covers_their_groups_and_takes_no_news_from_the_digest(client, tick):
    ok(client.put("/assets/P-101", json={"group": "pumps"}))
    post(client, "fan", "2024-12-05")
    bob = {"email": "bob@plant.test", "monthly_review": True, "groups": ["pumps"]}
    ok(client.post("/recipients", json=bob))
    tick()
    post_pump(client)
    [review] = reviews(tick(seconds=15))
    assert "Group pumps" in text_of(review)
    assert "fan" not in text_of(review)
    [digest] = [each for each in tick(days=1) if each["To"] == bob["email"]]
    assert "1 new alarm" in digest["Subject"]


def test_it_covers_their_location_and_says_what_the_page_says(client, tick):
    orders = [
        ("North/Crude", f"2024-{'11' if n < 2 else '12'}-{(n * 9 + 9) % 28 + 1:02}")
        for n in range(42)
    ]
    orders += [("North/Coker", f"2024-{month}-{day}") for month in (11, 12) for day in (10, 20)]
    orders += [("Northwest", f"2024-{m}-{day:02}") for m in (11, 12) for day in range(1, 31)]
    events = [
        {"asset_id": f"M{number}", "occurred_at": day, "location": location}
        for number, (location, day) in enumerate(orders)
    ]
    ok(client.post("/events", json=[*events, {"asset_id": "X", "occurred_at": "2025-01-01"}]))
    bob = {"email": "bob@plant.test", "monthly_review": True, "locations": ["North"]}
    ok(client.post("/recipients", json=bob))
    [review] = reviews(tick() + tick(seconds=15))
    path = "/ui/review?from=2024-12-01&to=2024-12-31&location=North"
    for line in (
        "Failures: 42, up 950% from 4 in November",
        "North/Crude (worse: failures, MTBF)",
        "By location: North/Crude (40; before, 2), North/Coker (2; before, 2)",
        path,
    ):
        assert line in text_of(review)
    assert "up 950% from" in client.get(path).text
