"""Lets long work compute on a second thread while its own waits for Postgres."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

InputT = TypeVar("InputT")
OutputT = TypeVar("OutputT")


def one_ahead(compute: Callable[[InputT], OutputT], items: Iterable[InputT]) -> Iterator[OutputT]:
    """As `map`, but the next result is computed while the caller uses this one.

    `items` is read on the caller's thread, so it may use the transaction; `compute` may not.
    """
    with ThreadPoolExecutor(1) as pool:
        running: list[Future[OutputT]] = []
        for item in items:
            running.append(pool.submit(compute, item))
            if len(running) > 1:
                yield running.pop(0).result()
        yield from (last.result() for last in running)
