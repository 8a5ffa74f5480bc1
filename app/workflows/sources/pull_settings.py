"""Where, how often and from when a source is pulled."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field, SecretStr

from app.domain.dates import instant_of
from app.domain.orders import check_past
from app.domain.settings import IsoMoment, Stated, StrictModel
from app.errors import InputError
from app.intake.pulling.client import check_url, credential_header, origin_of, pull_secret
from app.intake.webhooks.mapping import preset_named, presets
from app.intake.webhooks.vendor_api import VendorApi
from app.store.feeds import pulls
from app.store.feeds.pulls import Pull
from app.store.feeds.sources import Source
from app.workflows.service import Transaction


class PullSettings(StrictModel):
    url: Annotated[str, Field(max_length=2000)] = Field(description="The base of the API.")
    secret: Annotated[SecretStr, Field(max_length=4000)] | None = Field(
        None,
        description="An API key, `user:password`, or the name of a variable `EIPWATCH_SECRET_…`. "
        "It is never shown again. The stored one stays unless it is given.",
    )
    since: IsoMoment | None = Field(None, description="Orders changed from then on; else all.")
    every_minutes: int = Field(15, ge=1, le=10_080)


def api_of(source: Source) -> VendorApi:
    if api := preset_named(source.preset).api:
        return api
    able = ", ".join(name for name, preset in presets().items() if preset.api)
    raise InputError(f"is possible only with the presets {able}", "pull")


def set_pull(transaction: Transaction, source: Source, settings: PullSettings) -> None:
    """With another address or start, the next pull begins again from that start."""
    api, url = api_of(source), settings.url.strip()
    check_url(api, url)
    if settings.since:
        check_past(settings.since, transaction.zone, transaction.now, "pull.since")
    since = instant_of(settings.since, transaction.zone) if settings.since else None
    old = pulls.pull_of(transaction.connection, source.name, lock=True)
    secret = settings.secret.get_secret_value().strip() if settings.secret else ""
    if secret:
        credential_header(api, pull_secret(secret, url))
    elif not old:
        raise InputError(f"is required: {api.secret_label}", "pull.secret")
    elif origin_of(old.url) != origin_of(url):
        # Else anyone who may edit the address could read the secret at a server of their own.
        raise InputError("must be given again for another server", "pull.secret")
    pull = Pull(
        source.name, url, secret or (old.secret if old else ""), since, settings.every_minutes
    )
    if old and (old.url, old.since) == (url, since):
        last = old.last_result
        if last and secret:
            last = last | {"is_paused": False}
        pull = replace(pull, progress=old.progress, last_result=last)
    if pull != old:
        pulls.save_pull(transaction.connection, pull)
        action = "pull and its secret set" if secret else "pull set"
        before = _for_audit_log(old) if old else None
        transaction.log("source", source.name, action, before=before, after=_for_audit_log(pull))


def stop_pulling(transaction: Transaction, name: str) -> None:
    """Forget the pull's settings and its secret. Its orders stay."""
    if old := pulls.pull_of(transaction.connection, name, lock=True):
        pulls.delete_pull(transaction.connection, name)
        transaction.log("source", name, "pull stopped", before=_for_audit_log(old))


def _for_audit_log(pull: Pull) -> Stated:
    since = pull.since.isoformat() if pull.since else None
    return {"url": pull.url, "since": since, "every_minutes": pull.every_minutes}
