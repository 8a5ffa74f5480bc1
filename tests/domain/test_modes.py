import pytest

from app.domain.modes import ModeFinder
from app.domain.settings import PlantSettings, resolve_rules
from app.errors import InputError
from app.intake.validation import validated

FINDER = ModeFinder(
    [
        {"name": "seal", "words": ["seal", "gland", "密封"]},
        {"name": "Lüfter", "words": ["lüfter", "vedação", "straße", "rør"]},
        {"name": "oil leak", "words": ["oil leak", "o-ring"]},
    ]
)


@pytest.mark.parametrize(
    ("description", "mode"),
    [
        ("Mech. SEAL leaking", "seal"),
        ("seal/bearing", "seal"),
        ("sealant missing, resealed", None),
        ("LUFTER defekt", "Lüfter"),
        ("Lu\u0308fter defekt", "Lüfter"),
        ("troca da VEDACAO", "Lüfter"),
        ("STRASSE", "Lüfter"),
        ("ror", "Lüfter"),
        ("Oil  leak at the pump", "oil leak"),
        ("leak of oil", None),
        ("O RING blown", "oil leak"),
        ("oil leak at the gland", "seal"),
        ("机械密封泄漏", "seal"),
        (None, None),
    ],
)
def test_whole_words_match_and_the_first_listed_mode_wins(description, mode):
    assert FINDER.mode_of(None, description) == mode


def test_a_stated_mode_wins_and_takes_a_listed_spelling():
    assert FINDER.mode_of("M006", "seal leak") == "M006"
    assert FINDER.mode_of("LUFTER", "seal leak") == "Lüfter"


@pytest.mark.parametrize(
    ("modes", "cause"),
    [
        ([{"name": "seal", "words": ["--"]}], "no letter or digit"),
        ([{"name": "seal", "words": []}, {"name": "Seal", "words": []}], "twice"),
    ],
)
def test_a_list_that_cannot_work_is_refused(modes, cause):
    with pytest.raises(InputError, match=cause):
        validated(PlantSettings, {"modes": modes})


def test_what_is_stated_of_the_whole_assets_rate_does_not_reach_a_mode():
    own = {"peer_mean": 400, "prior": 0.5, "baseline": "peer", "criticality": "high"}
    rules = resolve_rules([{}, {}, own], mode="seal")
    assert (rules.peer_means, rules.prior, rules.baseline) == ((), 1, "running")
    assert rules.alarm_chance == 0.05
