"""Which baseline holds on a given day, and with what figures."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from app.domain.dates import day_of
from app.domain.settings import Baseline, Rules


class PeerFit(NamedTuple):
    """What a group's history before `valid_from` says of one of its members."""

    valid_from: date
    events: float
    """The Gamma shape a: the running mean starts with this many events …"""
    exposure: float
    """… in this much exposure, b."""
    pooled_mean: float | None = None
    """The other members' exposure over their events."""


class InForce(NamedTuple):
    baseline: Baseline
    peer_mean: float = 0.0
    peer_events: float = 0.0
    peer_exposure: float = 0.0


_RUNNING = InForce("running")


def wants_fits(rules: Rules) -> bool:
    return rules.baseline == "blend" or (rules.baseline != "running" and not rules.peer_means)


class Baselines:
    """The baseline of one stream over time. It is `running` until a peer figure is in force."""

    def __init__(self, rules: Rules, zone: ZoneInfo, fits: Sequence[PeerFit] = ()) -> None:
        self._zone = zone
        dated = _dated_baselines(rules, fits)
        self._days = [day for day, _ in dated]
        self._in_force = [_RUNNING, *(baseline for _, baseline in dated)]
        self._first_peer_mean = dated[0][1].peer_mean if dated else 0.0

    def at(self, instant: datetime) -> InForce:
        if not self._days:
            return _RUNNING
        return self._in_force[bisect_right(self._days, day_of(instant, self._zone))]

    def peer_mean_of(self, in_force: InForce) -> float:
        """The peer mean of an interval. One from before any peer mean takes the first."""
        return in_force.peer_mean or self._first_peer_mean


def _dated_baselines(rules: Rules, fits: Sequence[PeerFit]) -> list[tuple[date, InForce]]:
    if rules.baseline == "running":
        return []
    if not wants_fits(rules):
        stated = [(day, InForce("peer", mean)) for day, mean in rules.peer_means]
        return [(date.min, stated[0][1]), *stated[1:]]
    if rules.baseline == "peer":
        return [
            (fit.valid_from, InForce("peer", fit.pooled_mean)) for fit in fits if fit.pooled_mean
        ]
    return [(fit.valid_from, InForce("blend", 0.0, fit.events, fit.exposure)) for fit in fits]
