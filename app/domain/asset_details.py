"""What an order may say of its asset, beside its id: a name and a location."""

from datetime import datetime
from typing import NamedTuple


class AssetDetail(NamedTuple):
    """One setting, with the kind and the time of the order that gives it."""

    asset_id: str
    kind: str
    at: datetime
    setting: str
    value: str
