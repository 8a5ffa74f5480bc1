"""The clusters that a history would have opened, with nobody closing any."""

from datetime import date

from app.backtest.history import History
from app.domain.dates import Moment, day_of, instant_of
from app.domain.settings import FAILURE
from app.screening.clusters.finder import find_clusters
from app.screening.clusters.sets import Failure, Member
from app.wording.clusters import ClusterFigures, figures_of


def past_clusters(history: History, since: date | None) -> list[ClusterFigures]:
    """The clusters that a history would have opened, newest first. Precursors have none."""
    if history.kind != FAILURE:
        return []
    zone = history.zone

    def day(moment: Moment | None) -> date | None:
        return day_of(instant_of(moment, zone), zone) if moment else None

    members = [
        Member(
            asset.id,
            asset.group_id,
            asset.layers[-1].get("location"),
            day(asset.stream.rules.in_service_at),
            day(asset.stream.rules.retired_at),
        )
        for asset in history.assets
    ]
    failures = [
        Failure(event.id, asset.id, day_of(event.at, zone), history.modes.get(event.id))
        for asset in history.failed
        for event in asset.stream.events
    ]
    return [
        figures_of(cluster.strongest, cluster.first_flagged)
        for cluster in reversed(find_clusters(members, failures))
        if cluster.first_flagged >= (since or date.min)
    ]
