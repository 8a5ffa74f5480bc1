"""Mail addresses."""

import re
from email.headerregistry import Address

from app.errors import InputError

_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_ADDRESS = re.compile(rf"(?P<user>{_ATOM}(\.{_ATOM})*)@(?P<domain>[\w-]+(\.[\w-]+)*)")
_NAMED = re.compile(r"(?P<name>[^<>]*)<(?P<address>[^<>]*)>")
_LONGEST = 254


def parse_address(text: str) -> Address:
    """Read `ann@example.com` or `Ann <ann@example.com>`.

    The error does not repeat the text, which may be a channel's URL in the wrong place.
    """
    text, name = text.strip(), ""
    if named := _NAMED.fullmatch(text):
        text, name = named["address"].strip(), one_line(named["name"]).strip('"')
    found = _ADDRESS.fullmatch(text) if len(text) <= _LONGEST else None
    try:
        if found and "=?" not in text:
            return Address(name, found["user"], found["domain"].encode("idna").decode())
    except UnicodeError:
        pass
    raise InputError("must be a mail address such as name@example.com")


def one_line(text: str) -> str:
    """Users' text without the line breaks and control codes that headers and terminals obey."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]+", " ", text).strip()
