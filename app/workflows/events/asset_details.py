"""Fills in an asset's name and location from its orders. `store.asset_details` has the rule."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from app.domain.asset_details import AssetDetail
from app.domain.events import StoredEvent
from app.domain.orders import Order, StatusUpdate
from app.domain.settings import Stated
from app.domain.streams import Subject
from app.domain.versions import VersionChoice
from app.store import streams, subjects
from app.store.asset_details import FROM_ORDERS, joined_ids_and_news
from app.store.audit import add_changes
from app.workflows.scoring.incremental import Touched
from app.workflows.service import Transaction


def details_in(order: Order | StatusUpdate, sent: StoredEvent | StatusUpdate) -> list[AssetDetail]:
    if isinstance(order, StatusUpdate) or not (order.asset_name or order.location):
        return []
    assert isinstance(sent, StoredEvent)
    # An order that is cancelled may well have been raised on the wrong asset.
    given = () if order.cancelled else (("name", order.asset_name), ("location", order.location))
    about = order.asset_id, sent.kind, sent.occurred_at
    return [AssetDetail(*about, setting, value) for setting, value in given if value]


def fill_in(
    transaction: Transaction,
    stored: Iterable[tuple[VersionChoice, Sequence[AssetDetail]]],
    news: set[AssetDetail],
    touched: Touched,
) -> None:
    """Store the newest of the `news`, from orders that count on the asset that they name."""
    connection = transaction.connection
    details = [
        each
        for (status, event, *_), its_own in stored
        for each in its_own
        if each in news and status != "stale" and event and event.counts
        if event.asset_id == each.asset_id
    ]
    if not details:
        return
    if not transaction.is_long:
        # The locks that rescoring takes, in its order. With them, no change by hand is lost.
        for asset_id in sorted({id_ for id_, _ in touched} | {each.asset_id for each in details}):
            streams.claim_subject(connection, Subject("asset", asset_id))
    # Asked again, since the locks are held and the orders are stored only now.
    _, news = joined_ids_and_news(connection, (), details)
    stated: dict[str, Stated] = defaultdict(dict)
    for each in sorted(details, key=lambda each: each.at):
        if each in news:
            stated[each.asset_id][each.setting] = each.value
    before = {id_: each.own for id_, each in subjects.asset_profiles(connection, stated).items()}
    after = {id_: own | stated[id_] for id_, own in before.items()}
    subjects.save_settings(connection, "asset", after)
    logged = (
        transaction.change(
            "asset", id_, "settings", reason=FROM_ORDERS, before=before[id_], after=own
        )
        for id_, own in after.items()
    )
    add_changes(connection, [*logged])
