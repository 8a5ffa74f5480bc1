"""How this installation runs, from environment variables that start with EIPWATCH_."""

import os
import re
import sys
from datetime import time
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

import platformdirs
from pydantic import (
    AliasChoices,
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import SetupError
from app.stored_secrets import names_variable

_PREFIX = "EIPWATCH_"
ROOT_DATA_DIR = Path("/var/lib/eipwatch")
"""Postgres does not run as root, and no other user can reach root's home."""


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def _default_data_dir() -> Path:
    return ROOT_DATA_DIR if is_root() else platformdirs.user_data_path("eipwatch", appauthor=False)


def _is_service_link(value: object) -> bool:
    """Kubernetes sets EIPWATCH_PORT=tcp://10.0.0.1:80 if a service is named eipwatch."""
    return isinstance(value, str) and value.startswith("tcp://")


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in re.split("[,;]", value) if part.strip()]
    return value


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, populate_by_name=True
    )

    database_url: SecretStr | None = Field(
        None, validation_alias=AliasChoices(f"{_PREFIX}DATABASE_URL", "DATABASE_URL")
    )
    data_dir: Path = Field(default_factory=_default_data_dir)
    import_dir: Path | None = None
    keep_bodies_days: int | None = Field(None, ge=0, le=36_500)
    timezone: ZoneInfo | None = None

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=1, le=65535)
    public_url: str | None = None
    admin_token: SecretStr | None = None
    trusted_proxies: Annotated[list[IPvAnyNetwork], NoDecode, BeforeValidator(_split)] = []
    identity_header: str | None = None
    identity_role: Literal["viewer", "engineer", "admin"] = "viewer"
    identity_engineers: Annotated[list[str], NoDecode, BeforeValidator(_split)] = []
    identity_admins: Annotated[list[str], NoDecode, BeforeValidator(_split)] = []
    ca_file: Path | None = None

    smtp_url: SecretStr | None = None
    smtp_ca_file: Path | None = None
    smtp_oauth_token_url: str | None = None
    smtp_oauth_client_id: str | None = None
    smtp_oauth_client_secret: SecretStr | None = None
    smtp_oauth_scope: str = "https://outlook.office365.com/.default"
    digest_to: Annotated[list[str], NoDecode, BeforeValidator(_split)] = []
    digest_from: str | None = None
    digest_at: time = time(6)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("port", mode="before")
    @classmethod
    def _own_port(cls, port: object) -> object:
        return cls.model_fields["port"].default if _is_service_link(port) else port

    @field_validator("timezone", mode="before")
    @classmethod
    def _known_zone(cls, name: object) -> object:
        if isinstance(name, str) and name not in available_timezones():
            raise ValueError(f"{name!r} is not a time zone; give one such as Europe/Berlin")
        return name

    @field_validator("digest_at", mode="before")
    @classmethod
    def _local_time(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", text.strip())):
            raise ValueError(f"{text!r} is not a time of day such as 06:00")
        return time(int(found[1]), int(found[2]))

    @field_validator("public_url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"https?://[^/?#\s]+[^?#\s]*", url):
            raise ValueError("must be an address such as https://eipwatch.example.com")
        return url and url.rstrip("/")

    @property
    def base_url(self) -> str:
        """Where links in mail point."""
        host = "localhost" if self.host in ("0.0.0.0", "::") else self.host
        return self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def root_path(self) -> str:
        """The sub-path under which a proxy serves us, or nothing."""
        return urlsplit(self.base_url).path


def _warn_of_mistyped_names() -> None:
    """Warn only of near misses, since container platforms set EIPWATCH_ names of their own."""
    known = [name.upper() for name in Settings.model_fields]
    given = {
        name.upper().removeprefix(_PREFIX)
        for name, value in os.environ.items()
        if name.upper().startswith(_PREFIX)
        and not (_is_service_link(value) or names_variable(name))
    }
    for name in sorted(given.difference(known)):
        for meant in get_close_matches(name, known, n=1, cutoff=0.75):
            sys.stderr.write(
                f"eipwatch: {_PREFIX}{name} is ignored. Did you mean {_PREFIX}{meant}?\n"
            )


def load_settings(**overrides: object) -> Settings:
    """Read the environment. `overrides` are a command's flags; one that is None was not given."""
    _warn_of_mistyped_names()
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})  # type: ignore[arg-type]
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]).upper().removeprefix(_PREFIX)
        raise SetupError(f"{_PREFIX}{name}: {fault['msg'].removeprefix('Value error, ')}") from None
