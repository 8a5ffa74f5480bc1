"""What a backtest is given: the streams of one kind, as the scorer takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.dates import instant_of
from app.domain.settings import FAILURE, Stated, resolve_rules
from app.screening.baselines import wants_fits
from app.screening.peer_fits import Member, Pool, fit_pool, new_years, pools_of
from app.screening.record_span import DAYS_A_YEAR, RecordSpan, in_days
from app.screening.scorer import Stream

SHORTEST_LEFT_OUT = 2 * DAYS_A_YEAR
"""A shorter silence may be a real calm, so it counts among the years."""
_ANY_CHANCE = (0.0, 1.0)


class Asset(NamedTuple):
    id: str
    stream: Stream
    group_id: str | None = None
    name: str | None = None
    chance_range: tuple[float, float] = _ANY_CHANCE
    """The least and the most to which the plant's `alarm_chance` can move its threshold."""

    @property
    def follows_plant(self) -> bool:
        return self.chance_range == _ANY_CHANCE


def asset_of(asset_id: str, stream: Stream, layers: Sequence[Stated], kind: str) -> Asset:
    """`layers` are the settings that the stream's rules came from: plant, group and its own."""
    plant, group, own = layers
    least, most = (
        resolve_rules([plant | {"alarm_chance": chance}, group, own], kind).alarm_chance
        for chance in _ANY_CHANCE
    )
    return Asset(asset_id, stream, own.get("group"), own.get("name"), (least, most))


@dataclass(frozen=True)
class History:
    assets: Sequence[Asset]
    """Those with no event too, where they are known."""
    zone: ZoneInfo
    kind: str = FAILURE
    costs: Mapping[int, float] = field(default_factory=dict)
    """By event id."""

    @cached_property
    def failed(self) -> list[Asset]:
        return [asset for asset in self.assets if asset.stream.events]

    @cached_property
    def span(self) -> RecordSpan:
        times = np.array([in_days(e.at) for asset in self.failed for e in asset.stream.events])
        return RecordSpan.of(times, times.max() if times.size else 0.0, SHORTEST_LEFT_OUT)

    def end_of(self, stream: Stream) -> float:
        """When an asset's record ends, in days: at its retirement, or with the history."""
        end = float(self.span.times[-1])
        retired_at = stream.rules.retired_at
        return min(end, in_days(instant_of(retired_at, self.zone))) if retired_at else end

    def pools(self) -> dict[Pool, list[Member]]:
        return pools_of(
            (asset.group_id, self.kind, Member(asset.id, asset.stream))
            for asset in self.assets
            if asset.group_id
        )


def with_yearly_fits(history: History, today: date) -> History:
    """Give each group the fits that an import of this history would make."""
    fitted = {}
    for members in history.pools().values():
        wanting = [each for each in members if each.stream.events and wants_fits(each.stream.rules)]
        fits = fit_pool(members, new_years(members, today), history.zone) if wanting else []
        for asset_id, stream, _ in wanting:
            fitted[asset_id] = replace(stream, fits=[fit.for_member(asset_id) for fit in fits])
    assets = [each._replace(stream=fitted.get(each.id, each.stream)) for each in history.assets]
    return replace(history, assets=assets)
