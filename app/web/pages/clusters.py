"""The page of one cluster. Its forms post to the routes of an alarm's."""

from collections import Counter
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Request, Response

from app.domain.dates import day_of
from app.screening.clusters.finder import Rise
from app.store import alarms, clusters
from app.web.api.common import RecordId
from app.web.middleware.access import Running, Viewer
from app.web.pages.alarms import owner_choices
from app.web.views.charts import ALARM, INK, MUTED, Figure, figure
from app.web.views.rendering import page
from app.wording.clusters import orders_of_set, outside_stretch
from app.workflows.alarms.descriptions import AlarmDescription, describe
from app.workflows.clusters.actions import audit_log_of
from app.workflows.clusters.descriptions import describe_cluster
from app.workflows.clusters.months import Month, history_of_set

router = APIRouter()
_DAYS_A_MONTH = 365.25 / 12


@router.get("/ui/clusters/{cluster_id}")
def cluster_page(
    request: Request, service: Running, caller: Viewer, cluster_id: RecordId
) -> Response:
    with service.reading() as transaction:
        connection, now = transaction.connection, transaction.now
        described = describe_cluster(transaction, cluster_id)
        cluster, rise = described.cluster, described.rise
        history = history_of_set(transaction, described)
        taken_in = alarms.alarms_by_id(
            connection, clusters.alarms_taken_in(connection, cluster_id), now
        )
        its_alarms = describe(transaction, sorted(taken_in.values(), key=lambda e: e.severity))
        everyone = clusters.find_clusters(connection, now) if cluster.state == "retracted" else []
        return page(
            request,
            "cluster.html",
            described=described,
            history=history,
            chart=_months_chart(history.months, rise) if history.months else None,
            orders_path=orders_of_set(rise.key, rise.since, rise.until),
            assets=Counter(order.asset_id for order in described.orders).most_common(),
            alarms=[(each, _timing(each, rise, transaction.zone)) for each in its_alarms],
            heirs=[each.id for each in everyone if cluster_id in each.took_over],
            audit_log=audit_log_of(transaction, cluster),
            **owner_choices(transaction, service, caller, cluster),
        )


def _timing(described: AlarmDescription, rise: Rise, zone: ZoneInfo) -> str | None:
    """A cluster holds failures beyond the stretch that names it, and an alarm may be on those."""
    episode = described.alarm.episode
    times = [order.occurred_at for order in described.orders] or [episode.first_at, episode.last_at]
    return outside_stretch(rise, day_of(times[0], zone), day_of(times[-1], zone))


def _months_chart(months: list[Month], rise: Rise) -> Figure:
    x = [str(month.first) for month in months]
    bars = [
        {"name": name, "type": "bar", "x": x, "y": counts, "marker": {"color": colour}}
        for name, counts, colour in (
            (f"In these {rise.days} days", [month.in_stretch for month in months], ALARM),
            ("At other times", [month.others for month in months], MUTED),
        )
    ]
    usual = {
        "name": "Usual",
        "mode": "lines",
        "x": x,
        "y": [round(rise.usual / rise.days * _DAYS_A_MONTH, 1)] * len(x),
        "line": {"color": INK, "dash": "dot", "width": 1.5},
    }
    is_low = max(month.in_stretch + month.others for month in months) < 8
    return figure(
        [*bars, usual],
        "",
        "Failures a month",
        barmode="stack",
        legend={"traceorder": "normal"},
        xaxis={"type": "date", "hoverformat": "%b %Y"},
        yaxis={"dtick": 1} if is_low else {},
    )
