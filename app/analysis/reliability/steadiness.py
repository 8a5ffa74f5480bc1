"""Whether an asset that fails too often has done so all along, or has had a sudden change."""

from collections.abc import Iterable

import numpy as np
from scipy.special import bdtrc

from app.analysis.reliability.stretches import Stretch, days_passed

YEARS_JUDGED = 5
_SHARES = (1 / 4, 1 / 16)
_TIMES_THE_REST = 3.0
_CHANCE = 0.1


def is_steady(times: Iterable[float], recorded: list[Stretch], *, has_alarm: bool) -> bool:
    """False if a quarter or a sixteenth of the time holds more failures than chance explains.

    That part must also have three times the rate of the rest. Null hypothesis: the n days with a
    failure are spread evenly. The chance that some part of share w holds k of them is about
    (k/w − n − 1) b(k; n, w) + 2 P(X ≥ k), after Wallenstein and Neff. An alarm has already
    shown that it is no chance.
    """
    start, end = (recorded[0][0], recorded[-1][1]) if recorded else (0, 0)
    days = sorted({int(at): at for at in times if start <= at < end}.values())
    if not (count := len(days)):
        return True
    places = days_passed(recorded, days) / sum(end - start for start, end in recorded)
    for share in _SHARES:
        most = int((places.searchsorted(places + share, "right") - np.arange(count)).max())
        at_least, above = bdtrc(most - 1, count, share), bdtrc(most, count, share)
        chance = (most / share - count - 1) * (at_least - above) + 2 * at_least
        is_much_faster = most / share >= _TIMES_THE_REST * (count - most) / (1 - share)
        if is_much_faster and (has_alarm or chance <= _CHANCE):
            return False
    return True
