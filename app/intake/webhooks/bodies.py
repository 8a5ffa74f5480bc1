"""Reads a body as JSON or XML by its look, since senders mislabel it or give no Content-Type."""

import json
import re
from contextlib import suppress
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from app.errors import InputError
from app.intake.validation import read_json

MAX_NESTING = 200  # As for JSON, whose parser sets it.
_CHARSET = re.compile(r"""(?:charset|^\s*<\?xml[^>]*encoding)\s*=\s*["']?([\w.:-]+)""", re.I)


def text_of(body: bytes, content_type: str = "") -> str:
    """Unicode where the bytes are that; else the declared encoding; else Windows-1252."""
    for encoding in (json.detect_encoding(body), *_declared_encodings(body, content_type)):
        with suppress(LookupError, ValueError):
            text = body.decode(encoding)
            text.encode()  # A few codecs let a lone surrogate through.
            return text
    return body.decode("cp1252", errors="replace")


def _declared_encodings(body: bytes, content_type: str) -> list[str]:
    """A claim of UTF-16 or UTF-32 is left out: were it true, the bytes would have shown it."""
    claims = (_CHARSET.search(place) for place in (content_type, body[:200].decode("latin-1")))
    return [found[1] for found in claims if found and not found[1].lower().startswith("utf")]


def read_body(body: bytes, content_type: str = "") -> Any:
    text = text_of(body, content_type).strip()
    if not text:
        raise InputError("is empty", "body")
    return _read_xml(text) if text.startswith("<") else read_json(text.encode())


def _read_xml(text: str) -> dict[str, Any]:
    document = _Document()
    parser = DefusedXMLParser(target=document, forbid_dtd=True)
    try:
        parser.feed(text)
        parser.close()
    except DefusedXmlException as error:
        raise InputError("has a DOCTYPE; XML entities are never expanded", "body") from error
    except ParseError as error:
        raise InputError(f"is not valid XML: {error}", "body") from error
    return document.root


class _Document:
    """Builds what the same message would be in JSON, with names in lower case and no namespaces.

    An element with no children is its text. One with children is an object of its attributes and
    its children, in which a repeated name holds a list.
    """

    def __init__(self) -> None:
        self.root: dict[str, Any] = {}
        self._open: list[tuple[dict[str, Any], dict[str, str]]] = [(self.root, {})]
        self._text: list[str] = []

    def start(self, _tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_NESTING:
            raise InputError(f"is nested more than {MAX_NESTING} levels deep", "body")
        self._open.append(({}, attributes))
        self._text = []

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        children, attributes = self._open.pop()
        value: object = "".join(self._text).strip() or None
        if children:
            value = {_plain(name): text for name, text in attributes.items()} | children
        siblings, name = self._open[-1][0], _plain(tag)
        # Maximo gives the standard value beside a site's own. This is its name in Maximo's JSON.
        if "maxvalue" in attributes:
            siblings[f"{name}_maxvalue"] = attributes["maxvalue"]
        if name not in siblings:
            siblings[name] = value
        elif isinstance(siblings[name], list):
            siblings[name].append(value)
        else:
            siblings[name] = [siblings[name], value]


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
