"""What the orders behind an alarm have in common."""

from collections.abc import Sequence

from app.analysis.frequent_words import in_common
from app.domain.events import StoredEvent


def shared_by(orders: Sequence[StoredEvent], mode: str, name: str | None) -> str | None:
    """One sentence with no full stop. `mode` is the stream's, which they share anyway."""
    known = [mode, name or "", *(order.asset_id for order in orders)]
    modes = [None if mode else order.mode for order in orders]
    if not (shared := in_common(modes, [order.description for order in orders], known)):
        return None
    said = f"are {shared.text} failures" if shared.is_mode else f"mention {shared.text}"
    return f"{so_many_of(shared.orders, shared.out_of)} {said}"


def so_many_of(count: int, total: int) -> str:
    if count < total:
        return f"{count} of the {total}"
    return "Both" if count == 2 else f"All {count}"
