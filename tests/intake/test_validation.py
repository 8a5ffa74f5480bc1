import pytest
from pydantic import ValidationError

from app.domain.settings import AssetSettings
from app.intake.events import PostedEvent
from app.intake.validation import input_error

EVENT = {"asset_id": "P-101", "occurred_at": "2025-01-01"}
KEYS = {f"k{number}": 0 for number in range(5000)}


@pytest.mark.parametrize(
    ("model", "sent", "said"),
    [
        (PostedEvent, KEYS | EVENT, "k0: is not a known field"),
        (AssetSettings, {"kinds": {"trip": KEYS}}, "kinds.trip.k0: is not a known field"),
        (AssetSettings, {"kinds": KEYS}, "body: kinds has more than 1,000 entries"),
    ],
)
def test_thousands_of_unknown_keys_make_one_fault(model, sent, said):
    with pytest.raises(ValidationError) as raised:
        model.model_validate(sent)
    [fault] = raised.value.errors()
    assert str(input_error(fault)) == said
