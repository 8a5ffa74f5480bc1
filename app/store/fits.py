"""Dated fits of each group's rates, as the scorer reads them."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Executable, null, select

from app.screening.baselines import PeerFit
from app.store.sql import among
from app.store.tables.record import fits


class StoredFit(NamedTuple):
    valid_from: date
    events: float
    exposure: float
    pooled_events: float
    pooled_exposure: float
    members: dict[str, list[float]] | None

    def for_member(self, asset_id: str) -> PeerFit:
        own_events, own_exposure = (self.members or {}).get(asset_id, (0.0, 0.0))
        events, exposure = self.pooled_events - own_events, self.pooled_exposure - own_exposure
        pooled = exposure / events if self.members and events > 0 and exposure > 0 else None
        return PeerFit(self.valid_from, self.events, self.exposure, pooled)


def _fits_query(members: ColumnElement[Any]) -> Executable:
    figures = (fits.c[name] for name in StoredFit._fields[:-1])
    query = select(fits.c.group_id, fits.c.kind, fits.c.unit, *figures, members)
    return query.where(among(fits.c.group_id, "ids")).order_by(fits.c.valid_from)


_WITH_MEMBERS, _WITHOUT_MEMBERS = _fits_query(fits.c.members), _fits_query(null())


def fits_of(
    connection: Connection, group_ids: Collection[str], *, with_members: bool
) -> dict[tuple[str, str, str], list[StoredFit]]:
    """Oldest first, by group, kind and unit. Only a pooled mean needs the bulky `members`."""
    found = defaultdict(list)
    query = _WITH_MEMBERS if with_members else _WITHOUT_MEMBERS
    for group_id, kind, unit, *fit in connection.execute(query, {"ids": list(group_ids)}):
        found[group_id, kind, unit].append(StoredFit(*fit))
    return dict(found)
