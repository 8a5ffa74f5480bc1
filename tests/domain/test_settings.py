from pathlib import Path

import pytest

from app.domain.setting_fields import settings_of
from app.domain.settings import (
    AssetSettings,
    GroupSettings,
    InheritedSettings,
    PlantSettings,
    resolve_rules,
)


@pytest.mark.parametrize(
    ("layers", "threshold"),
    [
        ([], 0.01),
        ([{"alarm_chance": 0.004}, {"criticality": "high"}], 0.05),
        ([{"criticality": "high"}, {"alarm_chance": 0.004}], 0.004),
        ([{"criticality": "low", "alarm_chance": 0.03}], 0.03),
        ([{"alarm_chance": 0.004}, {"criticality": "high"}, {"criticality": "normal"}], 0.004),
        ([{"alarm_chance": 0.0005}, {"criticality": "low"}], 0.0005),
        ([{"alarm_chance": 0.004}, {"criticality": "low"}], 0.002),
        ([{"alarm_chance": 0.1}, {"criticality": "high"}], 0.1),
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


@pytest.mark.parametrize(
    ("layers", "kind", "is_kept"),
    [
        ([{}, {"peer_mean": 400}, {"unit": "hours"}], "failure", False),
        ([{}, {"peer_mean": 400}, {"unit": "Day"}], "failure", True),
        ([{}, {"peer_mean": 400, "unit": "Hours"}, {"unit": "hours"}], "failure", True),
        ([{}, {"unit": "hours"}, {"peer_mean": 400}], "failure", True),
        ([{"kinds": {"trip": {"peer_mean": 400}}}, {}, {"unit": "hours"}], "trip", False),
        ([{}, {"kinds": {"trip": {"peer_mean": 400}}, "unit": "hours"}, {}], "trip", True),
    ],
)
def test_a_mean_is_in_the_unit_that_holds_where_it_is_stated(layers, kind, is_kept):
    assert bool(resolve_rules(layers, kind).peer_means) == is_kept


def test_a_usage_stated_under_days_is_meant_for_the_later_unit():
    assert resolve_rules([{"usage_per_day": 8}, {"unit": "hours"}]).usage_per_day == 8


@pytest.mark.parametrize("model", [PlantSettings, GroupSettings, AssetSettings])
def test_every_setting_describes_itself_and_is_in_the_manual(model):
    manual = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    assert settings_of(model).keys() == model.model_fields.keys()
    assert [name for name in model.model_fields if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("peer_mean", [400.0, [{"from": "2020-01-01", "mean": 400.0}], None])
def test_the_rules_in_force_read_as_they_were_stated(peer_mean):
    group = {"screen_modes": True, "in_service_at": "2019-05-01", "peer_mean": peer_mean}
    own = {"resets": ["2021-03-04"], "merge_hours": 3}
    in_force = resolve_rules([group, own]).as_stated()
    assert in_force.items() >= (group | own).items()
    assert in_force.keys() >= InheritedSettings.model_fields.keys() - {"kinds"}
