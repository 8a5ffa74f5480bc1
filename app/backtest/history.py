"""What a backtest is given: the streams of one kind, as the scorer takes them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.dates import day_of, instant_of
from app.domain.settings import FAILURE, Rules, Stated, resolve_rules
from app.screening.baselines import wants_fits
from app.screening.exposure import in_days
from app.screening.peer_fits import Member, Pool, fit_pool, new_years, pools_of
from app.screening.record_span import DAYS_A_YEAR, RecordSpan
from app.screening.scorer import Stream

SHORTEST_LEFT_OUT = 2 * DAYS_A_YEAR
"""A shorter silence may be a real calm, so it counts among the years."""
_ANY_CHANCE = (0.0, 1.0)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Asset(NamedTuple):
    """The stream of an asset, or of one of its failure modes."""

    id: str
    stream: Stream
    layers: Sequence[Stated]
    """The settings that the stream's rules came from: the plant's, its group's and its own."""
    mode: str = ""

    @property
    def group_id(self) -> str | None:
        return self.layers[-1].get("group")

    @property
    def name(self) -> str | None:
        return self.layers[-1].get("name")

    def under(self, plant: Stated, kind: str) -> "Asset":
        """The same events, with these settings added to the plant's."""
        stream = replace(self.stream, rules=self.rules_under(plant, kind))
        return self._replace(stream=stream, layers=[self.layers[0] | plant, *self.layers[1:]])

    def rules_under(self, plant: Stated, kind: str) -> Rules:
        return resolve_rules([self.layers[0] | plant, *self.layers[1:]], kind, self.mode)


@dataclass(frozen=True)
class History:
    assets: Sequence[Asset]
    """Those with no event too, where they are known."""
    zone: ZoneInfo
    kind: str = FAILURE
    plant: Stated = field(default_factory=dict)
    costs: Mapping[int, float] = field(default_factory=dict)
    """By event id, as `modes` are."""
    modes: Mapping[int, str] = field(default_factory=dict)

    def under(self, plant: Stated) -> "History":
        """As it would be scored once these settings were stored for the plant."""
        assets = [asset.under(plant, self.kind) for asset in self.assets]
        return replace(self, assets=assets, plant=self.plant | plant)

    @cached_property
    def failed(self) -> list[Asset]:
        return [asset for asset in self.assets if asset.stream.events]

    @cached_property
    def screened(self) -> list[Asset]:
        """Every stream that can alarm: those of `failed`, and then those of their modes."""
        return [*self.failed, *(mode for mode in self.screened_modes() if _can_have_a_row(mode))]

    def screened_modes(self) -> Iterator[Asset]:
        by_mode = (asset for asset in self.failed if asset.stream.rules.screen_modes)
        return (mode for asset in by_mode for mode in self.modes_of(asset))

    def modes_of(self, asset: Asset) -> list[Asset]:
        events = defaultdict(list)
        for event in asset.stream.events:
            if self.kind == FAILURE and (mode := self.modes.get(event.id)):
                events[mode].append(event)
        if not events:
            return []
        # All of an asset's modes have the same rules.
        rules = resolve_rules(asset.layers, self.kind, min(events))
        return [
            asset._replace(
                stream=replace(asset.stream, rules=rules, events=its, fits=()), mode=mode
            )
            for mode, its in sorted(events.items())
        ]

    @cached_property
    def chance_ranges(self) -> dict[str, tuple[float, ...]]:
        """The least and the most to which the plant's threshold can move each asset's."""
        return {
            asset.id: tuple(
                asset.rules_under({"alarm_chance": chance}, self.kind).alarm_chance
                for chance in _ANY_CHANCE
            )
            for asset in self.failed
        }

    @property
    def assets_with_own_threshold(self) -> int:
        return sum(limits != _ANY_CHANCE for limits in self.chance_ranges.values())

    @cached_property
    def span(self) -> RecordSpan:
        times = np.array([in_days(e.at) for asset in self.failed for e in asset.stream.events])
        return RecordSpan.of(times, times.max() if times.size else 0.0, SHORTEST_LEFT_OUT)

    def date_of(self, day: float) -> date:
        # Rounding must not take a midnight back into the day before.
        return day_of(_EPOCH + timedelta(day, milliseconds=1), self.zone)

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


def _can_have_a_row(asset: Asset) -> bool:
    """Under a long list of modes, most streams hold one event, which only starts the clock."""
    rules = asset.stream.rules
    return len(asset.stream.events) > 1 or bool(rules.in_service_at or rules.resets)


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
