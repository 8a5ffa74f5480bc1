import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.analysis.calculator import AnalysisRequest, analyze
from tests.published import MAPS, PUBLISHED, PUMP, assert_matches_published, pump_dates
from tests.support import ok, post_pump, rows_of


def analysis_of(client, **body):
    return ok(client.post("/analyze", json=body))


def test_every_example_gives_its_published_map(client):
    examples = ok(client.get("/analyze/examples"))
    assert examples["air-conditioner"]["intervals"] == PUBLISHED["air_conditioner"]["intervals"]
    for name, published in MAPS.items():
        del examples[name]["title"]
        found = analysis_of(client, **examples[name], lookback=10)
        assert_matches_published([row["p"] for row in found["rows"]], published)


def test_the_pump_is_scored_as_the_service_scores_it_and_nothing_is_stored(client):
    by_interval = analysis_of(client, intervals=PUMP["intervals"], horizon=30, consequence=1000)
    by_date = analysis_of(client, dates=[str(day) for day in pump_dates()[::-1]] * 2)
    assert ok(client.get("/assets"))["items"] == []
    post_pump(client)
    for stored, listed, dated in zip(
        rows_of(client), by_interval["rows"], by_date["rows"], strict=True
    ):
        assert dated == {name: stored[name] for name in dated}
        assert listed == dated | {"occurred_at": None}
    assert by_date["notes"] == ["14 dates fell within 12 hours of the one before, and joined it."]
    assert [(each["first_event"], each["mean"]) for each in by_interval["regimes"]] == [
        (1, pytest.approx(4647 / 9)),
        (10, 25.75),
    ]
    assert by_interval["forecast"]["exact"]["risk"] == pytest.approx(1000 * (1 - (103 / 133) ** 4))


def test_published_forecasts(client):
    for case in PUBLISHED["forecasts"]:
        found = analysis_of(
            client, intervals=case["intervals"], horizon=case["horizon"], simulate=True
        )["forecast"]
        assert found["eip"]["probability"] == pytest.approx(case["formula"], rel=1e-4)
        assert abs(found["simulated"]["share"] - case["formula"]) < 3 * found["simulated"]["error"]
        assert "rough" in found["notes"][0]


def test_options_move_the_forecast_and_the_level(client):
    found = analysis_of(client, intervals=PUMP["intervals"], from_event=1, elapsed=50)["forecast"]
    assert found["exact"]["probability"] == pytest.approx(1 - (4800 / 4830) ** 13)
    on_watch = {"intervals": PUMP["intervals"][:11]}
    changes = ({}, {"prior": 0.5}, {"criticality": "high"})
    levels = [analysis_of(client, **on_watch, **change)["level"] for change in changes]
    assert levels == ["watch", "alarm", "alarm"]


def test_a_regime_of_one_quick_repeat_is_doubted(client):
    found = analysis_of(client, intervals=[300, 420, 380, 350, 290, 410, 1])["forecast"]
    assert found["from_event"] == 7
    assert "recorded twice" in found["notes"][-1]


def test_a_sign_of_improvement_raises_nothing(client):
    found = analysis_of(client, intervals=[10, 12, 90], peer_mean=10)
    assert found["level"] == "normal"
    assert [(each["n"], each["k"]) for each in found["improvement"]] == [(3, 1)]
    assert found["verdict"].startswith("A sign of improvement")


def test_a_normal_verdict_speaks_of_the_last_interval_and_gives_no_odds(client):
    quick_after_quiet = analysis_of(client, intervals=[10, 90, 1], peer_mean=10)["verdict"]
    assert quick_after_quiet.startswith("Nothing unusual: the last failure came after 1 day;")
    assert "this bad" not in analysis_of(client, intervals=[10, 12, 300])["verdict"]


def test_bad_input_is_named(client):
    cases = [
        ({}, "intervals"),
        ({"intervals": []}, "intervals"),
        ({"intervals": [3, 0]}, "intervals[1]"),
        ({"intervals": [3], "dates": ["2024-01-01"]}, "intervals"),
        ({"intervals": [3, 4], "peer_mean": [5]}, "peer_mean"),
        ({"intervals": [3], "peer_mean": [-5]}, "peer_mean[0]"),
        ({"intervals": [3], "from_event": 2}, "from_event"),
        ({"intervals": [3], "horizn": 2}, "horizn"),
        ({"intervals": [3] * 3000, "lookback": 100}, "lookback"),
        ({"dates": ["2024-01-01"]}, "dates"),
        ({"dates": ["2024-01-01"] * 2}, "dates"),
        ({"dates": ["2024-01-01", "2024-02-01"], "unit": "hours"}, "unit"),
    ]
    for body, field in cases:
        refused = client.post("/analyze", json=body)
        assert (refused.status_code, refused.json()["field"]) == (422, field), body


EXTREMES = st.sampled_from([1e-15, 1e-6, 1.0, 3.0, 1e9, 1e15])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@settings(max_examples=120)
@given(
    intervals=st.lists(EXTREMES, min_size=1, max_size=9),
    peer_mean=st.none() | EXTREMES,
    elapsed=st.just(0.0) | EXTREMES,
    horizon=EXTREMES,
    consequence=EXTREMES,
    risk_limit=EXTREMES,
)
def test_no_input_gives_a_number_that_is_not_finite(**body):
    found = analyze(AnalysisRequest(**body))
    json.dumps(found.model_dump(), allow_nan=False)
    assert 0 <= found.forecast.eip.probability <= 1


def test_the_growth_simulation(client):
    study = ok(client.post("/growth", json={}))
    assert [round(each["expected"][9], 4) for each in study["policies"][:2]] == [0.1902, 0.0242]
    assert study == ok(client.post("/growth", json={}))
    modes = [{"failure": 0.5, "precursor": 1, "count": 2}]
    own = ok(client.post("/growth", json={"modes": modes, "trials": 3}))
    assert own["policies"][0]["expected"] == pytest.approx([0.75, 1 - 0.75**2, 1 - 0.875**2])
    assert own["policies"][1]["simulated"] == pytest.approx([0.75, 0, 0])
    refused = client.post("/growth", json={"modes": [{"failure": 0.5, "precursor": 0.1}]})
    assert (refused.status_code, refused.json()["field"]) == (422, "modes[0]")
