"""Listing clusters."""

from datetime import date
from typing import Self

from fastapi import APIRouter
from pydantic import BaseModel, Field

from app.store import clusters
from app.store.alarms import AlarmState
from app.web.middleware.access import Running, Viewer
from app.wording.clusters import ClusterFigures, figures_of
from app.workflows.clusters.descriptions import ClusterDescription, describe_clusters

router = APIRouter(tags=["alarms"])


class ClusterOut(ClusterFigures):
    id: int = Field(description="No alarm has the same id.")
    state: AlarmState
    last_flagged_on: date
    in_common: str | None = Field(description="What its orders share, beyond their set.")
    parts: list[str] = Field(description="The summaries of other sets that are listed under it.")
    asset_ids: list[str]
    owner: str | None
    due: date | None
    note: str | None
    page: str

    @classmethod
    def of(cls, described: ClusterDescription) -> Self:
        cluster = described.cluster
        return cls(
            **figures_of(described.rise, cluster.found.first_flagged).model_dump(),
            id=cluster.id,
            state=cluster.state,
            last_flagged_on=cluster.found.last_flagged,
            in_common=described.in_common or None,
            parts=described.parts_in_words,
            asset_ids=sorted({order.asset_id for order in described.orders}),
            owner=cluster.owner,
            due=cluster.due,
            note=cluster.note,
            page=described.path,
        )


class Clusters(BaseModel):
    items: list[ClusterOut]


@router.get("/clusters")
def list_clusters(service: Running, _: Viewer) -> Clusters:
    """The sets of assets that fail more than they used to, the strongest first.

    Those that have ended are left out. It looks each hour, before a digest and after an import.
    """
    with service.reading() as transaction:
        found = clusters.find_clusters(transaction.connection, transaction.now)
        described = describe_clusters(transaction, [each for each in found if not each.ended_at])
    return Clusters(items=[ClusterOut.of(each) for each in described])
