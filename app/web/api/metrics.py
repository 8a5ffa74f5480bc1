"""Metrics for Prometheus. Latency is this replica's own; the rest is read from the database."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

from app import VERSION
from app.screening.levels import Level
from app.store import alarms, digests
from app.store.feeds import inbox
from app.store.metrics import event_count, last_event_received_at
from app.web.middleware.access import Running, Viewer
from app.web.middleware.request_log import LATENCY
from app.workflows.service import Transaction

router = APIRouter(tags=["probes"])
_FLAGGED: tuple[Level, ...] = ("watch", "alarm")


@dataclass
class _Scrape(Collector):
    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: Running, _: Viewer) -> PlainTextResponse:
    """Events, held messages, open alarms, the age of the last digest, and latency."""
    with service.reading() as transaction:
        stored = list(_stored(transaction))
    build = InfoMetricFamily("eipwatch_build", "The running release.", {"version": VERSION})
    scrape = _Scrape([build, *stored, *LATENCY.collect(), *PROCESS_COLLECTOR.collect()])
    return PlainTextResponse(generate_latest(scrape), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _stored(transaction: Transaction) -> Iterator[Metric]:
    connection = transaction.connection
    yield GaugeMetricFamily("eipwatch_events", "Events stored.", event_count(connection))
    held = sum(each.messages for each in inbox.held_by_source(connection).values())
    yield GaugeMetricFamily("eipwatch_held_messages", "Webhooks that wait for a person.", held)
    yield _open_alarms(transaction)
    yield _age(transaction, "event", "a new event was stored", last_event_received_at(connection))
    yield _age(
        transaction, "digest", "a digest was accepted", digests.last_digest_sent_at(connection)
    )


def _open_alarms(transaction: Transaction) -> Metric:
    counts = alarms.count_alarms(transaction.connection, alarms.AlarmFilter(), transaction.now)
    family = GaugeMetricFamily("eipwatch_open_alarms", "Alarms not yet ended.", labels=["level"])
    for level in _FLAGGED:
        family.add_metric([level], counts.get(level, 0))
    return family


def _age(transaction: Transaction, name: str, happening: str, last: datetime | None) -> Metric:
    """It has no sample until the thing has happened once."""
    seconds = max(0.0, (transaction.now - last).total_seconds()) if last else None
    return GaugeMetricFamily(f"eipwatch_last_{name}_age_seconds", f"Since {happening}.", seconds)
