from tests.support import ok


def test_a_gap_of_years_on_a_busy_machine_is_no_sign_of_improvement(client):
    found = ok(client.post("/analyze", json={"intervals": [2, 3, 4] * 50 + [900]}))
    assert found["verdict"].startswith("So long a gap suggests a standstill, or missing orders")
