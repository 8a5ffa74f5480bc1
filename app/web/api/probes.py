"""Probes for a supervisor or a load balancer."""

from fastapi import APIRouter

from app.web.middleware.access import Running

router = APIRouter(tags=["probes"])


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@router.get("/readyz")
def readyz(service: Running) -> dict[str, str]:
    """The database answers, takes writes, and has room on its disk."""
    service.database.check_can_store()
    return {"status": "ok"}
