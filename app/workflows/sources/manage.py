"""Adding, changing and removing the senders of webhooks, and letting them in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from app.domain.settings import Stated
from app.environment import Settings
from app.errors import InputError, NotFoundError
from app.intake.webhooks import credentials
from app.intake.webhooks.mapping import mapping_of, preset_named
from app.intake.webhooks.reader import MessageReader
from app.store.feeds import faults, inbox, pulls, sources
from app.store.feeds.sources import Source
from app.stored_secrets import names_variable, secret_value
from app.workflows.admin import access
from app.workflows.service import Transaction
from app.workflows.sources.pull_settings import stop_pulling

_NAME = re.compile("[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


class SourceWithSecret(NamedTuple):
    source: Source
    secret: str | None
    """The credential, if one was made just now. It cannot be had again."""


class WebhookRequest(NamedTuple):
    """A request as it reached a source's address. The names of headers are in lower case."""

    body: bytes
    headers: Mapping[str, str]
    query: Mapping[str, str]


def checked_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        rule = "up to 64 letters, digits, dots, dashes and underscores"
        raise InputError(f"is part of an address, so it takes {rule}", "name")
    return name


def live_source(transaction: Transaction, name: str, *, lock: bool = False) -> Source | None:
    source = sources.source_named(transaction.connection, name, lock=lock)
    return source if source and not source.removed_at else None


def known_source(transaction: Transaction, name: str, *, lock: bool = False) -> Source:
    if not (source := live_source(transaction, name, lock=lock)):
        raise NotFoundError(f"There is no source {name!r}.")
    return source


def reader_of(transaction: Transaction, source: Source) -> MessageReader:
    mapping = mapping_of(source.preset, source.overrides)
    is_pulled = bool(mapping.guess_when and pulls.pull_of(transaction.connection, source.name))
    return MessageReader(source.name, mapping, transaction.zone, transaction.now, is_pulled)


def put_source(
    transaction: Transaction,
    name: str,
    preset: str,
    overrides: Stated,
    auth: str | None = None,
    secrets: Sequence[str] = (),
) -> SourceWithSecret:
    """Add or replace a source. It keeps its credential, unless `secrets` or its `auth` are new."""
    checked_name(name)
    mapping_of(preset, overrides)
    old = live_source(transaction, name, lock=True)
    created_at = old.created_at if old else transaction.now
    source = Source(name, preset, overrides, auth or preset_named(preset).auth, [], created_at)
    if _stated(source) != (before := _stated(old) if old else None):
        action = "changed" if old else "created"
        transaction.log("source", name, action, before=before, after=_stated(source))
    if old and old.preset != preset:
        stop_pulling(transaction, name)
    if secrets or not old or old.auth != source.auth:
        return _save_with_secrets(transaction, source, secrets)
    source = replace(source, credentials=old.credentials)
    sources.save_source(transaction.connection, source)
    return SourceWithSecret(source, None)


def replace_secrets(
    transaction: Transaction, name: str, secrets: Sequence[str] = ()
) -> SourceWithSecret:
    """The old credential stops working at once. With no `secrets`, one is made."""
    return _save_with_secrets(transaction, known_source(transaction, name, lock=True), secrets)


def remove_source(transaction: Transaction, name: str) -> Source:
    """Its events and messages stay. Those that were held are dismissed."""
    source = replace(
        known_source(transaction, name, lock=True), credentials=[], removed_at=transaction.now
    )
    sources.save_source(transaction.connection, source)
    stop_pulling(transaction, name)
    inbox.move_messages(transaction.connection, name, "held", "dismissed")
    faults.forget_faults(transaction.connection, "webhook", [name])
    transaction.log("source", name, "removed", before=_stated(source))
    return source


def _save_with_secrets(
    transaction: Transaction, source: Source, given: Sequence[str]
) -> SourceWithSecret:
    is_token = source.auth == "token"
    make = access.new_secret if is_token else credentials.new_signing_secret
    secrets = [secret.strip() for secret in given] or [make()]
    for secret in secrets:
        credentials.check_secret(source.auth, secret_value(secret, "secret"))
    stored = [access.hash_of(it) if is_token and not names_variable(it) else it for it in secrets]
    source = replace(source, credentials=stored)
    sources.save_source(transaction.connection, source)
    transaction.log("source", source.name, "secret set")
    return SourceWithSecret(source, None if given else secrets[0])


def _stated(source: Source) -> Stated:
    return {"preset": source.preset, "auth": source.auth, **source.overrides}


def refusal_of(
    transaction: Transaction, settings: Settings, name: str, request: WebhookRequest
) -> str | None:
    """Say why the request is not from the source or an admin, or None if it is."""
    source = live_source(transaction, name)
    tokens = list(credentials.tokens_offered(request.headers, request.query))
    fault = _fault(transaction, source, request, tokens) if source else "there is no such source"
    if fault and any(_is_admin(transaction, settings, token) for token in tokens):
        known_source(transaction, name)
        return None
    return fault


def _fault(
    transaction: Transaction, source: Source, request: WebhookRequest, tokens: list[str]
) -> str | None:
    accepted, unusable = _accepted_credentials(source)
    if source.auth != "token":
        fault = credentials.signature_fault(
            source.auth, accepted, request.headers, request.body, transaction.now
        )
    elif credentials.any_equal(list(map(access.hash_of, tokens)), accepted):
        fault = None
    else:
        fault = "its token is wrong" if tokens else "it has no token"
    return "; ".join([fault, *unusable]) if fault else None


def _accepted_credentials(source: Source) -> tuple[list[str], list[str]]:
    """Its signing secrets or its tokens' digests; and what is wrong with any variable it names."""
    accepted, unusable = [it for it in source.credentials if not names_variable(it)], []
    for variable in filter(names_variable, source.credentials):
        try:
            credentials.check_secret(source.auth, secret := secret_value(variable, "secret"))
            accepted.append(access.hash_of(secret) if source.auth == "token" else secret)
        except InputError as error:
            unusable.append(f"the source's secret {error.reason}")
    return accepted, unusable


def _is_admin(transaction: Transaction, settings: Settings, token: str) -> bool:
    if access.is_admin_token(settings, token):
        return True
    caller = access.caller_with_token(transaction.connection, token)
    return bool(caller and caller.may("administer"))
