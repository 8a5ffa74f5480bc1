"""Probes for a supervisor or a load balancer."""

from fastapi import APIRouter

from app.store import subjects
from app.web.middleware.access import Running

router = APIRouter(tags=["probes"])


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@router.get("/readyz")
def readyz(service: Running) -> dict[str, str]:
    """The database answers."""
    with service.reading() as transaction:
        subjects.plant_settings(transaction.connection)
    return {"status": "ok"}
