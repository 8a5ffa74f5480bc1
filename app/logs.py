"""The log: one line a record on standard error, as JSON or as text, with secrets masked.

Pass `extra={"fields": {...}}` to give a record fields of its own.
"""

import json
import logging
import os
import re
import sys
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from pydantic import SecretStr

from app.environment import Settings

_MASK = "***"
# Our tokens, and the password in any URL.
_SECRET_SHAPES = (r"eip_[\w-]{20,}", r"(?<=://)[^/\s:@]*:[^/\s]*(?=@)")
_PASSWORD_IN_URL = re.compile(r"://[^:/]*:(.+)@|[?&]password=([^&]+)")
# Masking a shorter one would garble ordinary words, and so give it away.
_SHORTEST_MASKED = 6
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def configure_logs(settings: Settings) -> None:
    as_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    handler = logging.StreamHandler()
    handler.setFormatter((_TextFormatter if as_text else _JsonFormatter)(_secrets_in(settings)))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Below warnings, libraries log the URLs that they call, and a chat URL is a secret.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.getLogger("app").setLevel(level)
    logging.captureWarnings(True)


def _secrets_in(settings: Settings) -> re.Pattern[str]:
    whole = [value.get_secret_value() for _, value in settings if isinstance(value, SecretStr)]
    in_urls = ["".join(found) for text in whole for found in _PASSWORD_IN_URL.findall(text)]
    known = {*whole, *in_urls, *map(unquote, in_urls), os.environ.get("PGPASSWORD", "")}
    longest_first = sorted(known, key=len, reverse=True)
    literals = [re.escape(text) for text in longest_first if len(text) >= _SHORTEST_MASKED]
    return re.compile("|".join([*literals, *_SECRET_SHAPES]))


class _MaskingFormatter(logging.Formatter):
    def __init__(self, secrets: re.Pattern[str]) -> None:
        super().__init__()
        self._secrets = secrets

    def entry(self, record: logging.LogRecord) -> dict[str, Any]:
        said = {"message": record.getMessage().strip(), **getattr(record, "fields", {})}
        if record.exc_info:
            said["error"] = self.formatException(record.exc_info)
        return {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            **{name: self._masked(value) for name, value in said.items() if value is not None},
        }

    def _masked(self, value: object) -> object:
        return value if isinstance(value, int | float) else self._secrets.sub(_MASK, str(value))


class _JsonFormatter(_MaskingFormatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.entry(record))


class _TextFormatter(_MaskingFormatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        del entry["logger"]
        error = entry.pop("error", "")
        words = [entry.pop("time"), entry.pop("level").ljust(7), entry.pop("message")]
        line = " ".join(words + [f"{name}={value}" for name, value in entry.items()])
        # Users' text must not start a record of its own, or steer the terminal.
        lines = (_CONTROLS.sub(" ", text) for text in (line, *error.splitlines()))
        return "\n    ".join(lines)
