"""How much better "the last k intervals came 8 times as fast" fits than "nothing changed". (Ours.)

With m = 8 and Sₖ the sum of the last k intervals, the likelihood ratio is
Lₖ = mᵏ (1 + (m − 1) Sₖ / B)^(−A) against an asset's own history of A events in exposure B, and
Lₖ = mᵏ exp(−(m − 1) Sₖ / mean) against a known mean. The speed-up test and the weighed forecast
both rest on it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from app.eip.arrays import Floats
from app.eip.checks import check_amount, some_intervals

SPEED_UP = 8.0


def log_likelihood_ratios(
    intervals: ArrayLike, *, peer_events: float = 0.0, peer_exposure: float = 0.0
) -> Floats:
    """Return ln L₁, ln L₂ … at the newest interval, against the asset's own history.

    A is `peer_events` plus the number of intervals, and B is `peer_exposure` plus their sum.
    There is one ratio for each k up to 6 that is below A, so a lone interval has none.

    >>> log_likelihood_ratios([300, 20, 12], peer_events=2, peer_exposure=800).round(3).tolist()
    [1.722, 3.256, 0.658]
    """
    values = some_intervals(intervals)
    check_amount(peer_events, "peer_events")
    check_amount(peer_exposure, "peer_exposure")
    events = peer_events + len(values)
    sums = values[::-1][: min(6, math.ceil(events) - 1)].cumsum()
    shares = sums / (peer_exposure + values.sum())
    return _log_speed_ups(len(shares)) - _penalties(shares, events)


def edges_against_own(shares: Floats, events: Floats) -> Floats:
    """For each row of shares Sₖ / B, the shares at which each Lₖ would equal the row's greatest."""
    penalties = _penalties_at_edges(_penalties(shares, events[:, None]))
    return np.expm1(penalties / events[:, None]) / (SPEED_UP - 1)


def edges_against_peer(expected: Floats) -> Floats:
    """The same for rows of expected counts Sₖ / mean."""
    return _penalties_at_edges((SPEED_UP - 1) * expected) / (SPEED_UP - 1)


def _log_speed_ups(tests: int) -> Floats:
    """ln mᵏ. Each ln Lₖ is this less a penalty for the time that its k intervals took."""
    return np.arange(1.0, tests + 1) * math.log(SPEED_UP)


def _penalties(shares: Floats, events: Floats | float) -> Floats:
    return events * np.log1p((SPEED_UP - 1) * shares)


def _penalties_at_edges(penalties: Floats) -> Floats:
    gains = _log_speed_ups(penalties.shape[1])
    best = (gains - penalties).argmax(axis=1)[:, None]
    # In this order of operations, a tiny penalty is not lost to rounding.
    at_edges = gains - gains[best] + np.take_along_axis(penalties, best, axis=1)
    return np.asarray(np.maximum(at_edges, 0.0), np.float64)
