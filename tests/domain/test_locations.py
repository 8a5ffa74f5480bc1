import random

import pytest

from app.domain import locations
from app.domain.settings import AssetSettings
from app.errors import InputError

LEVELS = ["North", "Northwest", "N%", "N_rth", "<b>", "=1+1", "a b"]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [(" North / Crude unit//Desalter/ ", "North/Crude unit/Desalter"), (100, "100")],
)
def test_a_location_is_stored_in_one_form(typed, stored):
    assert AssetSettings(location=typed).given() == {"location": stored}


@pytest.mark.parametrize("typed", ["", " / ", "a\nb", "x/" * 300, True, ["North"]])
def test_what_is_no_location_is_refused(typed):
    with pytest.raises(InputError):
        locations.clean_location(typed)


def test_paths_agree_with_lists_of_levels():
    chance = random.Random(1)
    for _ in range(2000):
        inner, outer = (chance.choices(LEVELS, k=chance.randint(0, 3)) for _ in range(2))
        path, outer_path = ("/".join(levels) or None for levels in (inner, outer))
        is_within = inner[: len(outer)] == outer
        assert locations.is_within(path, outer_path) == is_within
        assert (outer_path in [None, *locations.with_parents(path)]) == is_within
        below = locations.next_level(path, outer_path)
        assert bool(below) == (is_within and len(inner) > len(outer))
        if below:
            assert locations.parent_of(below) == outer_path
            assert locations.is_within(path, below)
