"""Cuts a long run of orders into lists that are stored, or put back, together."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

ElementT = TypeVar("ElementT")
_CHUNK_LINES = 20_000


def in_chunks(elements: Iterable[ElementT]) -> Iterator[list[ElementT]]:
    rest = iter(elements)
    while chunk := next_chunk(rest):
        yield chunk


def next_chunk(rest: Iterator[ElementT]) -> list[ElementT]:
    return list(islice(rest, _CHUNK_LINES))
