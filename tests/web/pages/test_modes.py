from tests.support import ok


def listed(client):
    return [tuple(mode.values()) for mode in ok(client.get("/settings"))["modes"] or ()]


def test_editing_the_list(client):
    client.post("/ui/modes", data={"ticked": ["seal", "gland"], "words": "Seal; seals"})
    client.post("/ui/modes", data={"name": "belt", "words": "v-belt"})
    client.post("/ui/modes", data={"name": "BELT", "ticked": ["riemen"]})
    client.post("/ui/modes/up", data={"mode": "belt"})
    assert listed(client) == [("belt", ["v-belt", "riemen"]), ("seal", ["Seal", "gland", "seals"])]
    client.post("/ui/modes/change", data={"mode": "belt", "name": "drive", "words": "belt"})
    client.post("/ui/modes/remove", data={"mode": "seal"})
    # The form of the other settings must leave the list alone.
    client.post("/ui/settings", data={"currency": "EUR"})
    assert listed(client) == [("drive", ["belt"])]


def test_a_refusal_names_its_cause_and_stores_nothing(client):
    assert "at least one word" in client.post("/ui/modes", data={"name": "seal"}).text
    assert "no letter or digit" in client.post("/ui/modes", data={"words": "seal, ?"}).text
    assert client.post("/ui/modes/remove", data={"mode": "gone"}).status_code == 404
    assert listed(client) == []
