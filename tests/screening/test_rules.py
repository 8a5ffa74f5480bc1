import pytest

from app.screening.rules import resolve_rules


@pytest.mark.parametrize(
    ("layers", "threshold"),
    [
        ([], 0.01),
        ([{"alarm_chance": 0.004}, {"criticality": "high"}], 0.05),
        ([{"criticality": "high"}, {"alarm_chance": 0.004}], 0.004),
        ([{"criticality": "low", "alarm_chance": 0.03}], 0.03),
        ([{"alarm_chance": 0.004}, {"criticality": "high"}, {"criticality": "normal"}], 0.004),
    ],
)
def test_the_most_specific_layer_sets_the_alarm_threshold(layers, threshold):
    assert resolve_rules(layers).alarm_chance == threshold


def test_a_precursor_does_not_take_the_failures_mean():
    asset = {"peer_mean": 400, "prior": 0.5, "merge_hours": 3, "kinds": {"trip": {"watch_p": 0.1}}}
    trip = resolve_rules([asset], "trip")
    assert (trip.peer_means, trip.prior, trip.merge_hours, trip.watch_p) == ((), 1, 3, 0.1)


def test_a_mean_is_not_inherited_into_another_unit():
    group = {"unit": "starts", "peer_mean": 400, "usage_per_day": 2}
    in_hours = resolve_rules([group, {"unit": "hours"}])
    assert (in_hours.peer_means, in_hours.usage_per_day) == ((), None)
    assert resolve_rules([group, {"unit": "starts"}]).usage_per_day == 2
